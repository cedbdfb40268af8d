"""Reads a column of numbers, whatever their decimal mark, grouping and signs."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import orjson

from tailcast.files.cells.grid import Column, Grid
from tailcast.files.cells.shapes import Kind, NumberShape, number_shape
from tailcast.files.context import Context, refusal, shown
from tailcast.numerics.arrays import Bools, Floats, Ints

_GROUPING = re.compile(r"['’]|[^\S\n]")
_PLAIN = re.compile(r"-?[0-9]+\.[0-9]+")
_MARK_NAMES = {".": "point", ",": "comma"}

#: A shape, and the rows that have it.
Group = tuple[NumberShape, Ints]


@dataclass(frozen=True)
class Numbers:
    #: NaN is missing.
    values: Floats
    #: The cells with a percent sign.
    percent: Bools


def read_numbers(grid: Grid, index: int, rows: Ints, name: str, context: Context) -> Numbers:
    column = grid.columns[index]
    kinds = column.kinds[rows]
    unread = rows[(kinds > Kind.MISSING) & (kinds != Kind.NUMBER)]
    if unread.size:
        raise _invalid(grid, column, unread[0], name, "is not a number. Correct it, or leave the cell empty")
    values = column.stored.copy()
    percent = np.zeros(len(column.kinds), dtype=bool)
    groups = _groups(column, rows)
    _check_currency(grid, column, groups, name)
    mark = _decimal_mark(grid, column, groups, rows, name, context)
    for shape, members in groups:
        if mark not in shape.marks:
            fault = f"is not a number with a decimal {_MARK_NAMES[mark]}"
            cure = "Correct it, or set decimal=MARK" if context.options.decimal else "Use one mark throughout"
            raise _invalid(grid, column, members[0], name, f"{fault}. {cure}")
        values[members] = _convert(column.texts(members), shape, mark)
        percent[members] = shape.percent
    if np.isinf(values).any():
        raise _invalid(grid, column, int(np.isinf(values).argmax()), name, "is too large. Correct it")
    if mark == ",":
        context.note("Numbers have a decimal comma.")
    return Numbers(values[rows], percent[rows])


def _groups(column: Column, rows: Ints) -> list[Group]:
    """The numbers that are written as text, by shape."""
    written = rows[(column.kinds[rows] == Kind.NUMBER) & np.isnan(column.stored[rows])]
    shapes = ((number_shape(shape), written[positions]) for shape, positions in column.by_shape(written))
    return [(shape, members) for shape, members in shapes if shape]


def _convert(cells: list[str], shape: NumberShape, mark: str) -> Floats:
    start, stop = shape.digits
    if mark == "." and _PLAIN.fullmatch(cells[0]):
        with suppress(orjson.JSONDecodeError):  # Quicker than `float`, but it takes no 007.5.
            return np.array(orjson.loads(f"[{','.join(cells)}]"), dtype=np.float64)
    text = "\n".join([cell[start:stop] for cell in cells])
    if _GROUPING.search(cells[0][start:stop]):
        text = _GROUPING.sub("", text)
    text = text.replace("," if mark == "." else ".", "").replace(",", ".").replace("−", "-")
    values = np.array(list(map(float, text.split("\n"))))
    return -values if shape.negative else values


def _proven_marks(column: Column, groups: list[Group]) -> dict[str, int]:
    """The decimal marks that some cell must have, and how many cells have each."""
    proven: dict[str, int] = {}
    for shape, members in groups:
        start, stop = shape.digits
        if len(shape.marks) == 1:
            mark = min(shape.marks)
        elif shape.ambiguous and any(cell[start] == "0" for cell in column.texts(members)):
            mark = column.text(members[0])[stop - 4]  # No thousands start with 0, as in 0,125.
        else:
            continue
        proven[mark] = proven.get(mark, 0) + len(members)
    return proven


def _decimal_mark(
    grid: Grid, column: Column, groups: list[Group], rows: Ints, name: str, context: Context
) -> str:
    """The option; else what the column proves; else what the other columns prove."""
    proven = _proven_marks(column, groups)
    doubtful = [(shape, members) for shape, members in groups if shape.ambiguous]
    if context.options.decimal:
        _check_no_leading_zero(grid, column, doubtful, name, context.options.decimal)
        return context.options.decimal
    if proven:
        mark = max(proven, key=proven.__getitem__)
        _check_no_leading_zero(grid, column, doubtful, name, mark)
        _check_not_mixed(grid, column, groups, name, mark)
        return mark
    if not doubtful:
        return "."
    if context.proven_marks is None:
        context.proven_marks = {
            m for other in grid.columns for m in _proven_marks(other, _groups(other, rows))
        }
    elsewhere = context.proven_marks
    if len(elsewhere) == 1:
        return min(elsewhere)
    if not elsewhere and _is_plainly_point(grid, column, groups, rows):
        return "."
    raise _ambiguous(grid, column, doubtful[0], name)


def _is_plainly_point(grid: Grid, column: Column, groups: list[Group], rows: Ints) -> bool:
    """Whether 1.234 is what a program writes with three decimals, with no sign that it is continental."""
    for shape, members in groups:
        digits = column.text(members[0])[slice(*shape.digits)]
        if "," in digits or (digits.isdigit() and len(digits) == 3):  # 998 beside 1.002
            return False
    dated = np.flatnonzero(grid.kinds[rows[0]] == Kind.DATE)
    dotted_dates = any(grid.columns[index].text(rows[0]).count(".") == 2 for index in dated[:1])
    return grid.separator == "," or not (grid.separator == ";" or dotted_dates)


def _check_no_leading_zero(grid: Grid, column: Column, doubtful: list[Group], name: str, mark: str) -> None:
    for shape, members in doubtful:
        start, stop = shape.digits
        if column.text(members[0])[stop - 4] != mark:
            for row in members:
                if column.text(row)[start] == "0":
                    fault = (
                        f"is not a number with a decimal {_MARK_NAMES[mark]}. Correct it, or set decimal=MARK"
                    )
                    raise _invalid(grid, column, row, name, fault)


def _check_not_mixed(grid: Grid, column: Column, groups: list[Group], name: str, mark: str) -> None:
    """Among numbers such as 1.25, a stray 1,250 is more likely a slip than a thousand times as much."""
    grouped = [g for g in groups if g[0].ambiguous and column.text(g[1][0])[g[0].digits[1] - 4] != mark]
    others = [g for g in groups if not any(g is group for group in grouped) and mark in g[0].marks]
    if grouped and others:
        sizes = [np.abs(_convert(column.texts(members), shape, mark)).max() for shape, members in others]
        if max(sizes) < 100:
            raise _ambiguous(grid, column, grouped[0], name)


def _check_currency(grid: Grid, column: Column, groups: list[Group], name: str) -> None:
    marked = [(shape.currency, members[0]) for shape, members in groups if shape.currency]
    for currency, row in marked:
        if currency != marked[0][0]:
            fault = f"is not in {shown(marked[0][0])}, as {grid.name_row(marked[0][1])} is. Use one currency"
            raise _invalid(grid, column, row, name, fault)


def _ambiguous(grid: Grid, column: Column, group: Group, name: str) -> Exception:
    shape, row = group[0], group[1][0]
    point, comma = (_convert([column.text(row)], shape, mark)[0] for mark in ".,")
    return refusal(
        "ambiguous_number",
        f"{shown(column.text(row))} in {grid.name_row(row)} of {shown(name)} may be {point:g} or {comma:g}. "
        "Set decimal=. for the first or decimal=, for the second.",
        "decimal",
        (".", ","),
    )


def _invalid(grid: Grid, column: Column, row: int, name: str, fault: str) -> Exception:
    return refusal(
        "invalid_number", f"{shown(column.text(row))} in {grid.name_row(row)} of {shown(name)} {fault}."
    )
