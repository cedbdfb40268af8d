"""Turns the cells of a date column into moments, by their shape or by a strptime pattern."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from tailcast.files.cells.grid import Column
from tailcast.files.cells.shapes import LONGEST, DateShape, Span, date_shape
from tailcast.files.context import refusal, shown
from tailcast.numerics.arrays import Bools, Floats, Ints

SECOND = 1_000_000
DAY = 86_400 * SECOND
ORDERS = ("dmy", "mdy", "ymd")
_BUDDHIST_ERA = 543
_EXCEL_1970 = 25_569
_FIRST, _LAST = (np.datetime64(day, "us").astype(np.int64) for day in ("1000-01-02", "9999-12-30"))
_EPOCH = datetime(1970, 1, 1)


@dataclass
class Moments:
    #: Microseconds since 1970, on the clock that the file shows.
    local: Ints
    valid: Bools
    #: Microseconds ahead of UTC.
    offset: Ints
    has_offset: Bools
    #: The cells that name a month but no day.
    monthly: Bools
    short_years: bool = False
    yearly: bool = False

    @classmethod
    def blank(cls, count: int) -> "Moments":
        local, offset = np.zeros((2, count), dtype=np.int64)
        valid, has_offset, monthly = np.zeros((3, count), dtype=bool)
        return cls(local, valid, offset, has_offset, monthly)


def date_format(option: str | None) -> str | None:
    """The option as an order, a pattern, `excel`, `unix` or `none`. DD/MM/YYYY is an order too."""
    # A pattern without a year would put every date in 1900.
    if option is None or re.search("%[YyGcx]", option):
        return option
    name = option.strip().lower()
    order = "".join(dict.fromkeys(re.sub(r"[-/. ]", "", name)))
    if name in ("excel", "unix", "none"):
        return name
    if order in ORDERS:
        return order
    raise refusal(
        "invalid_date_format",
        f"{shown(option)} is no date format. Set date_format=FORMAT to dmy, mdy, ymd, excel, unix, none, or "
        "a pattern with a year, such as %d/%m/%Y.",
        "date_format",
    )


def is_open(shape: str) -> bool:
    """Whether it takes an order to read dates of this shape."""
    form = date_shape(shape)
    return form.order is None if form else shape in ("99999999", "999999")


def by_shapes(column: Column, rows: Ints, order: str) -> Moments:
    """`order` serves the shapes that leave it open."""
    moments = Moments.blank(len(rows))
    for shape, positions in column.by_shape(rows):
        form = _compact(shape, order) or (date_shape(shape) if len(shape) <= LONGEST else None)
        if form:
            cells = np.array(column.texts(rows[positions]), dtype=f"U{len(shape)}")
            digits = cells.view(np.uint32).reshape(len(cells), -1).astype(np.int64) - ord("0")
            _fill(moments, positions, digits, form, order)
    return moments


def by_serial(cells: list[str], form: str) -> Moments:
    """Days since 1900 as spreadsheets count them, or Unix time in seconds or finer."""
    numbers = np.array([_serial(cell) for cell in cells])
    if form == "excel":
        micros = np.round((numbers - _EXCEL_1970) * 86_400) * SECOND
    else:
        largest = np.nanmax(np.abs(numbers), initial=0.0)
        micros = numbers * _epoch_unit(np.array(largest))
        # Vendors change their unit midway. The coarser stamps then fall in the first weeks of 1970, far from the rest.
        if not ((micros < 0) | ((micros > 1e7 * SECOND) & (micros < 1e8 * SECOND))).any():
            micros = np.where(
                (micros <= 1e7 * SECOND) & (numbers >= 1e8), numbers * _epoch_unit(numbers), micros
            )
    moments = Moments.blank(len(cells))
    moments.valid = (micros >= _FIRST) & (micros <= _LAST)
    moments.local = np.round(np.where(moments.valid, micros, 0)).astype(np.int64)
    return moments


def _epoch_unit(stamps: Floats) -> Floats:
    """In microseconds: the coarsest of s, ms, µs and ns that keeps a stamp before the year 2286."""
    return np.select([stamps < 1e10, stamps < 1e13, stamps < 1e16], [1e6, 1e3, 1.0], 1e-3)


def by_pattern(cells: list[str], pattern: str) -> Moments:
    moments = Moments.blank(len(cells))
    moments.short_years = "%y" in pattern
    moments.yearly = pattern == "%Y"
    moments.monthly[:] = not re.search("%[djaAwucx]", pattern)
    for position, cell in enumerate(cells):
        if moment := parse_pattern(cell, pattern):
            moments.valid[position] = True
            if (offset := moment.utcoffset()) is not None:
                moments.has_offset[position] = True
                moments.offset[position] = offset // timedelta(microseconds=1)
            moments.local[position] = (moment.replace(tzinfo=None) - _EPOCH) // timedelta(microseconds=1)
    return moments


def parse_pattern(cell: str, pattern: str) -> datetime | None:
    try:
        moment = datetime.strptime(cell, pattern)
        if "%y" in pattern:
            moment = moment.replace(year=int(_full_years(np.array(moment.year % 100))))
    except (ValueError, re.error):
        return None
    return moment if date(1000, 1, 2) <= moment.date() <= date(9999, 12, 30) else None


def _serial(cell: str) -> float:
    return float(cell.replace(",", ".")) if re.fullmatch(r"-?[0-9]{1,19}([.,][0-9]+)?", cell) else np.nan


def _compact(shape: str, order: str) -> DateShape | None:
    """Dates of digits alone. Beside ymd, dmy and mdy, the order may be ym or y."""
    sizes = {
        ("99999999", "ymd"): (4, 2, 2),
        ("99999999", "dmy"): (2, 2, 4),
        ("99999999", "mdy"): (2, 2, 4),
        ("999999", "ym"): (4, 2),
        **{("999999", full): (2, 2, 2) for full in ORDERS},
    }.get((shape, order))
    if not sizes:
        return None
    ends = np.cumsum(sizes).tolist()
    return DateShape(tuple(zip([0, *ends], ends, strict=False)), order)


def _full_years(years: Ints) -> Ints:
    """The latest year with these two digits that is not after next year."""
    latest = datetime.now(UTC).year + 1
    return latest - (latest - years) % 100


def _fill(moments: Moments, positions: Ints, digits: NDArray[np.int64], form: DateShape, order: str) -> None:
    def number(span: Span) -> Ints:
        return digits[:, span[0] : span[1]] @ 10 ** np.arange(span[1] - span[0] - 1, -1, -1)

    letters = form.order or order
    if letters == "dy" and order == "ymd" and form.fields[1][1] - form.fields[1][0] == 2:
        letters = "yd"
    if len(letters) != len(form.fields):
        return
    spans = dict(zip(letters, form.fields, strict=True))
    year, year_digits = number(spans["y"]), spans["y"][1] - spans["y"][0]
    if year_digits == 2:
        year, moments.short_years = _full_years(year), True
    year = np.where((year >= 2450) & (year < 2650), year - _BUDDHIST_ERA, year)
    month = number(spans["m"]) if "m" in spans else np.full_like(year, form.named_month)
    day = number(spans["d"]) if "d" in spans else np.ones_like(year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    valid = (
        (year > 1000) & (year < 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    )
    local = (first + day - 1) * DAY
    if clock := form.clock:
        hour, minute, second, hours, minutes = (
            number(clock.span(name)) if clock[name] else np.zeros_like(year)
            for name in ("hour", "minute", "second", "hours", "minutes")
        )
        valid &= (hour <= (12 if clock["half"] else 23)) & (minute < 60) & (second < 60) & (hours < 24)
        if clock["half"]:
            hour = hour % 12 + 12 * (clock["half"][0] in "pP")
        local += ((hour * 60 + minute) * 60 + second) * SECOND
        if clock["fraction"]:
            start, places = clock.start("fraction"), min(len(clock["fraction"]), 6)
            local += number((start, start + places)) * 10 ** (6 - places)
        moments.offset[positions] = (hours * 60 + minutes) * 60 * SECOND * (-1 if clock["sign"] == "-" else 1)
        moments.has_offset[positions] = bool(clock["sign"]) or (clock["zone"] or "").upper() in (
            "Z",
            "UTC",
            "GMT",
        )
    moments.local[positions], moments.valid[positions] = local, valid
    moments.monthly[positions] = "d" not in spans
