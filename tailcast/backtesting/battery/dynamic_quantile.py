"""Can hits be predicted? Engle and Manganelli's (2004) regression.

Hₜ = Iₜ − p is regressed on a constant, its K lags and perhaps VaRₜ less its mean. Each test is a Wald
statistic with the variance p(1 − p). A redundant regressor is dropped, with its degree of freedom.
"""

from collections.abc import Iterable

import numpy as np

from tailcast.backtesting.battery.case import Case, Outcome, chi_squared_p, require_forecasts
from tailcast.backtesting.battery.null import Hits, upper_p_value
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, INT1, VOID, F, kernel
from tailcast.specs.backtests import Finding

_ALL, _CONSTANT, _SLOPES, _RANK, _INTERCEPT = range(5)


def dq(case: Case) -> Outcome:
    """All coefficients are 0: H′X(X′X)⁻¹X′H / p(1 − p), χ²(K + 2), or χ²(K + 1) without VaR."""
    seen = case.shared(_observed)
    exact = upper_p_value(seen[_ALL], (block[_ALL] for block in case.shared(_simulated)))
    return Outcome(seen[_ALL], chi_squared_p(seen[_ALL], seen[_RANK]), exact)


def dq_coverage(case: Case) -> Outcome:
    """The constant is 0, χ²(1)."""
    seen = case.shared(_observed)
    exact = upper_p_value(seen[_CONSTANT], (block[_CONSTANT] for block in case.shared(_simulated)))
    finding: Finding = "too_many_hits" if seen[_INTERCEPT] > 0 else "too_few_hits"
    return Outcome(seen[_CONSTANT], chi_squared_p(seen[_CONSTANT], 1), exact, finding)


def dq_independence(case: Case) -> Outcome:
    """The slopes are 0, χ²(K + 1), or χ²(K) without VaR."""
    seen = case.shared(_observed)
    case.require_mixed()
    exact = upper_p_value(seen[_SLOPES], (block[_SLOPES] for block in _simulated(case, case.count)))
    return Outcome(seen[_SLOPES], chi_squared_p(seen[_SLOPES], max(seen[_RANK] - 1, 1)), exact, "predictable")


def _observed(case: Case) -> Floats:
    require_forecasts(case.record, 2 * case.options.dq_lags + 3)
    return _regress(case.hits, case.p, case.options.dq_lags, case.shared(_var_regressor))[:, 0]


def _simulated(case: Case, count: int | None = None) -> Iterable[Floats]:
    return case.null(count).simulate(_regress, case.p, case.options.dq_lags, case.shared(_var_regressor))


def _var_regressor(case: Case) -> Floats:
    """Standardised over the regression's rows, with K zeros at each end. All 0 if unused or constant."""
    lags = case.options.dq_lags
    var, padded = case.tail.var[lags:], np.zeros(case.n + lags)
    if case.options.dq_include_var and np.ptp(var) > 1e-12 * np.abs(var).max():
        centred = (var - var.mean()) / np.ptp(var)
        padded[lags : case.n] = centred / centred.std()
    return padded


def _regress(hits: Hits, p: float, lags: int, var: Floats) -> Floats:
    results = np.empty((5, len(hits)))
    pairs, gram = np.empty((lags + 2, lags + 1)), np.empty((lags + 4, lags + 2))
    _wald(hits.starts, hits.positions, p, var, float(np.sum(var * var)), pairs, gram, results)
    return results


@kernel(VOID(INT1, INT1, F, F1, F, F2, F2, F2))
def _wald(
    starts: Ints,
    positions: Ints,
    p: float,
    var: Floats,
    var_squares: float,
    pairs: Floats,
    gram: Floats,
    results: Floats,
) -> None:
    """`pairs[j, k]` is Σ Iₜ₋ⱼ Iₜ₋ₖ for k ≤ j, and its last row Σ VaRₜ Iₜ₋ₖ.

    `gram` is X′X (constant, lags, VaR) over the rows X′H and (1, 0, …). Eliminating it column by column
    leaves L⁻¹ times those two rows, of which every statistic is a dot product.
    """
    lags = pairs.shape[1] - 1
    n, size = len(var) - lags, lags + 2
    rows, scale = n - lags, 1.0 / (p * (1.0 - p))
    for sequence in range(len(starts) - 1):
        for j in range(size):
            for k in range(lags + 1):
                pairs[j, k] = 0.0
        for i in range(starts[sequence], starts[sequence + 1]):
            hit = positions[i]
            for k in range(max(lags - hit, 0), min(lags + 1, n - hit)):
                pairs[k, k] += 1.0
                pairs[lags + 1, k] += var[hit + k]
            earlier = i - 1
            while earlier >= starts[sequence] and hit - positions[earlier] <= lags:
                gap = hit - positions[earlier]
                for k in range(max(lags - hit, 0), min(lags + 1 - gap, n - hit)):
                    pairs[k + gap, k] += 1.0
                earlier -= 1

        gram[0, 0], gram[size, 0], gram[size + 1, 0] = rows, pairs[0, 0] - rows * p, 1.0
        gram[size - 1, 0], gram[size - 1, size - 1] = 0.0, var_squares
        gram[size, size - 1], gram[size + 1, size - 1] = pairs[size - 1, 0], 0.0
        for j in range(1, lags + 1):
            total = pairs[j, j] - rows * p
            gram[j, 0], gram[size - 1, j], gram[size + 1, j] = total, pairs[size - 1, j], 0.0
            for k in range(j + 1):
                product = pairs[j, k] - p * (total + pairs[k, k])
                if k == 0:
                    gram[size, j] = product
                else:
                    gram[j, k] = product

        slopes = intercept = variance = rank = 0.0
        for j in range(size):
            if gram[j, j] < 1e-7:
                continue
            inverse = 1.0 / gram[j, j]
            rank += 1.0
            slopes += gram[size, j] * gram[size, j] * inverse if j > 0 else 0.0
            intercept += gram[size, j] * gram[size + 1, j] * inverse
            variance += gram[size + 1, j] * gram[size + 1, j] * inverse
            for k in range(j + 1, size):
                factor = gram[k, j] * inverse
                for i in range(k, size + 2):
                    gram[i, k] -= factor * gram[i, j]
        results[_ALL, sequence] = scale * (slopes + gram[size, 0] * gram[size, 0] / rows)
        results[_CONSTANT, sequence] = scale * intercept * intercept / variance
        results[_SLOPES, sequence] = scale * slopes
        results[_RANK, sequence], results[_INTERCEPT, sequence] = rank, intercept
