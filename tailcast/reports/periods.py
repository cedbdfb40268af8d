"""What one row of the data is, where its dates show it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailcast.backtesting.record import Record

_LATEST = 500
#: The least and the most days from one row to the next, the noun, and the rows in a year.
_CALENDAR = ((6, 8, "week", 52), (27, 33, "month", 12), (88, 94, "quarter", 4), (360, 370, "year", 1))


@dataclass(frozen=True)
class Period:
    noun: str = "period"
    #: None where the dates do not say.
    per_year: int | None = None

    @classmethod
    def of(cls, dates: Sequence[str] | None) -> "Period":
        """By the usual step between the latest dates. Daily rows are trading days, unless weekends have them."""
        # The rows of an undated fit have empty dates before its dated new ones.
        moments = np.array([date for date in (dates or ())[-_LATEST:] if date], dtype="datetime64[s]")
        if moments.size < 3:
            return cls()
        low, step, high = np.quantile(np.diff(moments) / np.timedelta64(1, "D"), [0.25, 0.5, 0.6])
        if low > 0.9 and high < 1.1:
            weekends = 1.0 - np.is_busday(moments.astype("datetime64[D]")).mean()
            return cls("day", 365 if weekends > 0.25 else 252)
        return next((cls(noun, n) for least, most, noun, n in _CALENDAR if least <= step <= most), cls())

    @classmethod
    def of_record(cls, record: Record) -> "Period":
        """Forecasts that are several periods apart do not show it."""
        return cls.of(record.dates) if record.horizon == 1 or record.overlap else cls()

    def count(self, periods: int) -> str:
        return f"{periods:,} {self.noun}{'s' * (periods != 1)}"

    def annualising(self, horizon: int) -> float | None:
        """What turns a volatility over this horizon into a year's, by the square root of time."""
        return self.per_year and (self.per_year / horizon) ** 0.5
