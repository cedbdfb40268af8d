"""Reads a column of dates: settles the order of day and month, and whether times matter."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tailcast.files.cells.grid import Column, Grid
from tailcast.files.cells.moments import (
    DAY,
    ORDERS,
    SECOND,
    Moments,
    by_pattern,
    by_serial,
    by_shapes,
    is_open,
)
from tailcast.files.context import Context, refusal, shown
from tailcast.numerics.arrays import Ints

Resolution = Literal["Y", "M", "D", "s", "us"]
_ORDER_NAMES = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
#: With nearly as many days as rows, a table is daily, and a second row on one day is a duplicate.
_DAILY_SHARE = 0.9


@dataclass(frozen=True)
class Dates:
    #: Microseconds since 1970.
    moments: Ints
    resolution: Resolution


def as_text(moments: Ints, resolution: Resolution) -> list[str]:
    width = {"Y": 7, "M": 7, "D": 10, "s": 19, "us": 26}[resolution]
    rounded = moments.astype("datetime64[us]").astype(f"datetime64[{resolution}]")
    return list(map(bytes.decode, rounded.astype(f"S{width}").tolist()))


def distinct(moments: Ints) -> Ints:
    """As np.unique, whose hashing is far slower than sorting what is in order already."""
    ordered = np.sort(moments, kind="stable")
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def read_moments(grid: Grid, column: Column, rows: Ints, form: str | None, context: Context) -> Moments:
    """`form` is an order, `ym`, `excel`, `unix` or a pattern; without one, the order is found."""
    if form in ("excel", "unix"):
        moments = by_serial(column.texts(rows), form)
        context.note(
            f"Dates are {'spreadsheet serial numbers' if form == 'excel' else 'Unix times, in UTC'}."
        )
    elif form and "%" in form:
        moments = by_pattern(column.texts(rows), form)
        if not moments.valid.any() and grid.source == "workbook":  # The pattern is how the sheet shows them.
            moments = _by_order(grid, column, rows, None, context)
    else:
        moments = _by_order(grid, column, rows, form, context)
    if not moments.valid.all():
        raise invalid_date(grid, column, rows[moments.valid.argmin()], context)
    if moments.short_years:
        context.note("Years of two digits are taken to lie in the last hundred years.")
    return moments


def invalid_date(grid: Grid, column: Column, row: int, context: Context) -> Exception:
    cell, where, given = column.text(row), grid.name_row(row), context.options.date_format
    if not cell:
        return refusal(
            "invalid_date", f"There is a value but no date in {where}. Add the date, or delete it."
        )
    form = f"in the form {shown(given)}" if given else "like the others, or in any known form"
    return refusal(
        "invalid_date",
        f"{shown(cell)} in {where} is not a date {form}. Correct it, or set date_format=FORMAT to a pattern "
        "such as %d/%m/%Y (or to none, for rows that are oldest first).",
        "date_format",
    )


def _by_order(grid: Grid, column: Column, rows: Ints, order: str | None, context: Context) -> Moments:
    shapes, ids = column.shapes
    is_open_shape = np.array([is_open(shape) for shape in shapes])[ids[rows]]
    if not is_open_shape.any() or order == "ym":
        return by_shapes(column, rows, order or "dmy")
    readings = {each: by_shapes(column, rows, each) for each in ([order] if order else ORDERS)}
    order = _choose_order(grid, column, rows, readings)
    moments = readings[order]
    context.note(f"Dates are in the order {_ORDER_NAMES[order]}.")
    if moments.valid.all() and not is_open_shape.all() and _turns(moments):
        row = rows[np.argmax(is_open_shape != is_open_shape[0])]
        raise refusal(
            "invalid_date",
            f"The dates are out of order and in two forms: {shown(column.text(rows[0]))} in "
            f"{grid.name_row(rows[0])} and {shown(column.text(row))} in {grid.name_row(row)}. A spreadsheet "
            "may have swapped day and month in some. Export them again in one form.",
        )
    return moments


def _choose_order(grid: Grid, column: Column, rows: Ints, readings: dict[str, Moments]) -> str:
    possible = [order for order, moments in readings.items() if moments.valid.all()]
    if not possible:  # The caller names the first row that the best order cannot read.
        return max(readings, key=lambda order: int(readings[order].valid.sum()))
    if "ymd" in possible and len(possible) > 1:
        # 15/03/21 may start with its year. The wrong reading jumps back at the end of each month.
        turns = {order: _turns(readings[order]) for order in possible}
        year_first, year_last = turns.pop("ymd"), min(turns.values())
        if year_first > 2 * year_last:
            possible.remove("ymd")
        elif year_last > 2 * year_first:
            return "ymd"
    first = readings[possible[0]]
    for other in possible[1:]:
        differs = first.local != readings[other].local
        if differs.any():
            at = int(differs.argmax())
            one, two = as_text(np.array([first.local[at], readings[other].local[at]]), "D")
            raise refusal(
                "ambiguous_date",
                f"{shown(column.text(rows[at]))} in {grid.name_row(rows[at])} may be {one} or {two}, and no "
                f"other row tells. Set date_format={possible[0]} for the first or date_format={other} for "
                "the second.",
                "date_format",
                possible,
            )
    return possible[0]


def _turns(moments: Moments) -> int:
    """The steps that go against the main direction."""
    steps = np.diff(moments.local)
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def resolve(
    grid: Grid, column: Column, rows: Ints, moments: Moments, runs: list[Ints], context: Context
) -> Dates:
    """`runs` holds the positions of each series. Where each has one value a day, its time does not matter."""
    if moments.monthly.all():
        return Dates(moments.local, "Y" if moments.yearly else "M")
    if moments.monthly.any():
        rarer = moments.monthly if moments.monthly.mean() <= 0.5 else ~moments.monthly
        raise invalid_date(grid, column, rows[rarer.argmax()], context)
    days = moments.local // DAY * DAY
    if (days == moments.local).all():
        return Dates(days, "D")
    day_count, moment_count = (sum(len(distinct(at[run])) for run in runs) for at in (days, moments.local))
    if day_count >= _DAILY_SHARE * moment_count:
        context.note("There is one row a day, so the times are left out.")
        for run in runs if len(runs) > 1 else ():
            days[run] = _trading_days(moments.local[run], context)
        return Dates(days, "D")
    if moments.has_offset.any():
        if not moments.has_offset.all():
            row = rows[moments.has_offset.argmin()]
            raise refusal(
                "invalid_date",
                f"{shown(column.text(row))} in {grid.name_row(row)} has no offset from UTC, but other times "
                "have one. Give all or none an offset.",
            )
        context.note("Times are converted to UTC.")
    return Dates(moments.local - moments.offset, "us" if (moments.local % SECOND).any() else "s")


def _trading_days(moments: Ints, context: Context) -> Ints:
    """In UTC, the midnight that stamps an eastern market's Monday falls on Sunday."""
    written, nearest = moments // DAY, (moments + DAY // 2) // DAY
    on_sundays, on_weekends = (written + 3) % 7 == 6, (nearest + 3) % 7 >= 5
    if on_sundays.any() and not on_weekends.any():
        context.note("Series that are stamped on the evening before are moved to their trading day.")
        return nearest * DAY
    return written * DAY
