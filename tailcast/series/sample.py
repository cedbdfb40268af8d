"""The returns that a model sees, and how they combine across assets and periods."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailcast.errors import InputError
from tailcast.numerics.arrays import Floats, floats
from tailcast.specs.base import Notice
from tailcast.specs.data import ReturnType, Unit


@dataclass(frozen=True)
class Convention:
    unit: Unit = "decimal"
    return_type: ReturnType = "additive"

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
        """The return over two successive spans: their sum, or compounded. What is wiped out stays so."""
        if self.return_type != "simple":
            return so_far + latest
        growth = np.maximum(self.one + so_far, 0.0) * np.maximum(self.one + latest, 0.0)
        return growth / self.one - self.one


@dataclass(frozen=True, eq=False)
class Sample:
    """Finite returns, (rows, columns), oldest first. A portfolio returns to its weights every period."""

    returns: Floats
    columns: tuple[str, ...]
    weights: Floats
    convention: Convention = Convention()
    dates: tuple[str, ...] | None = None
    #: What was noticed in the data. Results repeat these.
    warnings: tuple[Notice, ...] = ()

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

    def name_row(self, row: int) -> str:
        return (self.dates and self.dates[row]) or f"position {row}"

    def rows(self, start: int, stop: int) -> "Sample":
        """A view of these rows, without dates, which models do not need."""
        # A backtest takes two of these for each day, and a frozen class's own constructor is slow.
        part = object.__new__(Sample)
        vars(part).update(vars(self), returns=self.returns[start:stop], dates=None, warnings=())
        if "portfolio" in vars(self):
            vars(part)["portfolio"] = self.portfolio[start:stop]
        return part

    def column(self, index: int) -> "Sample":
        """One asset alone, with weight 1."""
        returns = floats(self.returns[:, index : index + 1])
        return Sample(returns, (self.columns[index],), np.ones(1), self.convention, self.dates)

    def with_weights(self, weights: Floats) -> "Sample":
        return replace(self, weights=floats(weights))
