"""From a spec and a series to the space that the search moves in."""

import math

import numpy as np

from tailcast.likelihood.objective import Likelihood
from tailcast.likelihood.search_space import search_space
from tailcast.likelihood.special_case import Region
from tailcast.likelihood.structure import Structure, model_structure
from tailcast.models.checks import Facts
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import F1, VOID, F, exact_helper, kernel
from tailcast.specs.models import UnivariateSpec

# Scaled returns are rounded to multiples of 2⁻³⁰ by adding and subtracting this. The same returns in
# another unit then give the same bits, and so the same search, even where the likelihood has kinks.
_ROUNDER = 1.5 * 2.0**22


def structure_of(spec: UnivariateSpec, preset: dict[str, float] | None = None) -> Structure:
    """`preset` holds what the fast estimator has set: it targets an ω that neither that nor the spec gives."""
    targeted = spec.variance_targeting or bool(preset and "volatility.omega" not in preset | spec.fixed)
    return model_structure(spec.mean, spec.ar_order, spec.volatility, spec.distribution, targeted)


def scale_of(spec: UnivariateSpec, facts: Facts) -> float:
    return math.hypot(facts.mean, facts.deviation) if spec.mean == "zero" else facts.deviation


@exact_helper
def _rounded(value: float, scale: float) -> float:
    return (value / scale + _ROUNDER) - _ROUNDER


@kernel(VOID(F1, F, F1))
def _scale_and_round(returns: Floats, scale: float, out: Floats) -> None:
    for t in range(returns.size):
        out[t] = _rounded(returns[t], scale)


def region_of(
    structure: Structure, fixed: dict[str, float], returns: Floats, scale: float, mean: float
) -> Region:
    scaled = np.empty(returns.size)
    _scale_and_round(floats(returns), scale, scaled)
    likelihood = Likelihood(structure, scaled, (mean / scale + _ROUNDER) - _ROUNDER)
    return Region(search_space(likelihood, structure.unestimated | fixed, scale))
