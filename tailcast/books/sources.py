"""Where a run's scenarios come from: a model that is estimated on its data, or a stored fit."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcast.books.filling import Completed, require_history
from tailcast.books.market import NONE, Market
from tailcast.errors import InputError, quote_names
from tailcast.forecasting.inputs import trades_throughout
from tailcast.models import registry
from tailcast.models.base import Model
from tailcast.models.filtered.history import FEWEST_RETURNS
from tailcast.numerics.arrays import Bools, Ints, floats
from tailcast.series.sample import Sample
from tailcast.specs.models import FilteredSpec, HistoricalSpec, ModelSpec


@dataclass(frozen=True, eq=False)
class Basis:
    """What a model is given. A mask has one value for each column of the market."""

    #: The last is the run's date.
    closes: Ints
    #: None if nothing is held and the model can take nothing else.
    sample: Sample | None
    #: The market's column behind each of the sample's.
    columns: Ints
    #: For each of the market's columns, the sample's that moves it; or NONE.
    slots: Ints
    lent: Bools
    inferred: Bools
    #: Whether columns that are not held were left out only because the model refused them.
    narrowed: bool = False


@dataclass(frozen=True, eq=False)
class Source(ABC):
    market: Market
    spec: ModelSpec

    def __post_init__(self) -> None:
        if not registry.model_type(self.spec.type).is_multivariate(self.spec):
            raise InputError(
                "run_needs_multivariate",
                f"A {self.spec.type} model sees one portfolio's own return, and a run needs every instrument's. "
                "Use filtered, historical, dcc, rbekk, copula or factor.",
                ("fit_id",) if isinstance(self, Fitted) else ("model", "type"),
            )

    @property
    def lookback(self) -> int | None:
        """Of a model that replays its latest rows, and takes any columns."""
        return self.spec.lookback if isinstance(self.spec, FilteredSpec | HistoricalSpec) else None

    @abstractmethod
    def closes(self, needed: Bools) -> Ints: ...

    @abstractmethod
    def bases(self, needed: Bools) -> Iterator[Basis]:
        """In order of preference. Each has every needed column."""

    @abstractmethod
    def model(self, sample: Sample, saved: dict[str, Any] | None) -> Model[Any]:
        """`saved` is a model that was estimated on this very sample."""

    @abstractmethod
    def estimation_seconds(self, sample: Sample) -> float:
        """Runs the model's quick checks too."""


class Estimated(Source):
    """The model takes the columns that are not held too, where it can, as it does in a forecast.

    Its scenarios then serve a trade in any of them.
    """

    def _with_factors(self, needed: Bools) -> Bools:
        explaining = registry.model_type(self.spec.type).unweighted_columns(self.spec)
        return needed | np.isin(self.market.names, explaining) if explaining and needed.any() else needed

    def closes(self, needed: Bools) -> Ints:
        needed = self._with_factors(needed)
        if self.lookback:
            return self.market.calendar(needed, self.lookback)[-self.lookback - 1 :]
        return self.market.calendar(needed, 0)

    def bases(self, needed: Bools) -> Iterator[Basis]:
        market, closes, needed = self.market, self.closes(needed), self._with_factors(needed)
        if closes.size < 2 and needed.any():
            message = f"{market.quote(needed)} has one price, and so no return. Send a history of prices."
            raise InputError("too_few_observations", message, ("data",))
        changes = market.changes(closes, needed)
        known = len(changes) - np.isnan(changes).sum(axis=0)
        short = known < min(FEWEST_RETURNS, len(changes))
        replaced = short & (market.proxies != NONE) & ~short[market.proxies]
        completed = Completed.of(market, changes)
        required = (needed & ~replaced) | (market.with_proxies(needed & replaced) & ~replaced)
        completed.require(required, ("positions",))

        def basis(modelled: Bools, narrowed: bool = False) -> Basis:
            columns = np.flatnonzero(modelled)
            slots = _slots(market, columns, replaced)
            sample = self._sample(completed, closes, columns) if columns.size else None
            inferred = np.asarray(completed.inferred.any(axis=0))
            return Basis(closes, sample, columns, slots, completed.lent > 0, inferred, narrowed)

        if self.lookback:
            wide = ~completed.too_short & ~replaced
        else:
            wide = required | self._sound(closes, known == len(changes))
        if len(changes) and (wide != required).any():
            yield basis(wide)
        yield basis(required, narrowed=bool((wide != required).any()))

    def _sound(self, closes: Ints, whole: Bools) -> Bools:
        """Those of these columns that a forecast would keep though they are not held."""
        table = self.market.table
        kept = np.isin(np.arange(len(table.matrix)), closes[not self.market.has_prices :])
        return np.array([flag and trades_throughout(table, i, kept) for i, flag in enumerate(whole.tolist())])

    def _sample(self, completed: Completed, closes: Ints, columns: Ints) -> Sample:
        market, returns = self.market, completed.changes
        returns = floats(returns if columns.size == returns.shape[1] else returns[:, columns])
        # No scenario depends on the weights, but a model refuses a portfolio that never moves.
        moving, weights = np.ptp(returns, axis=0) > 0.0, np.zeros(columns.size)
        weights[np.argmax(moving * (2 - market.rates[columns]))] = 1.0
        names, dates = tuple(market.names[column] for column in columns.tolist()), market.table.dates
        dates = dates and tuple(dates[close] for close in closes[1:].tolist())
        return Sample(returns, names, weights, market.convention, dates)

    def model(self, sample: Sample, saved: dict[str, Any] | None) -> Model[Any]:
        return registry.estimate(self.spec, sample) if saved is None else registry.load(saved)

    def estimation_seconds(self, sample: Sample) -> float:
        registry.validate(self.spec, sample)
        return registry.model_type(self.spec.type).fit_seconds(self.spec, len(sample), len(sample.columns))


