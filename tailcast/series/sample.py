"""The returns that a model sees, and how they combine across assets and periods."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from tailcast.errors import InputError
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.specs.base import Notice
from tailcast.specs.data import ReturnType, Unit

#: A portfolio that loses everything has no log return. It is taken to keep this share of its value.
REMNANT = 1e-4
#: Weights that add up to within this share of 1, or of 0, are taken to do so exactly.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Convention:
    unit: Unit = "decimal"
    return_type: ReturnType = "additive"
    #: What a portfolio's returns compound on, in the unit of its weights. See `Sample.holding`.
    base: float = field(default=1.0, compare=False)

    @property
    def per_column(self) -> "Convention":
        """For one column's own returns, whatever the portfolio."""
        return Convention(self.unit, self.return_type)

    @property
    def one(self) -> float:
        """A return of 100% in this unit."""
        return 100.0 if self.unit == "percent" else 1.0

    def across_assets(self, returns: Floats, weights: Floats) -> Floats:
        """Over the last axis: Σ wᵢrᵢ, or for log returns ln(1 + Σ wᵢ(exp rᵢ − 1)), −inf where all is lost."""
        if weights.size == 1 and weights[0] == 1.0:
            return returns[..., 0].copy()
        if self.return_type != "log":
            # Not a matrix product, whose rounding depends on the number of rows.
            return np.einsum("...i,i->...", returns, weights)
        with np.errstate(divide="ignore", over="ignore"):
            simple = np.einsum("...i,i->...", np.expm1(returns / self.one), weights)
            return self.one * np.log1p(np.maximum(simple, -1.0))

    def chain(self, so_far: Floats, latest: Floats) -> Floats:
        """The return over two successive spans. What is wiped out stays so.

        Additive returns add. Simple ones compound on the base B: B (1 + a/B)(1 + b/B) − B. Log ones do so as
        simple ones, which for B = 1 is their sum.
        """
        if self.return_type == "additive" or (self.return_type == "log" and self.base == 1.0):
            return so_far + latest
        if self.return_type == "simple":
            return _compound(so_far, latest, self.one * self.base)
        simple = _compound(np.expm1(so_far / self.one), np.expm1(latest / self.one), self.base)
        return self.one * np.log1p(np.maximum(simple, REMNANT - 1.0))

    def opposite(self, returns: Floats) -> Floats:
        """The other side of the same trade: −r, or in logs ln(2 − exp r)."""
        if self.return_type != "log":
            return 0.0 - returns
        with np.errstate(over="ignore"):
            return self.one * np.log1p(np.maximum(-np.expm1(returns / self.one), REMNANT - 1.0))


def _compound(so_far: Floats, latest: Floats, base: float) -> Floats:
    left = np.maximum if base > 0 else np.minimum
    return left(base + so_far, 0.0) * left(base + latest, 0.0) / base - base


