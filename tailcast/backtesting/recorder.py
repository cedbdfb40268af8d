"""Turns a backtest's predictive distributions into its record."""

import numpy as np
from scipy import ndimage

from tailcast.backtesting.record import DEEP_FRACTIONS, Record, TailRecord
from tailcast.backtesting.timeline import Timeline
from tailcast.forecasting.risk import require_finite
from tailcast.numerics.arrays import Floats
from tailcast.predictive.base import Predictive
from tailcast.predictive.sampled import tail_size
from tailcast.specs.backtests import BacktestRequest
from tailcast.specs.base import Side, distinct_notices, tail_probability


class Recorder:
    """Takes laws in order of date. It holds about `batch` dates' laws at a time, to evaluate them together."""

    def __init__(self, request: BacktestRequest, timeline: Timeline, position: int, batch: int) -> None:
        self._request, self._timeline, self._position, self._batch = request, timeline, position, batch
        self._p = np.array([tail_probability(level) for level in request.levels])
        self._pending: list[Predictive] = []
        self._pending_dates = 0
        self._records: list[Record] = []

    def add(self, law: Predictive) -> None:
        self._pending.append(law)
        self._pending_dates += len(law)
        if self._pending_dates >= self._batch:
            self._flush()

    def finish(self) -> Record:
        self._flush()
        return Record.join(self._records)

    def _flush(self) -> None:
        for law in self._pending and type(self._pending[0]).merge(self._pending):
            self._records.append(self._record(law, self._position, self._position + len(law)))
            self._position += len(law)
        self._pending, self._pending_dates = [], 0

    def _record(self, law: Predictive, start: int, stop: int) -> Record:
        request, sample = self._request, self._timeline.sample
        require_finite(law.mean, law.volatility)
        realized = self._timeline.realized(start, stop)
        rows = self._timeline.origins[start:stop] + request.horizon - 1
        log_density = law.log_density(realized[:, None]) if request.horizon == 1 else None
        joint = law.joint_log_density(sample.returns[rows]) if request.horizon == 1 else None
        scored = log_density is not None or joint is not None
        tails = tuple(tail for side in request.sides for tail in self._tails(law, side, start, stop, scored))
        notices = [*sample.warnings, *(notice for p in self._p for notice in law.warnings(p))]
        return Record(
            realized=realized,
            tails=tails,
            dates=sample.dates and tuple(sample.dates[row] for row in rows.tolist()),
            rows=rows,
            horizon=request.horizon,
            overlap=request.overlap and request.horizon > 1,
            mean=law.mean,
            volatility=law.volatility,
            pit=law.cdf(realized[:, None])[:, 0],
            log_density=None if log_density is None else log_density[:, 0],
            joint_log_density=joint,
            joint_columns=None if joint is None else sample.columns,
            selected=law.selected,
            warnings=[notice.model_dump() for notice in distinct_notices(notices)],
        )

    def _tails(self, law: Predictive, side: Side, start: int, stop: int, scored: bool) -> list[TailRecord]:
        upper, sign = side == "short", 1.0 if side == "short" else -1.0
        probabilities = np.outer(self._p, [1.0, *DEEP_FRACTIONS])
        var = sign * law.quantile(probabilities.ravel(), upper).reshape(len(law), *probabilities.shape)
        es = sign * law.tail_mean(self._p, upper)
        require_finite(var, es)
        regions: list[tuple[Floats | None, Floats | None]] = [(None, None)] * self._p.size
        if scored:
            thresholds = self._thresholds(sign, start, stop)
            below = law.cdf(sign * thresholds)
            regions = list(zip(thresholds.T, (1.0 - below if upper else below).T, strict=True))
        return [
            TailRecord(level, side, var[:, j, 0], es[:, j], var[:, j, 1:], *regions[j])
            for j, level in enumerate(self._request.levels)
        ]

    def _thresholds(self, sign: float, start: int, stop: int) -> Floats:
        """(dates, levels): the empirical VaR of the `window` returns before each one-period forecast."""
        timeline, window, pieces = self._timeline, self._request.window, []
        for first, last in timeline.spans(start, stop, stop - start):
            origin = int(timeline.origins[first])
            losses = sign * timeline.known(first, origin - window, origin + last - first - 1).realized
            ranks = window - tail_size(window, self._p)[1]
            ranked = [
                ndimage.rank_filter(losses, rank, window, origin=-(window // 2)) for rank in ranks.tolist()
            ]
            pieces.append(np.array(ranked).T[: last - first])
        return np.concatenate(pieces)
