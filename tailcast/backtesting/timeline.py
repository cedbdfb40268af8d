"""When a backtest forecasts, refits and changes weights, and what it knows by then."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.models.registry import model_type
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample
from tailcast.series.weights import weight_changes
from tailcast.specs.backtests import BacktestRequest


class Timeline:
    """A position counts forecasts; an origin is the first row that a forecast is of."""

    def __init__(self, request: BacktestRequest, sample: Sample) -> None:
        window, horizon = request.window, request.horizon
        if (rows := len(sample) - sample.first_held_row) < window + horizon:
            raise InputError(
                "too_few_observations",
                f"A window of {window} and a horizon of {horizon} need at least {window + horizon} returns, "
                f"and there are {rows}. Send more data, or a smaller window.",
                ("window",),
            )
        self.sample, self._request = sample, request
        self.changes = weight_changes(request.portfolio.schedule, sample)
        step = 1 if request.overlap else horizon
        self.origins = np.arange(self._first_origin(step), len(sample) - horizon + 1, step)
        #: The first position under each set of weights.
        self._change_positions = self.origins.searchsorted([row for row, _ in self.changes]).tolist()
        #: The positions from which earlier estimates no longer serve: they are of another portfolio's return.
        self.fresh_starts: set[int] = set()
        if not model_type(request.model.type).is_multivariate(request.model):
            self.fresh_starts = {
                position
                for position in self._change_positions
                if 0 < position < len(self)
                and not np.array_equal(self._weights(position - 1), self._weights(position))
            }
        periods = (self.origins - self.origins[0]) // min(request.refit_every, len(sample))
        edges = {0, *(np.flatnonzero(np.diff(periods)) + 1).tolist(), *self.fresh_starts, len(self)}
        #: The positions that each refit serves, as (start, stop).
        self.refits = list(pairwise(sorted(edges)))
        if len(self.changes) == 1:
            if request.portfolio.schedule:
                self.sample = sample.holding(self.changes[0][1])
            self.sample.portfolio  # noqa: B018 - windows then share it, and an error in it names its date

    def _first_origin(self, step: int) -> int:
        """Among unequal histories: once the oldest held fills a window, and the youngest can be filled in."""
        sample, request = self.sample, self._request
        if sample.starts is None:
            return request.window
        held = np.array([weights != 0 for _, weights in self.changes])
        youngest = int(np.where(held[0], sample.starts, -1).argmax())
        shortest = model_type(request.model.type).shortest_history or 0
        first = max(sample.starts[held[0]].min() + request.window, sample.starts[youngest] + shortest)
        # In step with a model that begins where all have begun, so that the two can be compared.
        first += (sample.starts[held.any(axis=0)].max() + request.window - first) % step
        if first + request.horizon > len(sample):
            raise InputError(
                "history_too_short",
                f"The {sample.own_rows[youngest]} returns of {quote_names([sample.columns[youngest]])} leave no "
                f"date to forecast, since {shortest} are needed before the first. Give it a weight of 0.",
                ("portfolio", "weights"),
            )
        return int(first)

    def __len__(self) -> int:
        return self.origins.size

    def window(self, position: int) -> tuple[int, int]:
        """The rows that a refit at this position is estimated on."""
        origin = int(self.origins[position])
        return (origin - self._request.window if self._request.window_type == "rolling" else 0), origin

    def known(self, position: int, start: int, stop: int) -> Sample:
        """These rows, under the weights held at this position."""
        rows = self.sample.rows(start, stop)
        if len(self.changes) == 1:
            return rows
        return rows.holding(self._weights(position))

    def _weights(self, position: int) -> Floats:
        return self.changes[bisect_right(self._change_positions, position) - 1][1]

    def spans(self, start: int, stop: int, most: int) -> Iterator[tuple[int, int]]:
        """Cuts the positions into runs of one set of weights and a bounded length."""
        while start < stop:
            following = bisect_right(self._change_positions, start)
            end = min(stop, start + most, *self._change_positions[following : following + 1])
            yield start, end
            start = end

    def realized(self, start: int, stop: int) -> Floats:
        """The return over each forecast's horizon, under the weights held at its origin."""
        pieces = []
        for first, last in self.spans(start, stop, len(self)):
            origins = self.origins[first:last]
            rows = self.known(first, origins[0], origins[-1] + self._request.horizon)
            total = rows.portfolio[origins - origins[0]]
            for ahead in range(1, self._request.horizon):
                total = rows.convention.chain(total, rows.portfolio[origins - origins[0] + ahead])
            pieces.append(rows.as_held(total))
        return np.concatenate(pieces)
