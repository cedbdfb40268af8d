"""From a spec and a series to the space that the search moves in."""

import math

import numpy as np

from tailcast.likelihood.extended import likelihood_of
from tailcast.likelihood.search_space import search_space
from tailcast.likelihood.special_case import Region
from tailcast.likelihood.structure import Structure, model_structure
from tailcast.likelihood.terms import Terms
from tailcast.models.checks import Facts
from tailcast.models.univariate.regressors import terms_of
from tailcast.numerics.arrays import ROUNDER, Floats, floats
from tailcast.numerics.compiled import F1, VOID, F, exact_helper, kernel
from tailcast.specs.models import UnivariateSpec


def structure_of(
    spec: UnivariateSpec, preset: dict[str, float] | None = None, terms: Terms | None = None
) -> Structure:
    """`preset` holds what the fast estimator has set: it targets an ω that neither that nor the spec gives."""
    targeted = spec.variance_targeting or bool(preset and "volatility.omega" not in preset | spec.fixed)
    terms = terms or terms_of(spec)
    return model_structure(spec.mean, spec.ar_order, spec.volatility, spec.distribution, targeted, terms)


def scale_of(spec: UnivariateSpec, facts: Facts) -> float:
    return math.hypot(facts.mean, facts.deviation) if spec.mean == "zero" else facts.deviation


@exact_helper
def _rounded(value: float, scale: float) -> float:
    return (value / scale + ROUNDER) - ROUNDER


@kernel(VOID(F1, F, F1))
def _scale_and_round(returns: Floats, scale: float, out: Floats) -> None:
    for t in range(returns.size):
        out[t] = _rounded(returns[t], scale)


def region_of(
    structure: Structure,
    fixed: dict[str, float],
    returns: Floats,
    scale: float,
    mean: float,
    columns: Floats | None = None,
) -> Region:
    scaled = np.empty(returns.size)
    _scale_and_round(floats(returns), scale, scaled)
    known = None if columns is None else structure.terms.known_before(columns)
    likelihood = likelihood_of(structure, scaled, (mean / scale + ROUNDER) - ROUNDER, known)
    return Region(search_space(likelihood, structure.unestimated | fixed, scale))
