"""A warning for returns that revert or trend, where a forecast over several periods takes no account of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from tailcast.models.base import Model
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice
from tailcast.specs.models import HistoricalSpec

_MOST_ROWS, _FEWEST_SPANS = 1000, 10
#: The variance ratio must lie this many standard errors from 1, and by this factor.
_CLEAR, _MATERIAL = 3.5, 1.7
#: Beyond these ratios VaR is over twice what it should be, or under 70% of it.
_SERIOUS = (0.25, 2.0)


def variance_ratio(returns: Floats, periods: int) -> tuple[float, float]:
    """1 + 2 Σ (1 − k/q) ρₖ over k < q, and its standard error under uncorrelated returns whose volatility
    may move (Lo and MacKinlay, 1988)."""
    centred = returns - returns.mean()
    squares, lags = centred**2, np.arange(1, periods)
    if not (total := squares.sum()) > 0:
        return 1.0, np.inf
    shares = 2.0 * (1.0 - lags / periods)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags.tolist()]) / total
    variances = np.array([squares[lag:] @ squares[:-lag] for lag in lags.tolist()]) / total**2
    return float(1.0 + shares @ correlations), float(np.sqrt(shares**2 @ variances))


def clear_ratio(returns: Floats, horizon: int) -> tuple[float, int] | None:
    """The variance ratio and its span, if it is far from 1. Normal scores judge whether it is chance, so that
    one crash can neither make a pattern nor hide it. They do so over a few periods too, where they tell most."""
    periods = min(horizon, returns.size // _FEWEST_SPANS)
    if periods < 2:
        return None
    ratio = variance_ratio(returns, periods)[0]
    if 1.0 / _MATERIAL < ratio < _MATERIAL:
        return None
    _, places, counts = np.unique(returns, return_inverse=True, return_counts=True)
    scores = special.ndtri((np.cumsum(counts) - 0.5 * counts)[places] / returns.size)
    for span in {periods, min(periods, 4)}:
        of_scores, error = variance_ratio(scores, span)
        if np.sign(ratio - 1.0) * (of_scores - 1.0) > _CLEAR * error:
            return ratio, periods
    return None


def reversion_warnings(model: Model[Any], sample: Sample, horizons: Sequence[int]) -> list[Notice]:
    """Judged on what the model's own mean leaves of the latest returns, at the longest horizon."""
    horizon, spec = max(horizons), model.spec
    if isinstance(spec, HistoricalSpec) and spec.horizon_method == "overlapping":
        return []
    if not (found := clear_ratio(sample.portfolio[-_MOST_ROWS:], horizon)):
        return []
    origins = np.arange(max(model.first_origin, len(sample) - _MOST_ROWS), len(sample))
    # A model that replays returns needs most of them as its history, and has no mean to speak of.
    if not isinstance(spec, HistoricalSpec) and 2 * origins.size > min(len(sample), _MOST_ROWS):
        found = clear_ratio(sample.portfolio[origins] - model.hindcast(sample, origins).mean, horizon)
    if not found:
        return []
    ratio, periods = found
    reverts = ratio < 1.0
    message = (
        f"These returns {'revert' if reverts else 'trend'}, and the model's mean does not account for it: over "
        f"{periods} periods they vary {max(ratio, 0.0) ** 0.5:.2g} times as much as if each were independent. Risk "
        f"over several periods is likely too {'high' if reverts else 'low'}. Use mean arma, or historical with "
        "horizon_method overlapping."
    )
    severity = "caution" if _SERIOUS[0] < ratio < _SERIOUS[1] else "serious"
    return [Notice(code="returns_revert" if reverts else "returns_trend", message=message, severity=severity)]
