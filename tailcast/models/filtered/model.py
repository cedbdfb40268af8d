"""The `filtered` model type: historical simulation, filtered column by column and then by common factor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tailcast.models.base import Model, Scenarios, Simulation
from tailcast.models.checks import require_variation, sample_warnings
from tailcast.models.filtered.history import FEWEST_RETURNS, History, fill_history, refuse_short
from tailcast.models.filtered.layers import Layers
from tailcast.models.filtered.outlook import Outlooks
from tailcast.models.filtered.portfolio import Replayed
from tailcast.models.filtered.recursion import GAMMA
from tailcast.models.filtered.tuning import TUNING, Tuning
from tailcast.numerics.arrays import Ints, floats
from tailcast.numerics.parameter import Parameter
from tailcast.predictive.base import Predictive
from tailcast.predictive.sampled import Sampled
from tailcast.series.sample import REMNANT, Sample
from tailcast.specs.fits import Estimate, FitResult
from tailcast.specs.models import FilteredSpec

_FEWEST_ROWS = 100
_WEIGHTS = ("portfolio", "weights")
#: A fit of more columns does not list each one's γ.
_MOST_LISTED = 150


@dataclass(frozen=True, eq=False)
class Filtered(Model[FilteredSpec]):
    parameter_table = tuple(
        Parameter(f"{part}.gamma", f"How much more a fall than a rise adds to {whose} volatility.", -1, 1, 0)
        for part, whose in (("column.<name>", "the column's"), ("component.<number>", "the component's"))
    )

    shortest_history = FEWEST_RETURNS

    spec: FilteredSpec
    observations: int
    tuning: Tuning
    layers: Layers

    @classmethod
    def minimum_observations(cls, spec: FilteredSpec, columns: int) -> int:
        return _FEWEST_ROWS

    @classmethod
    def validate(cls, spec: FilteredSpec, sample: Sample) -> None:
        if sample.starts is not None:
            short = (sample.weights != 0) & (sample.starts > 0) & (sample.own_rows < FEWEST_RETURNS)
            refuse_short(sample.columns, sample.own_rows, short, FEWEST_RETURNS, _WEIGHTS)

    @classmethod
    def is_multivariate(cls, spec: FilteredSpec) -> bool:
        return True

    @classmethod
    def has_density(cls, spec: FilteredSpec, sample: Sample) -> bool:
        return False

    @classmethod
    def fit_seconds(cls, spec: FilteredSpec, observations: int, columns: int) -> float:
        return 2e-3 + 1e-7 * min(observations, spec.lookback) * columns

    @classmethod
    def forecast_seconds(cls, spec: FilteredSpec, sample: Sample, horizon: int, paths: int) -> float:
        held = int(np.count_nonzero(sample.weights))
        return 0.0 if horizon == 1 else paths * horizon * (6e-8 + 2e-9 * held)

    @classmethod
    def estimate(cls, spec: FilteredSpec, sample: Sample, warm: Self | None = None) -> Self:
        history = _history(sample.rows(max(len(sample) - spec.lookback, 0), len(sample)), TUNING)
        window = floats(history.returns)
        layers = Layers.fit(window, TUNING)
        if not layers.columns.moving.any():
            require_variation(window[:, 0])
        return cls(spec, len(sample), TUNING, layers)

    def state(self) -> dict[str, Any]:
        return {"observations": self.observations, "tuning": self.tuning.state(), **self.layers.state()}

    @classmethod
    def restore(cls, spec: FilteredSpec, state: dict[str, Any]) -> Self:
        return cls(spec, state["observations"], Tuning.restore(state["tuning"]), Layers.restore(state))

    def parameters(self) -> dict[str, float]:
        gammas = self.layers.components.table[GAMMA].tolist()
        return {f"component.{number}.gamma": gamma for number, gamma in enumerate(gammas, 1)}

    def summary(self, sample: Sample) -> FitResult:
        values, window = self.parameters(), sample.portfolio[max(self.first_origin, sample.first_held_row) :]
        if len(sample.columns) <= _MOST_LISTED:
            gammas = zip(sample.columns, self.layers.columns.table[GAMMA].tolist(), strict=True)
            values |= {f"column.{name}.gamma": gamma for name, gamma in gammas}
        reason = "It is shrunk towards a prior, and has no standard error."
        return FitResult(
            model=self.spec,
            observations=self._dates,
            reason="Filtered historical simulation has no likelihood.",
            parameters={
                name: Estimate(value=value, at_bound=abs(value) == 1.0, reason=reason)
                for name, value in values.items()
            },
            warnings=self._window(sample).notices(sample.columns, sample.weights != 0)
            + sample_warnings(window),
        )

    @property
    def _dates(self) -> int:
        return min(self.observations, self.spec.lookback)

    @property
    def first_origin(self) -> int:
        return self.observations - self._dates

    def _window(self, sample: Sample) -> History:
        """Filled in from its own rows alone, so that later ones change nothing."""
        return _history(sample.rows(self.first_origin, self.observations), self.tuning)

    def outlooks(
        self, sample: Sample, differences: Sequence[int] = (), window: History | None = None
    ) -> Outlooks:
        """The columns' futures from every date. Their rows count from `first_origin`."""
        convention, window = sample.convention, window or self._window(sample)
        floor = np.full(
            len(sample.columns), -convention.one if convention.return_type == "simple" else -np.inf
        )
        floor[list(differences)] = -np.inf
        split = self.layers.split(np.vstack([window.returns, sample.returns[self.observations :]]))
        return Outlooks(split, self._dates, self.spec.mean == "zero", floor)

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        window = self._window(sample)
        window.require(sample.columns, sample.weights != 0, _WEIGHTS)
        notices = window.notices(sample.columns, sample.weights != 0)
        rows = origins - self.first_origin
        return Replayed(self.outlooks(sample, window=window), rows, sample, horizon, simulation, notices)

    def hindcast(self, sample: Sample, origins: Ints) -> Predictive:
        if sample.convention.return_type != "log":
            return super().hindcast(sample, origins)
        outlooks, rows = self.outlooks(sample), origins - self.first_origin
        linear = outlooks.weighted_days(rows, sample.weights)
        # As if the weights were all in one column, for which this is exact.
        size, one = sample.gross, sample.convention.one
        simple = size * np.expm1(linear / (one * size))
        return Sampled(one * np.log1p(np.maximum(simple, REMNANT - 1.0)), "empirical")

    def scenarios(
        self, sample: Sample, horizons: Sequence[int], simulation: Simulation, differences: Sequence[int] = ()
    ) -> list[Scenarios]:
        outlook = self.outlooks(sample, differences).before(len(sample) - self.first_origin)
        rows = np.arange(len(sample) - self._dates, len(sample))
        found = {1: Scenarios(floats(outlook.day().T), rows)} if 1 in horizons else {}
        for horizon, returns in outlook.held_over(set(horizons) - {1}, simulation).items():
            found[horizon] = Scenarios(returns)
        return [found[horizon] for horizon in horizons]


def _history(window: Sample, tuning: Tuning) -> History:
    returns = window.returns
    if window.starts is not None:
        returns = np.where(np.arange(len(window))[:, None] < window.starts, np.nan, returns)
    history = fill_history(returns, window.convention, filling=tuning.filling)
    if history.too_short.any():
        # A few returns among zeros would only bend the components.
        history.returns[:, history.too_short] = 0.0
    return history