@dataclass(frozen=True, eq=False)
class Sample:
    """Finite returns, (rows, columns), oldest first. A portfolio returns to its proportions every period.

    A model forecasts `portfolio`, of `weights`, and joins periods with `convention.chain`. What is held is
    `positions`, whose return is `realized`; `predictive.held` turns the one's law into the other's.
    """

    returns: Floats
    columns: tuple[str, ...]
    weights: Floats
    convention: Convention = Convention()
    dates: tuple[str, ...] | None = None
    #: What was noticed in the data. Results repeat these.
    warnings: tuple[Notice, ...] = ()
    #: −1 where the opposite of `weights` is held.
    direction: float = 1.0
    constant_leverage: bool = False
    from_prices: bool = False
    #: For a model that fills in history: each column's first row with a return. Before it the returns are 0.
    #: None if all have the first.
    starts: Ints | None = None
    #: Of the one series that is held, for a model that uses them: see `series.measures`.
    measures: dict[str, Floats] = field(default_factory=dict)
    #: Each intraday bar's place in its day. See `time_of_day.slots_of`.
    slots: Ints | None = None
    #: Columns that the model reads as they stand: a value for each row, NaN where it is missing.
    regressors: dict[str, Floats] = field(default_factory=dict)
    #: The request's columns that are not held and not modelled.
    left_out: tuple[str, ...] = ()

    @classmethod
    def of(cls, returns: Floats, convention: Convention | None = None) -> "Sample":
        """Equally weighted, from a vector or a matrix."""
        matrix = floats(returns).reshape(len(returns), -1)
        count = matrix.shape[1]
        names = tuple(f"asset{i + 1}" for i in range(count))
        return cls(matrix, names, np.full(count, 1.0 / count), convention or Convention())

    def __len__(self) -> int:
        return len(self.returns)

    @cached_property
    def portfolio(self) -> Floats:
        """The portfolio's own return in each row."""
        combined = self.convention.across_assets(self.returns, self.weights)
        if not np.isfinite(combined).all():
            row = int(np.argmin(np.isfinite(combined)))
            raise InputError(
                "portfolio_ruined",
                f"The portfolio has no finite log return at {self.name_row(row)}: it loses all its value, or "
                "overflows. Check data.unit and the weights, or use simple returns.",
                ("portfolio", "weights"),
            )
        return floats(combined)

    @property
    def positions(self) -> Floats:
        """The weights as they were sent."""
        return self.direction * self.weights + 0.0

    @property
    def realized(self) -> Floats:
        """The return on `positions` in each row."""
        return self.as_held(self.portfolio)

    def as_held(self, returns: Floats) -> Floats:
        """From returns on `weights`, over any span, to those on `positions`."""
        return returns if self.direction > 0 else self.convention.opposite(returns)

    @property
    def gross(self) -> float:
        total = math.fsum(np.abs(self.weights).tolist())
        return 1.0 if abs(total - 1.0) < _ROUNDING else total

    @property
    def bounds(self) -> tuple[float, float]:
        """Of the simple return on `weights` over any span, where they are all on the side of the base."""
        base = self.convention.base
        if (self.weights * base).min() < 0:
            return -np.inf, np.inf
        most = self.convention.one * max(self.gross, abs(base))
        return (-most, np.inf) if base > 0 else (-np.inf, most)

    def holding(self, positions: Floats, direction: float | None = None) -> "Sample":
        """With these weights, in the form that makes risk independent of how they were written.

        A portfolio compounds on its gross exposure in the direction of its net; or, at constant leverage, on
        a value of 1. Unless `direction` is given, one that is net short reaches the model as its opposite,
        for models tell falls from rises.
        """
        raw = replace(self, weights=floats(positions))
        net = math.fsum(raw.weights.tolist())
        if abs(net) <= _ROUNDING * raw.gross:
            # Any rule serves that flips with the weights and ignores the order of the columns.
            held = [pair for pair in zip(self.columns, raw.weights.tolist(), strict=True) if pair[1]]
            net = min(held)[1] if held else 1.0
        side = math.copysign(1.0, net)
        direction = direction or side
        base = direction * (1.0 if self.constant_leverage else side * (raw.gross or 1.0))
        convention = replace(self.convention, base=base)
        return replace(
            self, weights=direction * raw.weights + 0.0, direction=direction, convention=convention
        )

    @property
    def own_rows(self) -> Ints:
        """How many returns each column has."""
        return np.full(len(self.columns), len(self)) - (0 if self.starts is None else self.starts)

    @property
    def first_held_row(self) -> int:
        """The first in which a held column has a return."""
        return 0 if self.starts is None else int(self.starts[self.weights != 0].min(initial=len(self)))

    def name_row(self, row: int) -> str:
        return (self.dates and self.dates[row]) or f"position {row}"

    def rows(self, start: int, stop: int) -> "Sample":
        """A view of these rows, without dates, which models do not need."""
        # A backtest takes two of these for each day, and a frozen class's own constructor is slow.
        part = object.__new__(Sample)
        fields = vars(self).copy()
        fields["returns"], fields["dates"], fields["warnings"] = self.returns[start:stop], None, ()
        object.__setattr__(part, "__dict__", fields)
        if self.measures:
            fields["measures"] = {name: values[start:stop] for name, values in self.measures.items()}
        if self.starts is not None:
            fields["starts"] = np.clip(self.starts - start, 0, len(part))
        if self.slots is not None:
            fields["slots"] = self.slots[start:stop]
        if self.regressors:
            fields["regressors"] = {name: values[start:stop] for name, values in self.regressors.items()}
        if "portfolio" in fields:
            fields["portfolio"] = self.portfolio[start:stop]
        return part

    def take(self, rows: Ints) -> "Sample":
        """These rows, in this order. The columns' histories must be of one length."""
        slots = None if self.slots is None else self.slots[rows]
        regressors = {name: values[rows] for name, values in self.regressors.items()}
        measures = {name: values[rows] for name, values in self.measures.items()}
        return replace(
            self,
            returns=self.returns[rows],
            measures=measures,
            regressors=regressors,
            slots=slots,
            dates=None,
            warnings=(),
        )

    def column(self, index: int) -> "Sample":
        """One asset alone, with weight 1."""
        returns = floats(self.returns[:, index : index + 1])
        return Sample(returns, (self.columns[index],), np.ones(1), self.convention.per_column, self.dates)

    def with_weights(self, weights: Floats) -> "Sample":
        """As a model is to see them. For a caller's weights use `holding`."""
        return replace(self, weights=floats(weights))
