"""Likelihood scores that look at one region of outcomes. Higher is better."""

import numpy as np

from tailcast.numerics.arrays import Bools, Floats
from tailcast.specs.models import Score


def likelihood_score(score: Score, log_density: Floats, inside: Bools, mass: Floats) -> Floats:
    """With w = 1 for an outcome inside the region and m its forecast probability (Diks and Fang, 2.3):

    log: ln f.  cl: w ln(f/m).  csl: w ln f + (1 − w) ln(1 − m).  pwl: w ln f − m + w.
    """
    if score == "log":
        return log_density
    if score == "pwl":
        return np.where(inside, log_density + 1.0, 0.0) - mass
    with np.errstate(divide="ignore", invalid="ignore"):
        if score == "cl":
            return np.where(inside, log_density - np.log(mass), 0.0)
        return np.where(inside, log_density, np.log1p(-mass))
