"""The parts of a fit's summary that all estimated models share."""

import math
from collections.abc import Collection, Sequence

from tailcast.errors import quote_names
from tailcast.numerics.arrays import Floats
from tailcast.specs.base import Notice
from tailcast.specs.fits import Estimate
from tailcast.volatility.base import MAX_PERSISTENCE


def estimates(
    names: Sequence[str],
    values: Sequence[float] | Floats,
    errors: Floats,
    *,
    fixed: Collection[str] = (),
    at_bound: Collection[str] = (),
) -> dict[str, Estimate]:
    """`errors` is what `standard_errors` gives; `fixed` and `at_bound` hold names."""
    result = {}
    for name, value, row in zip(names, values, errors.tolist(), strict=True):
        if name in fixed:
            result[name] = Estimate(value=value, fixed=True, reason="It was set, not searched for.")
        elif name in at_bound:
            reason = "The estimate lies on a bound, where a standard error has no meaning."
            result[name] = Estimate(value=value, at_bound=True, reason=reason)
        else:
            plain, outer, robust = (error if math.isfinite(error) else None for error in row)
            flat = "The likelihood is flat or not concave here: the data does not determine every parameter."
            result[name] = Estimate(
                value=value,
                std_error=plain,
                opg_std_error=outer,
                robust_std_error=robust,
                reason=flat if None in (plain, outer, robust) else None,
            )
    return result


def information_criteria(log_likelihood: float, estimated: int, observations: int) -> dict[str, float]:
    """The `log_likelihood`, `aic` = 2k − 2 ln L and `bic` = k ln n − 2 ln L of a FitResult."""
    return {
        "log_likelihood": log_likelihood,
        "aic": 2.0 * (estimated - log_likelihood),
        "bic": estimated * math.log(observations) - 2.0 * log_likelihood,
    }


def bound_warnings(at_bound: Sequence[str], persistence: float | None = None) -> list[Notice]:
    notices = []
    if at_bound:
        message = (
            f"The optimum lies on a bound of {quote_names(list(at_bound))}. That is common, and the fit "
            "stands; a simpler model may do as well."
        )
        notices.append(Notice(code="parameter_at_bound", message=message))
    if persistence is not None and persistence > MAX_PERSISTENCE - 1e-6:
        message = (
            f"Persistence is at its cap of {MAX_PERSISTENCE}: shocks hardly fade, as after a lasting change "
            "in the data. Treat long horizons with care, or use a shorter sample."
        )
        notices.append(Notice(code="persistence_at_cap", message=message))
    return notices
