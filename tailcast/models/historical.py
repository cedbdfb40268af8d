"""The `historical` model type: the latest returns are the forecast."""

from dataclasses import dataclass
from typing import Any, Self

from numpy.lib.stride_tricks import sliding_window_view

from tailcast.models.base import Model, Simulation
from tailcast.models.checks import describe, require_variation, stale_warnings
from tailcast.models.simulation import simulate
from tailcast.numerics.arrays import Ints
from tailcast.predictive.base import Predictive
from tailcast.predictive.sampled import Sampled
from tailcast.series.sample import Sample
from tailcast.specs.fits import FitResult
from tailcast.specs.models import HistoricalSpec


@dataclass(frozen=True, eq=False)
class Historical(Model[HistoricalSpec]):
    spec: HistoricalSpec
    observations: int

    @classmethod
    def minimum_observations(cls, spec: HistoricalSpec, columns: int) -> int:
        return spec.lookback

    @classmethod
    def has_density(cls, spec: HistoricalSpec, sample: Sample) -> bool:
        return False

    @classmethod
    def fit_seconds(cls, spec: HistoricalSpec, observations: int, columns: int) -> float:
        return 3e-4 + 2e-7 * spec.lookback

    @classmethod
    def forecast_seconds(cls, spec: HistoricalSpec, sample: Sample, horizon: int, paths: int) -> float:
        return 0.0 if horizon == 1 else 1e-8 * paths * (horizon + 4)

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
        """Over several periods, each period's return is drawn anew from the same window."""
        lookback = self.spec.lookback
        windows = sliding_window_view(sample.portfolio, lookback)[origins - lookback]
        if horizon == 1:
            return Sampled(windows, "empirical")
        return simulate(
            lambda rng, count: rng.integers(lookback, size=count),
            lambda count: [window.take for window in windows],
            sample.convention,
            horizon,
            simulation,
        )
