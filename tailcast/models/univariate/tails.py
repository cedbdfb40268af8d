"""How an evt tail appears in a fit's summary."""

import math

from tailcast.numerics.arrays import Floats
from tailcast.predictive.pareto import HIGHEST_SHAPE, LOWEST_SHAPE, ParetoTailed
from tailcast.specs.fits import Estimate

_ONE_KIND = "A Pareto tail has only the error from its expected information, given the residuals."


def tail_estimates(z: Floats, share: float) -> dict[str, Estimate]:
    """For k exceedances, se(ξ) = (1 + ξ)/√k and se(β) = β √(2(1 + ξ)/k) (Smith, 1987)."""
    law = ParetoTailed(z, share)
    result: dict[str, Estimate] = {}
    for side, sign, tail in zip(("lower", "upper"), (-1.0, 1.0), law.tails, strict=True):
        at_bound = tail.shape in (LOWEST_SHAPE, HIGHEST_SHAPE)
        shape_error = (1.0 + tail.shape) / math.sqrt(law.exceedances)
        scale_error = tail.scale * math.sqrt(2.0 * (1.0 + tail.shape) / law.exceedances)
        result |= {
            f"tail.{side}_threshold": Estimate(
                value=sign * tail.threshold, fixed=True, reason="It is a quantile of the residuals."
            ),
            f"tail.{side}_shape": Estimate(
                value=tail.shape,
                std_error=None if at_bound else shape_error,
                at_bound=at_bound,
                reason="The estimate lies on a bound." if at_bound else _ONE_KIND,
            ),
            f"tail.{side}_scale": Estimate(value=tail.scale, std_error=scale_error, reason=_ONE_KIND),
        }
    return result
