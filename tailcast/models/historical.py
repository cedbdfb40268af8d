"""The `historical` model type: the latest returns are the forecast."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailcast.errors import InputError
from tailcast.models.base import Model, Scenarios, Simulation
from tailcast.models.checks import describe, require_variation, stale_warnings
from tailcast.models.multivariate.scenarios.tail_weights import scenario_weights
from tailcast.models.simulation import blocks
from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.base import Predictive
from tailcast.predictive.interpolated import Interpolated
from tailcast.series.sample import Convention, Sample
from tailcast.specs.fits import FitResult
from tailcast.specs.models import HistoricalSpec

_FEWEST_OUTCOMES = 10
#: Scenarios are built this many values at a time, which stay in the processor's cache.
_VALUES_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class Historical(Model[HistoricalSpec]):
    spec: HistoricalSpec
    observations: int

    @classmethod
    def minimum_observations(cls, spec: HistoricalSpec, columns: int) -> int:
        return spec.lookback

    @classmethod
    def is_multivariate(cls, spec: HistoricalSpec) -> bool:
        return True

    @classmethod
    def has_density(cls, spec: HistoricalSpec, sample: Sample) -> bool:
        return False

    @classmethod
    def fit_seconds(cls, spec: HistoricalSpec, observations: int, columns: int) -> float:
        return 3e-4 + 2e-7 * spec.lookback

    @classmethod
    def forecast_seconds(cls, spec: HistoricalSpec, sample: Sample, horizon: int, paths: int) -> float:
        return 1e-8 * paths * (horizon + 4) if _Replay.of(spec, horizon, Simulation(paths)).drawn else 0.0

    @classmethod
    def estimate(cls, spec: HistoricalSpec, sample: Sample, warm: Self | None = None) -> Self:
        require_variation(sample.portfolio[-spec.lookback :])
        return cls(spec, len(sample))

    def state(self) -> dict[str, Any]:
        return {"observations": self.observations}

    @classmethod
    def restore(cls, spec: HistoricalSpec, state: dict[str, Any]) -> Self:
        return cls(spec, state["observations"])

    def parameters(self) -> dict[str, float]:
        return {}

    def summary(self, sample: Sample) -> FitResult:
        lookback = self.spec.lookback
        return FitResult(
            model=self.spec,
            observations=self.observations,
            reason="Historical simulation has no parameters and no likelihood.",
            warnings=stale_warnings(describe(sample.portfolio[-lookback:]), lookback),
        )

    @property
    def first_origin(self) -> int:
        return self.spec.lookback

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        return _Replayed(self.spec, _Replay.of(self.spec, horizon, simulation), sample, origins)

    def scenarios(
        self, sample: Sample, horizons: Sequence[int], simulation: Simulation, differences: Sequence[int] = ()
    ) -> list[Scenarios]:
        """A scenario of several overlapping periods has the row of its last."""
        first = len(sample) - self.spec.lookback
        window, summed = np.ascontiguousarray(sample.returns[first:].T), list(differences)
        found = []
        for horizon in horizons:
            replay = _Replay.of(self.spec, horizon, simulation)
            returns = replay.outcomes(window, sample.convention.per_column)
            if summed:
                returns[summed] = replay.outcomes(window[summed], Convention())
            rows = None if replay.drawn else np.arange(len(sample) - replay.size, len(sample))
            found.append(Scenarios(returns, rows))
        return found


@dataclass(frozen=True)
class _Replay:
    """Which rows of a window make each outcome over one horizon."""

    lookback: int
    #: Rows in an outcome, and what their return is then multiplied by.
    periods: int
    stretch: float = 1.0
    #: None where the rows are successive ones.
    drawn: Simulation | None = None

    @classmethod
    def of(cls, spec: HistoricalSpec, horizon: int, simulation: Simulation) -> "_Replay":
        if horizon == 1 or spec.horizon_method == "square_root":
            return cls(spec.lookback, 1, math.sqrt(horizon))
        if spec.horizon_method == "resampled":
            return cls(spec.lookback, horizon, drawn=simulation)
        if spec.lookback < (least := horizon + _FEWEST_OUTCOMES - 1):
            raise InputError(
                "too_few_observations",
                f"Overlapping returns over {horizon} periods need a lookback of at least {least}, not "
                f"{spec.lookback}. For 250 of them, send {horizon + 249}.",
                ("model", "lookback"),
            )
        return cls(spec.lookback, horizon)

    @property
    def size(self) -> int:
        return self.drawn.paths if self.drawn else self.lookback - self.periods + 1

    def blocks(self) -> Iterator[tuple[slice, list[Ints]]]:
        """Some of the outcomes, and their rows in each period."""
        if self.drawn is None:
            yield slice(0, self.size), [np.arange(i, i + self.size) for i in range(self.periods)]
            return
        for paths, rng in blocks(self.drawn):
            count, small = paths.stop - paths.start, np.min_scalar_type(self.lookback)
            yield paths, [rng.integers(self.lookback, size=count).astype(small) for _ in range(self.periods)]

    def so_far(self, windows: Floats, rows: list[Ints], convention: Convention) -> Iterator[Floats]:
        """The return up to each period, (windows, outcomes)."""
        total = windows.take(rows[0], axis=1)
        if self.stretch != 1.0:
            total = convention.chain(np.zeros(1), self.stretch * total)
        yield total
        for latest in rows[1:]:
            with np.errstate(over="ignore", invalid="ignore"):
                total = convention.chain(total, windows.take(latest, axis=1))
            yield total

    def outcomes(self, windows: Floats, convention: Convention) -> Floats:
        """(windows, outcomes), from (windows, lookback)."""
        outcomes = np.empty((len(windows), self.size))
        for paths, rows in self.blocks():
            step = max(_VALUES_AT_ONCE // rows[0].size, 1)
            for start in range(0, len(windows), step):
                some = slice(start, start + step)
                outcomes[some, paths] = deque(self.so_far(windows[some], rows, convention), maxlen=1)[0]
        return outcomes


class _Replayed(Interpolated):
    """The portfolio's outcomes in the window before each origin."""

    def __init__(self, spec: HistoricalSpec, replay: _Replay, sample: Sample, origins: Ints) -> None:
        self._replay, self._sample = replay, sample
        self._starts = origins - spec.lookback
        self._windows = sliding_window_view(sample.portfolio, spec.lookback)[self._starts]
        outcomes = replay.outcomes(self._windows, sample.convention)
        super().__init__(outcomes, "simulation" if replay.drawn else "empirical", spec.quantile)

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats]:
        p, sign = np.broadcast_to(p, (len(self), np.shape(p)[-1])), -1.0 if upper else 1.0
        found = [
            self._shares(date, self._weights(sign * row, p[date])) for date, row in enumerate(self._outcomes)
        ]
        shares = np.reshape(found, (len(self), 2, p.shape[1], -1))
        return shares[:, 0], shares[:, 1]

    def _weights(self, outcomes: Floats, p: Floats) -> Floats:
        """Of the outcomes: a row that gives each lower quantile, then one that gives each tail mean."""
        weights = scenario_weights(outcomes, p)(slice(None))
        # Those smooth the `rank` quantile over its neighbours, which suits draws but not real dates.
        if not self._replay.drawn or self.rule != "rank":
            weights[: p.size] = self.quantile_weights(outcomes, p)
        return weights

    def _shares(self, date: int, weights: Floats) -> Floats:
        """(measures, columns). Each period's change in an outcome is split in proportion to wᵢrᵢ."""
        replay, convention = self._replay, self._sample.convention
        returns = self._sample.returns[self._starts[date] :][: replay.lookback]
        if convention.return_type == "log":
            returns = convention.one * np.expm1(returns / convention.one)
        parts = returns * self._sample.weights
        gains, by_row = parts.sum(axis=1), np.zeros((len(weights), replay.lookback))
        for paths, every in replay.blocks():
            chosen = np.flatnonzero(weights[:, paths].any(axis=0))
            rows, before = [period[chosen] for period in every], np.zeros(1)
            for at, (after,) in zip(
                rows, replay.so_far(self._windows[date, None], rows, convention), strict=True
            ):
                ratio = np.divide(after - before, gains[at], out=np.ones(at.size), where=gains[at] != 0.0)
                np.add.at(by_row.T, at, (weights[:, paths][:, chosen] * ratio).T)
                before = after
        return by_row @ parts
