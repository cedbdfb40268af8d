"""Tests of equal predictive ability, on d = losses[a] − losses[b], where `losses` is (models, dates)."""

import math

import numpy as np
from scipy.special import chdtrc

from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.numerics.compiled import F1, F2, INT, INT1, VOID, kernel


def diebold_mariano(losses: Floats, a: Ints, b: Ints, ends: Ints, length: int, least_lags: int = 1) -> Floats:
    """(pairs, windows) of mean d/√(σ²/n), in the windows of this length whose last dates are `ends`.

    σ² = γ₀ + 2 Σ (1 − k/K) γₖ over k < K = ⌊n^¼⌋ (Diks and Fang, 2016, 2.2), or `least_lags` if that is more.
    It is 0 where d is 0 throughout, and NaN where d is any other constant.
    """
    statistics = np.empty((len(a), len(ends)))
    lags = min(max(math.isqrt(math.isqrt(length)), least_lags), length)
    _studentise(floats(losses), a, b, ends + 1 - length, lags, np.empty(length), statistics)
    return statistics


def giacomini_white(losses: Floats, a: Ints, b: Ints) -> tuple[Floats, Floats]:
    """Each pair's statistic S′(Σ ZZ′)⁻¹S and its χ²(2) p-value, where Zₜ = (1, dₜ₋₁)′ dₜ and S = Σ Z.

    Giacomini and White (2006). Where the second instrument adds nothing, it is dropped, leaving χ²(1).
    """
    statistics, degrees = np.zeros(len(a)), np.ones(len(a))
    size = max(2**16 // losses.shape[1], 1)
    for block in (slice(start, start + size) for start in range(0, len(a), size)):
        d = losses[a[block]] - losses[b[block]]
        d /= np.maximum(np.abs(d).max(axis=1, keepdims=True), 1e-300)
        first, second = d[:, 1:], d[:, 1:] * d[:, :-1]
        total, squares = first.sum(axis=1), np.maximum(_dot(first, first), 1e-300)
        rest = second - (_dot(first, second) / squares)[:, None] * first
        rest_squares = _dot(rest, rest)
        adds = rest_squares > 1e-20 * squares
        statistics[block] = total**2 / squares + rest.sum(axis=1) ** 2 / np.where(adds, rest_squares, np.inf)
        degrees[block] += adds
    return statistics, chdtrc(degrees, statistics)


def _dot(x: Floats, y: Floats) -> Floats:
    return np.einsum("ij,ij->i", x, y)


@kernel(VOID(F2, INT1, INT1, INT1, INT, F1, F2))
def _studentise(losses: Floats, a: Ints, b: Ints, starts: Ints, lags: int, d: Floats, out: Floats) -> None:
    # Unsigned indices need no check for counting from the end, which lets the loops vectorise.
    n = np.uint64(len(d))
    for pair in range(len(a)):
        first, second = a[pair], b[pair]
        for window in range(len(starts)):
            start, total = np.uint64(starts[window]), 0.0
            for t in range(n):
                d[t] = losses[first, start + t] - losses[second, start + t]
                total += d[t]
            mean, spread = total / n, 0.0
            for t in range(n):
                d[t] -= mean
                spread += d[t] * d[t]
            if spread <= 1e-20 * mean * total:
                out[pair, window] = 0.0 if total == 0.0 else math.nan
                continue
            for k in range(1, lags):
                lag, products = np.uint64(k), 0.0
                for t in range(n - lag):
                    products += d[t] * d[t + lag]
                spread += 2.0 * (1.0 - k / lags) * products
            out[pair, window] = total / math.sqrt(spread)
