"""Numbers and lists as a reader sees them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from tailcast.backtesting.verdict import listed
from tailcast.reports.periods import Period
from tailcast.series.sample import Convention, Sample

ABSENT = "–"


def number(value: float | None, digits: int = 4) -> str:
    """To this many significant digits, but never rounding a whole number."""
    if value is None:
        return ABSENT
    if value == 0:
        return "0"
    places = _places(value, digits)
    return _signed(f"{value:.{digits - 1}e}" if places is None else f"{value:,.{places}f}")


def decimals(value: float | None, places: int = 2) -> str:
    if value is None or abs(value) >= 1e15:
        return number(value)
    return _signed(f"{value:z,.{places}f}")


def share(value: float, places: int = 1) -> str:
    return f"{decimals(100 * value, places)}%"


def exact_share(value: float) -> str:
    """A level, or another share that the caller chose."""
    return f"{100 * value:.12g}%"


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else decimals(value, 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 or noun.endswith("s") else "s")


def some(names: Sequence[str], most: int = 8) -> str:
    return listed(names if len(names) <= most else [*names[:most], f"{len(names) - most:,} more"])


def shortened(shown: int, total: int, noun: str, which: str = "first") -> list[str]:
    """A note for what a page leaves out, if it does."""
    if shown >= total:
        return []
    return [f"These are the {which} {shown:,} of {total:,} {noun}. The API gives them all."]


def highest_first(tails: Sequence[Any]) -> list[Any]:
    """Things with a level and a side, in the order in which pages show them."""
    return sorted(tails, key=lambda tail: (-tail.level, tail.side))


def span(first: str | None, last: str | None) -> str:
    return f", {first} to {last}" if first and last else ""


class Footnotes:
    """Remarks under a table, each given once."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def mark(self, remark: str | None) -> str:
        return f" [{self._numbers.setdefault(remark, len(self._numbers) + 1)}]" if remark else ""

    def lines(self) -> list[str]:
        return [f"[{index}] {remark}" for remark, index in self._numbers.items()]


@dataclass(frozen=True)
class Scale:
    """How returns and losses are shown: in percent if they are shares of a value, else as they were sent."""

    #: None where nothing says what the numbers are, as in an evaluation.
    convention: Convention | None
    period: Period = field(default_factory=Period)
    currency: str | None = None

    @classmethod
    def of(cls, sample: Sample, currency: str | None = None) -> "Scale":
        return cls(sample.convention, Period.of(sample.dates), currency)

    def money(self, amount: float, like: float | None = None) -> str:
        """`like` sets the decimal places, so that a column's figures line up."""
        places = _places(like, 4) if like else None
        figure = number(amount) if places is None else decimals(amount, places)
        return f"{figure} {self.currency}" if self.currency else figure

    @property
    def in_percent(self) -> bool:
        # Additive decimals are the default for any list of numbers, and may be money.
        return self.convention not in (None, Convention("decimal", "additive"))

    @property
    def factor(self) -> float:
        return 100 / self.convention.one if self.convention and self.in_percent else 1.0

    @property
    def unit(self) -> str:
        return "%" if self.in_percent else "data's unit"

    @property
    def quantity(self) -> str:
        if self.convention and self.convention.return_type == "log":
            return "Log return"
        return "Return" if self.in_percent else "Return or P&L"

    @property
    def stored(self) -> str:
        """What parameters and mean losses, which are never rescaled, refer to."""
        if not (self.convention and self.in_percent):
            return "returns or P&L in the data's own unit"
        written = "percent" if self.convention.unit == "percent" else "decimals (0.01 is 1%)"
        return f"{self.convention.return_type} returns in {written}"

    def show(self, value: float | None, like: float | None = None) -> str:
        """`like` sets the decimal places, so that a column's figures line up."""
        if value is None:
            return ABSENT
        sign, digits = ("%", 3) if self.in_percent else ("", 4)
        places = _places(self.factor * like, digits) if like else None
        value *= self.factor
        return (number(value, digits) if places is None else decimals(value, places)) + sign


def _places(value: float, digits: int) -> int | None:
    """The decimal places that show this many digits; None if it is better written with an exponent."""
    power = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    return max(digits - 1 - power, 0) if -5 < power < 15 else None


def _signed(text: str) -> str:
    return text.replace("-", "−")
