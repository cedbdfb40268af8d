"""What every model type provides. Forecasts, backtests, scores and ensembles use nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from tailcast.numerics.arrays import Floats, Ints, nullable
from tailcast.numerics.parameter import Parameter
from tailcast.predictive.base import Predictive
from tailcast.predictive.held import held
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice
from tailcast.specs.fits import FitResult, FitSeries, Matrix

SpecT = TypeVar("SpecT")


@dataclass(frozen=True)
class Simulation:
    """A date's draws depend on these alone, never on which other dates are forecast with it."""

    paths: int = 100_000
    seed: int = 0


@dataclass(frozen=True)
class Tails:
    """Those whose contributions will be asked for, which a simulation can then find as it goes."""

    #: The greatest tail probability.
    p: float
    uppers: tuple[bool, ...]


#: It leaves the hit rate of a 99% VaR unsure by 7% of itself, against 45% for a count over 500 days.
HINDCAST = Simulation(paths=20_000)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Equally likely joint outcomes of the columns, each held over one horizon."""

    #: (columns, scenarios). For simple returns, each column's own compounded return; else its sum.
    returns: Floats
    #: The row of the sample that each one replays. None where they are simulated.
    rows: Ints | None = None


class Model(ABC, Generic[SpecT]):
    """An estimated model. It never changes, and it holds parameters, not data.

    Each method that takes a `sample` gets one that begins with the `observations` rows that the model was
    estimated on. Further rows are new observations, to be filtered through the same parameters. Its weights
    may differ from those at estimation.
    """

    #: The most columns that it takes; None for a model of the portfolio's own return.
    max_columns: ClassVar[int | None] = None
    #: If it takes histories of unequal length (`Sample.starts`), the fewest returns that a held column needs.
    shortest_history: ClassVar[int | None] = None
    #: For the catalogue, under their full names.
    parameter_table: ClassVar[tuple[Parameter, ...]] = ()

    spec: SpecT
    observations: int

    @classmethod
    @abstractmethod
    def minimum_observations(cls, spec: SpecT, columns: int) -> int:
        """The shortest sample that `estimate` is given."""

    @classmethod
    def validate(cls, spec: SpecT, sample: Sample) -> None:
        """Raises InputError for what no window of this sample could mend. Quick: it runs before queueing."""

    @classmethod
    def is_multivariate(cls, spec: SpecT) -> bool:
        """Whether it models the columns, and so takes new weights and gives contributions."""
        return cls.max_columns is not None

    @classmethod
    def has_density(cls, spec: SpecT, sample: Sample) -> bool:
        """Whether its one-period law of this portfolio has a closed-form density."""
        return cls.forecast_seconds(spec, sample, 1, 1000) == 0

    @classmethod
    def uses_measures(cls, spec: SpecT) -> bool:
        """Whether its samples are to have the `measures` that the data holds."""
        return False

    @classmethod
    def unweighted_columns(cls, spec: SpecT) -> tuple[str, ...]:
        """Columns that explain and are not held, unless the weights name them."""
        return ()

    @classmethod
    def regressor_columns(cls, spec: SpecT) -> tuple[str, ...]:
        """Those of them that it reads as they stand, from `Sample.regressors`, and not as returns."""
        return ()

    @classmethod
    @abstractmethod
    def fit_seconds(cls, spec: SpecT, observations: int, columns: int) -> float:
        """The rough cost of one estimate. It sizes a backtest's parts and bounds a request's work."""

    @classmethod
    @abstractmethod
    def forecast_seconds(cls, spec: SpecT, sample: Sample, horizon: int, paths: int) -> float:
        """The rough cost of simulating one date's forecast; exactly 0 if it needs no simulation."""

    @classmethod
    def horizons_seconds(cls, spec: SpecT, sample: Sample, horizons: Sequence[int], paths: int) -> float:
        """The same for `predict_horizons`."""
        return sum(cls.forecast_seconds(spec, sample, horizon, paths) for horizon in horizons)

    @classmethod
    @abstractmethod
    def estimate(cls, spec: SpecT, sample: Sample, warm: Self | None = None) -> Self:
        """Reaches an optimum or raises FitError. `warm` is the previous window's fit, as a hint."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Plain, finite JSON, with no meaning in the order of keys. Every later release must read it."""

    @classmethod
    @abstractmethod
    def restore(cls, spec: SpecT, state: dict[str, Any]) -> Self:
        """The model that `state` came from, giving identical numbers."""

    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """The estimates by name, for a backtest's record of each refit."""

    @abstractmethod
    def summary(self, sample: Sample) -> FitResult:
        """With standard errors, diagnostics and warnings, on exactly the estimation sample."""

    def warnings(self) -> list[Notice]:
        """Those of the summary's warnings that cost nothing to find. A backtest counts them over refits."""
        return []

    @abstractmethod
    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        """For each of the increasing origins t, the law of the portfolio's return over rows t to t + horizon − 1.

        It rests on the rows before t alone. An origin is anything from `first_origin` to len(sample).
        The portfolio is that of `sample.weights`, and its periods are joined by `sample.convention.chain`.
        """

    def predict_horizons(
        self, sample: Sample, horizons: Sequence[int], simulation: Simulation, tails: Tails | None = None
    ) -> Iterator[Predictive]:
        """What `predict` gives after the sample, for each horizon. A type may find them all in one simulation."""
        return (self.predict(sample, np.array([len(sample)]), horizon, simulation) for horizon in horizons)

    def hindcast(self, sample: Sample, origins: Ints) -> Predictive:
        """The one-period laws of hundreds of past rows, whose quantiles every forecast checks itself against.

        A type for which that is slow gives a quick approximation, such as `Rescaled.like`.
        """
        return self.predict(sample, origins, 1, HINDCAST)

    def scenarios(
        self, sample: Sample, horizons: Sequence[int], simulation: Simulation, differences: Sequence[int] = ()
    ) -> list[Scenarios]:
        """A multivariate model's outcomes after the sample, for each horizon, whatever the weights.

        The columns at the positions in `differences` hold changes of a rate, which add up and have no floor.
        A horizon's scenarios do not depend on which other horizons are asked for.
        """
        raise NotImplementedError(f"{type(self).__name__} models no columns")

    @property
    def first_origin(self) -> int:
        return 0

    def correlation(self, sample: Sample) -> Matrix | None:
        """A multivariate model's forecast for the period after the sample."""
        return None

    def series(self, sample: Sample) -> FitSeries:
        """The one-period forecast of each row of the estimation sample."""
        realized, first = sample.realized, self.first_origin
        values = np.full((3, len(sample)), np.nan)
        # In blocks: an empirical law holds a whole sample for each date.
        for start in range(first, len(sample), 500):
            origins = np.arange(start, min(start + 500, len(sample)))
            law = held(self.predict(sample, origins, 1, Simulation(paths=2000)), sample)
            values[:, origins] = law.mean, law.volatility, law.cdf(realized[origins, None])[:, 0]
        reason = f"The first {first} rows have too little history for a forecast." if first else None
        return FitSeries(**filtered_fields(realized, *values), dates=sample.dates, reason=reason)


def filtered_fields(realized: Floats, mean: Floats, volatility: Floats, pit: Floats) -> dict[str, Any]:
    """The fields of a FilteredSeries."""
    with np.errstate(divide="ignore", invalid="ignore"):
        residuals = (realized - mean) / volatility
    arrays = {
        "realized": realized,
        "mean": mean,
        "volatility": volatility,
        "residuals": residuals,
        "pit": pit,
    }
    return {name: nullable(values) for name, values in arrays.items()}
