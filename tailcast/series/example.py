"""The `sample` dataset. Stored fits rest on it, so its numbers must never change."""

import functools
import math
import random
from statistics import NormalDist

import numpy as np

from tailcast.series.table import Table

_DAYS = 2500
_FREEDOM = 7
# Name: daily drift, long-run volatility, loading on the market's shock, and GJR's alpha, gamma and beta.
_ASSETS = {
    "EQUITY": (0.0004, 0.011, 0.92, 0.02, 0.13, 0.89),
    "TECH": (0.0006, 0.017, 0.78, 0.03, 0.08, 0.91),
    "BOND": (0.0001, 0.004, -0.30, 0.05, 0.01, 0.92),
    "GOLD": (0.0002, 0.009, 0.10, 0.06, -0.02, 0.93),
}


@functools.cache
def example_table() -> Table:
    """Simulated simple returns: GJR volatilities, and Student shocks that share a market factor."""
    # Python promises that random() keeps its sequence for a seed. NumPy's generators make no such promise.
    uniform, inverse = random.Random(1996).random, NormalDist().inv_cdf
    variances = [asset[1] ** 2 for asset in _ASSETS.values()]
    matrix = np.empty((_DAYS, len(_ASSETS)))
    for row in matrix:
        market, *mixing = (inverse(uniform()) for _ in range(1 + _FREEDOM))
        spread = math.sqrt((_FREEDOM - 2) / math.fsum(draw * draw for draw in mixing))
        for i, (drift, volatility, loading, alpha, gamma, beta) in enumerate(_ASSETS.values()):
            z = spread * (loading * market + math.sqrt(1 - loading**2) * inverse(uniform()))
            shock = math.sqrt(variances[i]) * z
            row[i] = round(drift + shock, 6)
            omega = volatility**2 * (1 - alpha - gamma / 2 - beta)
            variances[i] = omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variances[i]
    dates = np.busday_offset(np.datetime64("2015-01-02"), np.arange(_DAYS)).astype(str).tolist()
    return Table("returns", tuple(_ASSETS), matrix, tuple(dates), "decimal", "simple")
