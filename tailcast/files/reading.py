"""From a file's bytes to a table: the stages in order."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tailcast.errors import quote_names
from tailcast.files.cells.grid import Grid
from tailcast.files.cells.moments import date_format
from tailcast.files.cells.shapes import Kind
from tailcast.files.context import Context, counted, refusal, shown
from tailcast.files.formats.detection import read_cells
from tailcast.files.layout.calendars import unfolded
from tailcast.files.layout.date_columns import column_kinds, mark_dates
from tailcast.files.layout.header import find_header
from tailcast.files.layout.rows import find_layout
from tailcast.files.layout.sheet import Sheet, pair_with_dates, series_columns
from tailcast.files.meaning.bars import highs_and_lows
from tailcast.files.meaning.date_order import Dates, as_text
from tailcast.files.meaning.dating import Timeline, check_undated, dated_parts, read_timeline
from tailcast.files.meaning.joining import join
from tailcast.files.meaning.selection import Selection, select
from tailcast.files.meaning.units import blank_missing_codes, settle_unit, unsign_midpoints
from tailcast.numerics.arrays import Bools, Floats, floats
from tailcast.series.measures import checked_bars
from tailcast.series.quality import price_warnings
from tailcast.series.table import Table
from tailcast.specs.base import Notice
from tailcast.specs.files import FileOptions


@dataclass(frozen=True)
class Reading:
    table: Table
    #: How the file was read.
    notes: list[str]
    warnings: list[Notice]


def read_table(
    content: bytes, options: FileOptions, *, max_unpacked_bytes: int, max_rows: int, max_columns: int
) -> Reading:
    """The format is told from the bytes. Raises InputError where the file can be read in two ways or none."""
    context = Context(options, max_unpacked_bytes, max_rows, max_columns)
    form = date_format(options.date_format)
    grid = unfolded(_upright(read_cells(content, context), context), context)
    forms = mark_dates(grid, form, context)
    sheet = _lay_out(grid, form, context)
    series = series_columns(sheet)
    if not series:
        raise _no_numbers(grid)

    @functools.cache
    def timeline(key: int) -> Timeline:
        dated = [column for column in series if sheet.dated_by[column] == key]
        return read_timeline(sheet, key, dated, forms.get(key, form), context)

    chosen = select(sheet, timeline, series, context)
    if sheet.dated_by[0] is None and form != "none":
        check_undated(sheet, context)
    unit = settle_unit(sheet, chosen.numbers, chosen.values, context)
    named = {chosen.names[column]: numbers.values for column, numbers in chosen.numbers.items()}
    for values in named.values():
        blank_missing_codes(values, chosen.values, unit, context)

    matrix, names, when = _in_time(sheet, timeline, chosen, named, context)
    dates = tuple(as_text(when.moments, when.resolution)) if when else None
    context.check_rows(len(matrix))
    for column in matrix.T if chosen.values == "prices" else ():
        unsign_midpoints(column, next(iter(named)), context)
    rows, dates = _without_missing(matrix, names, dates, context)
    measures = {name: values[rows] for name, values in _bars(sheet, timeline, chosen, context).items()}
    table = Table(
        chosen.values, tuple(names), floats(matrix[rows]), dates, unit, context.options.return_type, measures
    )
    return Reading(table, context.notes, context.warnings + price_warnings(table) + checked_bars(table)[1])


def _in_time(
    sheet: Sheet,
    timeline: Callable[[int], Timeline],
    chosen: Selection,
    named: dict[str, Floats],
    context: Context,
) -> tuple[Floats, list[str], Dates | None]:
    """Values for each row of the body, as a matrix that is oldest first, with its names and dates."""
    if sheet.dated_by[0] is None:
        context.note("There are no dates: the rows are taken to be oldest first.")
        return np.column_stack(list(named.values())), list(named), None
    parts = []
    for key in dict.fromkeys(key for at in chosen.names if (key := sheet.dated_by[at]) is not None):
        shared = {name: named[name] for at, name in chosen.names.items() if sheet.dated_by[at] == key}
        parts += dated_parts(sheet, timeline(key), shared, chosen.panel, context)
    matrix, dates = join(sheet.grid, parts, context)
    joined = {name: at for at, name in enumerate(name for part in parts for name in part.names)}
    names = list(chosen.panel or named)
    return matrix[:, [joined[name] for name in names]], names, dates


def _bars(
    sheet: Sheet, timeline: Callable[[int], Timeline], chosen: Selection, context: Context
) -> dict[str, Floats]:
    """Each high and low goes where the close in its row went."""
    rule = "last" if context.options.duplicates == "last" else "first"
    quiet = replace(
        context, options=context.options.model_copy(update={"duplicates": rule}), notes=[], warnings=[]
    )
    if not (found := highs_and_lows(sheet, chosen, quiet)):
        return {}
    numbers = np.arange(len(sheet.body), dtype=float)
    named = {name: numbers + 0.0 * chosen.numbers[at].values for at, name in chosen.names.items()}
    rows, names, _ = _in_time(sheet, timeline, chosen, named, quiet)
    ends = np.full((2, *rows.shape), np.nan)
    for index, column in enumerate(list(chosen.names) * (len(names) if chosen.panel else 1)):
        if column in found:
            given = ~np.isnan(rows[:, index])
            ends[:, given, index] = found[column][:, rows[given, index].astype(np.int64)]
    context.note("The highs and lows are no series, but stay beside their closes for auto and two_speed.")
    return {"high": ends[0], "low": ends[1]}


def _upright(grid: Grid, context: Context) -> Grid:
    """Turns a table whose dates run along its header."""
    is_date = grid.kinds == Kind.DATE
    across = is_date.sum(axis=1)
    row = int(across.argmax())
    if across[row] < 2 or is_date.sum(axis=0).max() > 1 or (grid.kinds[row] == Kind.NUMBER).any():
        return grid
    if not (grid.kinds[row + 1 :, is_date[row]] == Kind.NUMBER).any() or 2 * across[row] < len(grid.columns):
        return grid
    context.note("The dates run along a row, so each row is a series.")
    return grid.transposed(row, context)


def _lay_out(grid: Grid, form: str | None, context: Context) -> Sheet:
    kinds = column_kinds(grid)
    if Kind.NUMBER not in kinds:
        raise _no_numbers(grid)
    layout = find_layout(grid, kinds, context)
    header = find_header(grid, kinds, layout, context)
    dated_by = [None] * len(kinds) if form == "none" else pair_with_dates(kinds, header)
    return Sheet(grid, kinds, header, layout.body, list(dated_by))


def _no_numbers(grid: Grid) -> Exception:
    row = min(1, len(grid.numbers) - 1)
    line = shown((grid.separator or " ").join(grid.row(row)))
    return refusal(
        "no_data", f"The file has no rows of numbers: {grid.name_row(row)} is {line}. Send prices or returns."
    )


def _without_missing(
    matrix: Floats, names: list[str], dates: tuple[str, ...] | None, context: Context
) -> tuple[slice | Bools, tuple[str, ...] | None]:
    """The rows to keep. One series loses those without a value. Of several, each request drops what it must."""
    missing = np.isnan(matrix)
    if empty := [names[index] for index in np.flatnonzero(missing.all(axis=0))]:
        raise refusal(
            "no_data",
            f"There are no values in {quote_names(empty)}. Choose others with columns=NAME.",
            "columns",
        )
    gaps = missing.any(axis=1)
    if not gaps.any():
        return slice(None), dates
    first = dates[gaps.argmax()] if dates else f"position {gaps.argmax()}"
    rows = counted(int(gaps.sum()), "row")
    if len(names) > 1:
        context.note(f"Values are missing in {rows}, from {first}. A job drops those that its columns lack.")
        return slice(None), dates
    context.warn("rows_dropped", f"Dropped {rows} without a value, the first at {first}.")
    context.note(f"Dropped {rows} without a value.")
    return np.asarray(~gaps), dates and tuple(np.array(dates, dtype=object)[~gaps])
