"""A forecast's check of itself: would its model's VaR have held over the latest returns?"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc

from tailcast.models.base import Model
from tailcast.numerics.arrays import Bools
from tailcast.predictive.held import held
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice, Side, tail_probability

#: For exactly right forecasts, over all spans, levels and sides. Error in an old fit can triple it.
FALSE_ALARMS = 0.005
#: The latest rows in which hits are counted: a year of trading days, and two.
_SPANS = (250, 500)
_FEWEST_ROWS = 50
#: Higher levels have too few hits in those spans to tell anything.
_LEVELS = (0.975, 0.99)
#: An empirical law holds a whole sample for each date. It is checked on as many dates as this allows.
_MOST_OUTCOMES = 5_000_000


class Count(NamedTuple):
    p_value: float
    hits: int
    rows: int
    level: float
    side: Side

    @property
    def expected(self) -> float:
        return self.rows * tail_probability(self.level)


def self_check(
    model: Model[Any], sample: Sample, levels: Sequence[float], sides: Sequence[Side]
) -> list[Notice]:
    worst = understatement(recent_hits(model, sample, levels, sides))
    return [_notice(worst)] if worst else []


def understatement(counts: list[Count]) -> Count | None:
    """One-sided binomial tests, with Bonferroni's bound on their joint size: the count that fails worst.

    Most of the rows are usually ones that the model was estimated on, which only makes it more lenient.
    """
    return min((count for count in counts if count.p_value * len(counts) <= FALSE_ALARMS), default=None)


def recent_hits(
    model: Model[Any], sample: Sample, levels: Sequence[float], sides: Sequence[Side]
) -> list[Count]:
    """Of the one-period VaR, for each span, level and side; none if there are too few rows to tell."""
    most = min(_SPANS[-1], _MOST_OUTCOMES // max(model.first_origin, 1))
    origins = np.arange(max(model.first_origin, len(sample) - most), len(sample))
    if origins.size < _FEWEST_ROWS:
        return []
    law, realized = held(model.hindcast(sample, origins), sample), sample.realized[origins, None]
    checked = sorted({min(level, max(levels)) for level in _LEVELS})
    p, counts = np.array([tail_probability(level) for level in checked]), list[Count]()
    for side in sides:
        hits = realized > law.quantile(p, upper=True) if side == "short" else realized < law.quantile(p)
        counts += _counts(hits, checked, side)
    return counts


def _counts(hits: Bools, levels: list[float], side: Side) -> Iterator[Count]:
    for rows in {min(span, len(hits)) for span in _SPANS}:
        for level, count in zip(levels, hits[-rows:].sum(axis=0).tolist(), strict=True):
            yield Count(float(bdtrc(count - 1, rows, tail_probability(level))), count, rows, level, side)


def _notice(count: Count) -> Notice:
    message = (
        f"The model has understated this portfolio's recent risk: its {100 * count.level:.12g}% "
        f"{count.side} VaR was exceeded by {count.hits} of the last {count.rows} returns, where "
        f"{count.expected:.1f} were expected. Treat these figures as too low. Backtest it beside a model that "
        "follows volatility and has heavy tails, such as auto or filtered."
    )
    return Notice(code="understates_recent_risk", message=message, severity="serious")
