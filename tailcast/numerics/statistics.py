"""Statistics that both fits and backtests use."""

import numpy as np

from tailcast.numerics.arrays import Floats


def distance_from_uniform(values: Floats) -> float:
    """Kolmogorov's D = sup |Fₙ(u) − u|, where Fₙ is the values' empirical CDF."""
    gaps = np.sort(values) - np.arange(values.size) / values.size
    return float(max(gaps.max(), 1.0 / values.size - gaps.min()))


def newey_west_lags(observations: int) -> int:
    """⌊4 (n/100)^(2/9)⌋, the rule of Newey and West (1994) for Bartlett weights."""
    return int(4.0 * (observations / 100.0) ** (2.0 / 9.0))
