"""What a test is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy.special import chdtrc

from tailcast.backtesting.battery.null import Hits, Null
from tailcast.backtesting.record import Record, TailRecord
from tailcast.numerics.arrays import Floats
from tailcast.specs.backtests import Finding, TestOptions

T = TypeVar("T")


class CannotRun(Exception):
    """The inputs do not allow this test. The message says what is missing."""


@dataclass(frozen=True)
class Outcome:
    statistic: float
    p_value: float
    exact_p_value: float
    #: What it would point to, if rejected.
    finding: Finding | None = None
    assumption: str | None = None


@dataclass(frozen=True, eq=False)
class Case:
    """One level and side of a record."""

    record: Record
    tail: TailRecord
    options: TestOptions
    _shared: dict[Any, Any] = field(default_factory=dict)

    @property
    def n(self) -> int:
        return len(self.record)

    @property
    def p(self) -> float:
        return self.tail.probability

    @cached_property
    def losses(self) -> Floats:
        return self.tail.losses(self.record.realized)

    @cached_property
    def hits(self) -> Hits:
        return Hits.of(self.tail.hits(self.record.realized))

    @property
    def count(self) -> int:
        return len(self.hits.positions)

    @property
    def count_finding(self) -> Finding:
        return "too_many_hits" if self.count > self.n * self.p else "too_few_hits"

    def null(self, count: int | None = None) -> Null:
        """Hits at the nominal rate, or exactly `count` of them."""
        return self._shared.setdefault(count, Null(self.n, self.p, self.options.seed, count))

    def shared(self, compute: Callable[["Case"], T]) -> T:
        """`compute(self)`, done once for all the tests that need it."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        return self._shared[compute]

    def require_hits(self, least: int) -> None:
        if self.count < least:
            raise CannotRun(
                f"It needs at least {least} hit{'s' * (least > 1)}, and there "
                f"{'is 1' if self.count else 'are none'}."
            )

    def require_mixed(self, least_hits: int = 1) -> None:
        self.require_hits(least_hits)
        if self.count == self.n:
            raise CannotRun("Every loss is a hit, so their timing says nothing.")


def require_forecasts(record: Record, least: int) -> None:
    if len(record) < least:
        raise CannotRun(f"With these lags it needs at least {least} forecasts, not {len(record)}.")


def require_pit(record: Record) -> Floats:
    if record.pit is None or not np.isfinite(record.pit).all():
        raise CannotRun("It needs `pit`, the forecast CDF at each realized return.")
    return record.pit


def chi_squared_p(statistic: float, degrees: float) -> float:
    return float(chdtrc(degrees, max(statistic, 0.0)))
