"""From a file's bytes to a table: the stages in order."""

from dataclasses import dataclass

import numpy as np

from tailcast.errors import quote_names
from tailcast.files.cells.grid import Grid
from tailcast.files.cells.moments import date_format
from tailcast.files.cells.numbers import read_numbers
from tailcast.files.cells.shapes import Kind
from tailcast.files.context import Context, counted, refusal, shown
from tailcast.files.formats.archives import unpack
from tailcast.files.formats.decoding import decode
from tailcast.files.formats.delimited import read_delimited
from tailcast.files.formats.json_tables import as_json, read_json
from tailcast.files.formats.workbook import read_workbook
from tailcast.files.layout.date_columns import column_kinds, mark_dates
from tailcast.files.layout.header import find_header
from tailcast.files.layout.panels import symbol_column, unstack
from tailcast.files.layout.rows import find_layout
from tailcast.files.layout.sheet import Sheet, pair_with_dates, series_columns
from tailcast.files.meaning import choice
from tailcast.files.meaning.dating import check_undated, dated_part
from tailcast.files.meaning.joining import join
from tailcast.files.meaning.units import blank_missing_codes, settle_unit
from tailcast.numerics.arrays import Floats, floats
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
    grid = _upright(_cells(content, context), context)
    forms = mark_dates(grid, form, context)
    sheet = _lay_out(grid, form, context)

    symbols = symbol_column(sheet)
    series = [column for column in series_columns(sheet) if column != symbols]
    if not series:
        raise _no_numbers(grid)
    wanted = choice.split_names(sheet, options.columns) or []
    fields = [name for name in wanted if symbols is None or choice.matching(sheet, series, name)]
    columns = choice.choose_columns(sheet, series, fields, context)
    context.check_columns(len(columns))
    names = dict(zip(columns, sheet.names(columns, fields), strict=True))
    read = {column: read_numbers(grid, column, sheet.body, names[column], context) for column in columns}
    if sheet.dated_by[0] is None and form != "none":
        check_undated(sheet, context)
    values = choice.settle_values(sheet, columns, context)
    unit = settle_unit(sheet, read, values, context)
    for numbers in read.values():
        blank_missing_codes(numbers.values, values, unit, context)

    dates = None
    if sheet.dated_by[0] is None:
        context.note("There are no dates: the rows are taken to be oldest first.")
        order, matrix = list(names.values()), np.column_stack([read[column].values for column in columns])
    else:
        parts = []
        for key in dict.fromkeys(key for column in columns if (key := sheet.dated_by[column]) is not None):
            shared = {
                names[column]: read[column].values for column in columns if sheet.dated_by[column] == key
            }
            parts.append(dated_part(sheet, key, shared, forms.get(key, form), context))
        if symbols is not None:
            parts = unstack(
                sheet, parts[0], symbols, [name for name in wanted if name not in fields], context
            )
        matrix, dates = join(grid, parts, context)
        joined = [name for part in parts for name in part.names]
        order = joined if symbols is not None else list(names.values())
        matrix = matrix[:, [joined.index(name) for name in order]]
    context.check_rows(len(matrix))
    matrix, dates = _without_missing(matrix, order, dates, context)
    table = Table(values, tuple(order), floats(matrix), dates, unit, context.options.return_type)
    return Reading(table, context.notes, context.warnings + price_warnings(table))


def _cells(content: bytes, context: Context) -> Grid:
    unpacked = unpack(content, context)
    if isinstance(unpacked, dict):
        return read_workbook(unpacked, context)
    text = decode(unpacked, context)
    json = as_json(text)
    return read_json(json, context) if json else read_delimited(text, context)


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
) -> tuple[Floats, tuple[str, ...] | None]:
    """One series loses its rows without a value. Several keep them: each request drops what it must."""
    missing = np.isnan(matrix)
    if empty := [names[index] for index in np.flatnonzero(missing.all(axis=0))]:
        raise refusal(
            "no_data",
            f"There are no values in {quote_names(empty)}. Choose others with columns=NAME.",
            "columns",
        )
    gaps = missing.any(axis=1)
    if not gaps.any():
        return matrix, dates
    first = dates[gaps.argmax()] if dates else f"position {gaps.argmax()}"
    rows = counted(int(gaps.sum()), "row")
    if len(names) > 1:
        context.note(f"Values are missing in {rows}, from {first}. A job drops those that its columns lack.")
        return matrix, dates
    context.warn("rows_dropped", f"Dropped {rows} without a value, the first at {first}.")
    context.note(f"Dropped {rows} without a value.")
    return matrix[~gaps], dates and tuple(np.array(dates, dtype=object)[~gaps])
