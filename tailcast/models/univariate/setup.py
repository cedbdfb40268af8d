"""From a spec and a series to the space that the search moves in."""

import math

import numpy as np

from tailcast.likelihood.objective import Likelihood
from tailcast.likelihood.search_space import Space, search_space
from tailcast.likelihood.structure import Structure, model_structure
from tailcast.models.checks import Facts
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import F1, VOID, F, exact_helper, kernel
from tailcast.specs.models import UnivariateSpec

# Krause and Paolella's method, with the weights of Braione and Scholtes (2016), appendix D.
FAST = {"volatility.alpha": 0.05, "volatility.beta": 0.9, "volatility.gamma": 0.4, "volatility.delta": 2.0}
_TRIMMED = 0.025
# Scaled returns are rounded to multiples of 2⁻³⁰ by adding and subtracting this. The same returns in
# another unit then give the same bits, and so the same search, even where the likelihood has kinks.
_ROUNDER = 1.5 * 2.0**22


def structure_of(spec: UnivariateSpec) -> Structure:
    targeted = spec.variance_targeting or (spec.estimator == "fast" and "volatility.omega" not in spec.fixed)
    return model_structure(spec.mean, spec.ar_order, spec.volatility, spec.distribution, targeted)


def held_parameters(spec: UnivariateSpec, structure: Structure, returns: Floats) -> dict[str, float]:
    """Those that the table, the estimator or the request fixes, in the data's unit."""
    held = dict(structure.unestimated)
    if spec.estimator == "fast":
        cut = int(_TRIMMED * returns.size)
        location = float(np.sort(returns)[cut : returns.size - cut].mean())
        held |= {
            name: value for name, value in (FAST | {"mean.mu": location}).items() if name in structure.names
        }
    return held | spec.fixed


def scale_of(spec: UnivariateSpec, facts: Facts) -> float:
    return math.hypot(facts.mean, facts.deviation) if spec.mean == "zero" else facts.deviation


@exact_helper
def _rounded(value: float, scale: float) -> float:
    return (value / scale + _ROUNDER) - _ROUNDER


@kernel(VOID(F1, F, F1))
def _scale_and_round(returns: Floats, scale: float, out: Floats) -> None:
    for t in range(returns.size):
        out[t] = _rounded(returns[t], scale)


def space_of(spec: UnivariateSpec, returns: Floats, scale: float, mean: float) -> Space:
    structure = structure_of(spec)
    scaled = np.empty(returns.size)
    _scale_and_round(floats(returns), scale, scaled)
    likelihood = Likelihood(structure, scaled, (mean / scale + _ROUNDER) - _ROUNDER)
    return search_space(likelihood, held_parameters(spec, structure, returns), scale)
