"""Do the spells between hits have a memory? Christoffersen and Pelletier (2004)."""

import math

import numpy as np

from tailcast.backtesting.battery.case import Case, Outcome, chi_squared_p
from tailcast.backtesting.battery.null import Hits, upper_p_value
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, INT1, VOID, kernel
from tailcast.numerics.vector_math import exp

# Where no spell is longer than the complete ones, and those are equal, the likelihood rises for ever.
_LARGEST_SHAPE = 10.0


def duration(case: Case) -> Outcome:
    """The likelihood ratio of Weibull spells against exponential ones, χ²(1). A shape b < 1 is clustering.

    The spells before the first hit and after the last are censored. With m complete spells, the profile
    log-likelihood is m ln b − m ln Σ_all Dᵇ + (b − 1) Σ_complete ln D, plus a constant.
    """
    case.require_mixed(2)
    statistic, shape = _weibull(case.hits)[:, 0]
    exact = upper_p_value(statistic, case.null(case.count).cached(_ratio))
    return Outcome(statistic, chi_squared_p(statistic, 1), exact, "clustered" if shape < 1 else "too_regular")


def _ratio(hits: Hits) -> Floats:
    return _weibull(hits)[0].copy()


def _weibull(hits: Hits) -> Floats:
    """The ratio and the shape of each sequence, which must have two hits or more."""
    fitted = np.empty((2, len(hits)))
    log_of = np.log(np.maximum(np.arange(hits.n + 1.0), 1.0))
    _fit_weibull(hits.starts, hits.positions, log_of, np.empty(hits.counts.max() + 1), fitted)
    return np.maximum(fitted, 0.0)


@kernel(VOID(INT1, INT1, F1, F1, F2))
def _fit_weibull(starts: Ints, positions: Ints, log_of: Floats, logs: Floats, fitted: Floats) -> None:
    """Newton's method on the concave profile, kept within a bracket."""
    n = len(log_of) - 1
    for sequence in range(len(starts) - 1):
        first, last = starts[sequence], starts[sequence + 1] - 1
        complete = spells = last - first
        log_sum = 0.0
        for i in range(complete):
            logs[i] = log_of[positions[first + i + 1] - positions[first + i]]
            log_sum += logs[i]
        if positions[first] > 0:
            logs[spells] = log_of[positions[first] + 1]
            spells += 1
        if positions[last] < n - 1:
            logs[spells] = log_of[n - 1 - positions[last]]
            spells += 1
        shape, low, high, at_one, value = 1.0, 0.0, math.inf, 0.0, 0.0
        for iteration in range(60):
            s0 = s1 = s2 = 0.0
            for i in range(spells):
                power = exp(shape * logs[i])
                s0 += power
                s1 += power * logs[i]
                s2 += power * logs[i] * logs[i]
            mean = s1 / s0
            value = complete * math.log(shape / s0) + (shape - 1.0) * log_sum
            at_one = value if iteration == 0 else at_one
            slope = complete * (1.0 / shape - mean) + log_sum
            step = slope / (complete * (1.0 / (shape * shape) + s2 / s0 - mean * mean))
            if shape == _LARGEST_SHAPE and slope > 0.0:
                break
            if slope * step < 1e-6:
                value += 0.5 * slope * step
                break
            low, high = (shape, high) if slope > 0.0 else (low, shape)
            shape = min(shape + step if low < shape + step < high else 0.5 * (low + high), _LARGEST_SHAPE)
        fitted[0, sequence], fitted[1, sequence] = 2.0 * (value - at_one), shape