@dataclass(frozen=True, eq=False)
class Fitted(Source):
    """The fit's own rows and columns, whatever is held."""

    fit: Model[Any]
    sample: Sample

    def closes(self, needed: Bools) -> Ints:
        market = self.market
        closes = market.calendar(np.isin(market.names, self.sample.columns), 0)
        if self.sample.dates and market.table.dates:
            closes = closes[closes <= market.table.dates.index(self.sample.dates[-1])]
        return closes[-(self.lookback or closes.size) - 1 :]

    def bases(self, needed: Bools) -> Iterator[Basis]:
        market = self.market
        columns = np.array([market.index[name] for name in self.sample.columns])
        window = min(len(self.sample), self.lookback or len(self.sample))
        known = np.zeros(needed.size, dtype=np.int64)
        known[columns] = np.minimum(self.sample.own_rows, window)
        short = known < min(FEWEST_RETURNS, window)
        replaced = short & (market.proxies != NONE) & ~short[market.proxies]
        slots = np.where(short & ~replaced, NONE, _slots(market, columns, replaced))
        require_history(
            market, needed & (slots == NONE) & np.isin(np.arange(needed.size), columns), ("positions",)
        )
        if (lacking := needed & (slots == NONE)).any():
            raise InputError(
                "unknown_instrument",
                f"The fit does not model {market.quote(lacking)}; it has {quote_names(self.sample.columns)}. Send "
                "data in place of fit_id, or name one of those in instruments.NAME.proxy.",
                ("fit_id",),
            )
        if market.has_prices and not market.in_price_differences:
            # As returns, a rate's changes cannot give its differences.
            if (rates := needed & market.rates).any():
                raise InputError(
                    "convention_mismatch",
                    f"The fit models the rate {market.quote(rates)} in returns, not in differences. Send data in "
                    "place of fit_id.",
                    ("fit_id",),
                )
            slots[market.rates] = NONE
        yield Basis(self.closes(needed), self.sample, columns, slots, replaced, ~short & (known < window))

    def model(self, sample: Sample, saved: dict[str, Any] | None) -> Model[Any]:
        return self.fit

    def estimation_seconds(self, sample: Sample) -> float:
        return 0.0


def _slots(market: Market, columns: Ints, replaced: Bools) -> Ints:
    slots = np.full(len(market.names), NONE)
    slots[columns] = np.arange(columns.size)
    return np.where(replaced, slots[market.proxies], slots)
