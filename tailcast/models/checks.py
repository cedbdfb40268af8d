"""What a series must have before a model is estimated on it, and what to warn of."""

import math
from typing import NamedTuple

from numba import types

from tailcast.errors import FitError
from tailcast.likelihood.mean import is_stationary
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import F1, INT, F, kernel
from tailcast.specs.base import Notice

SHORT_SAMPLE = 500
STALE_RUN = 5
_MANY_ZEROS = 0.1


class Facts(NamedTuple):
    mean: float
    deviation: float
    zeros: int
    #: The longest run of equal values.
    run: int


@kernel(types.Tuple((F, F, INT, INT))(F1))
def _describe(returns: Floats) -> tuple[float, float, int, int]:
    total, squares, zeros, run, longest, last = 0.0, 0.0, 0, 0, 0, math.inf
    for t in range(returns.size):
        total += returns[t]
        zeros += returns[t] == 0.0
    mean = total / returns.size
    for t in range(returns.size):
        squares += (returns[t] - mean) ** 2
    for t in range(returns.size):
        run = run + 1 if returns[t] == last else 1
        longest, last = max(longest, run), returns[t]
    return mean, math.sqrt(squares / returns.size), zeros, longest


def describe(returns: Floats) -> Facts:
    return Facts(*_describe(floats(returns)))


def require_variation(returns: Floats) -> Facts:
    """Raises FitError for a series that does not vary beyond rounding."""
    facts = describe(returns)
    if not facts.deviation > max(1e-10 * abs(facts.mean), 1e-60):
        raise FitError(
            "no_variation",
            f"The {returns.size} returns have no variation, so there is no risk to estimate. Check the data "
            "and the weights.",
            ("data",),
        )
    return facts


def require_trading(facts: Facts, observations: int) -> None:
    """Raises FitError where a continuous law would collapse on one repeated value."""
    if 2 * max(facts.zeros, facts.run) > observations:
        what = "zeros" if facts.zeros >= facts.run else "one value repeated"
        raise FitError(
            "too_many_zeros",
            f"{max(facts.zeros, facts.run)} of the {observations} returns are {what}, and a fitted "
            "distribution would collapse on them. Use longer periods, leave out days without trading, or "
            "use the historical model.",
            ("data",),
        )


def require_no_collapse(facts: Facts, lowest_volatility: float) -> None:
    """Raises FitError where a run of stale returns has driven the fitted volatility to nothing."""
    if facts.run >= STALE_RUN and lowest_volatility < 1e-3 * facts.deviation:
        raise FitError(
            "too_many_zeros",
            f"Volatility collapses over a run of {facts.run} zeros or equal returns. Leave out days without "
            "trading, or use the historical model.",
            ("data",),
        )


def mean_warnings(ar: Floats) -> list[Notice]:
    if ar.size == 0 or is_stationary(ar):
        return []
    message = "The ar mean is not stationary. Are these prices? Send them as data.prices."
    return [Notice(code="mean_not_stationary", message=message)]


def sample_warnings(returns: Floats) -> list[Notice]:
    facts, notices = describe(returns), []
    if returns.size < SHORT_SAMPLE:
        message = (
            f"Only {returns.size} observations: estimates are noisy. {SHORT_SAMPLE} or more are advisable."
        )
        notices.append(Notice(code="short_sample", message=message))
    return notices + stale_warnings(facts, returns.size)


def stale_warnings(facts: Facts, observations: int) -> list[Notice]:
    if facts.zeros < _MANY_ZEROS * observations and facts.run < STALE_RUN:
        return []
    message = (
        f"{facts.zeros} of the {observations} returns are zeros, and the longest run of equal returns is "
        f"{facts.run}. Stale prices distort volatility and tails: leave out days without trading."
    )
    return [Notice(code="zero_returns", message=message)]
