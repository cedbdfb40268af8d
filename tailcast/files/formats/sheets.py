"""Which sheet of a workbook to read, and its grid, whatever the workbook's format."""

from collections.abc import Callable
from datetime import date
from typing import Any

from tailcast.files.cells.grid import Grid
from tailcast.files.cells.shapes import Kind, kind_of, shape_of
from tailcast.files.context import Context, refusal, shown
from tailcast.files.formats.archives import choose
from tailcast.files.formats.binary_reader import Cells, plain
from tailcast.files.formats.decoding import clean
from tailcast.files.formats.delimited import split_again

#: Rows that tell a table from a cover sheet.
TOP_ROWS = 200


def choose_sheet(visible: dict[str, bool], top: Callable[[str], list[list[Any]]], context: Context) -> str:
    names = list(visible)
    if not names:
        raise refusal("no_data", "The workbook has no sheet of cells. Send a table of prices or returns.")
    likely = [name for name in names if visible[name]] or names
    if len(likely) > 1 and context.options.sheet is None:
        likely = [name for name in likely if _has_numbers(top(name))] or likely[:1]
    name = choose(names, likely, "sheet", context)
    context.note(f"Read the sheet {shown(name)}.")
    return name


def chosen_grid(sheets: list[Cells], context: Context) -> Grid:
    spans, rows = {name: span for name, _, span, _ in sheets}, {name: rows for name, *_, rows in sheets}

    def loaded(name: str) -> list[list[Any]]:
        context.check_cells(spans[name])
        return rows[name]

    visible = {name: is_visible for name, is_visible, *_ in sheets}
    return sheet_grid(loaded(choose_sheet(visible, lambda name: loaded(name)[:TOP_ROWS], context)), context)


def sheet_grid(cells: list[list[Any]], context: Context) -> Grid:
    numbers = [number for number, row in enumerate(cells, 1) if row.count("") < len(row)]
    rows = [cells[number - 1] for number in numbers]
    return split_again(Grid.of(rows, numbers, "workbook", context, _text), context)


def _has_numbers(rows: list[list[Any]]) -> bool:
    """A cover sheet may have a number or two."""
    return sum(any(kind_of(shape_of(_text(cell))) == Kind.NUMBER for cell in row) for row in rows) > 2


def _text(cell: Any) -> str:
    if type(cell) is date:  # By far the most usual, and with nothing to clean.
        return cell.isoformat()
    return clean(str(cell if isinstance(cell, (str, int)) else plain(cell))).strip()
