"""Puts series in the order of time, with each date once, and joins them on their dates."""

from dataclasses import dataclass

import numpy as np

from tailcast.files.cells.grid import Grid
from tailcast.files.context import Context, counted, refusal, shown
from tailcast.files.meaning.date_order import Dates, as_text, distinct
from tailcast.numerics.arrays import Floats, Ints

_MOST_REPEATED = 0.1


@dataclass(frozen=True)
class Part:
    """Series that share their dates, in the order of the file."""

    names: list[str]
    #: (rows, series).
    matrix: Floats
    dates: Dates
    #: Where each row is in the grid.
    rows: Ints


def join(grid: Grid, parts: list[Part], context: Context) -> tuple[Floats, Dates]:
    """One row for each date that any part has, oldest first, with the parts' columns side by side."""
    resolutions = {part.dates.resolution for part in parts}
    if len(resolutions) > 1 and resolutions != {"s", "us"}:
        raise refusal(
            "ambiguous_columns",
            "The series do not have one frequency: their dates are a mix of years, months, days and times. Choose "
            "those that go together with columns=NAME.",
            "columns",
            [name for part in parts for name in part.names],
        )
    moments = distinct(np.concatenate([part.dates.moments for part in parts]))
    context.check_rows(len(moments))
    width = sum(len(part.names) for part in parts)
    context.check_cells(len(moments) * width)
    matrix = np.full((len(moments), width), np.nan)
    columns = iter(matrix.T)
    for part in parts:
        _note_order(grid, part, context)
        slots = np.searchsorted(moments, part.dates.moments)
        for name, values in zip(part.names, part.matrix.T, strict=True):
            kept = _each_date_once(grid, part, name, values, slots, context)
            next(columns)[slots[kept]] = values[kept]
    if len(parts) > 1:
        context.note("Joined the series on their dates.")
    return matrix, Dates(moments, max(resolutions))


def _note_order(grid: Grid, part: Part, context: Context) -> None:
    steps = np.diff(part.dates.moments)
    forward, back = steps > 0, steps < 0
    if back.any() and not forward.any():
        context.note("The file is newest first: its rows are reversed.")
    elif back.any():
        at = int((back if forward.sum() >= back.sum() else forward).argmax()) + 1
        before, date = as_text(part.dates.moments[at - 1 : at + 1], part.dates.resolution)
        context.warn(
            "rows_sorted",
            f"The dates are not in order: {date} in {grid.name_row(part.rows[at])} follows {before}. The "
            "rows are sorted by date; check that no date is mistyped.",
        )


def _each_date_once(grid: Grid, part: Part, name: str, values: Floats, slots: Ints, context: Context) -> Ints:
    """The positions of the values to keep."""
    present = np.flatnonzero(~np.isnan(values))
    order = present[np.argsort(slots[present], kind="stable")]
    repeats = np.diff(slots[order]) == 0
    if not repeats.any():
        return order
    conflicts = np.flatnonzero(repeats & (values[order[1:]] != values[order[:-1]]))
    rule = context.options.duplicates
    # A few dates may have been sent twice. Where many have, the rows are of several series.
    is_mixed = conflicts.size > max(2, _MOST_REPEATED * present.size)
    if conflicts.size and rule == "error":
        one, two = order[conflicts[0] : conflicts[0] + 2]
        date = as_text(part.dates.moments[[one]], part.dates.resolution)[0]
        cure = "Delete one, or set duplicates=first or duplicates=last."
        if is_mixed:
            cure = (
                f"So have {conflicts.size - 1:,} more rows, so the table seems to hold several series or times of "
                "day. Give it one column that names each row's series, or put the time with the date."
            )
        raise refusal(
            "duplicate_date",
            f"{shown(name)} has two values for {date}: {values[one]:.10g} in {grid.name_row(part.rows[one])} "
            f"and {values[two]:.10g} in {grid.name_row(part.rows[two])}. {cure}",
            None if is_mixed else "duplicates",
            () if is_mixed else ("first", "last"),
        )
    if is_mixed:
        context.warn(
            "many_duplicates",
            f"{shown(name)} has another value for the same date in {counted(conflicts.size, 'row')}. If the rows "
            "are of several series, they are now spliced: give the table a column that names each row's series.",
            "serious",
        )
    dropped = counted(int(repeats.sum()), "row")
    context.note(
        f"Left out {dropped} of a date that has another value: the file's {rule} is kept."
        if conflicts.size
        else f"Left out {dropped} with the same date and value as another."
    )
    return order[np.append(~repeats, True) if rule == "last" else np.insert(~repeats, 0, True)]
