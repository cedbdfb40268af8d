"""The labels above each column, and the names that they give it."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tailcast.files.cells.grid import Grid
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import Role, fold, is_bare, is_date_label, role
from tailcast.files.context import Context, counted, refusal
from tailcast.files.formats.delimited import SPACES
from tailcast.files.layout.rows import Layout
from tailcast.series.table import ONLY_COLUMN

_MOST_ROWS = 12
_LONGEST_NAME = 190
_SPLIT_NUMBER = re.compile(r"(?:^|,)[-$]?[0-9]{1,3},[0-9]{3}\.[0-9]")


@dataclass(frozen=True)
class Header:
    #: The main row first. None at all in a file without a header.
    rows: list[list[str]]

    def label(self, column: int) -> str:
        return self.rows[0][column] if self.rows else ""

    def labels(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if row[column]]

    def role_label(self, column: int) -> str:
        """The label that says what the column holds. Other rows may be titles, so they must say just that."""
        main = self.label(column)
        return main if is_bare(main) else next(filter(is_bare, self.labels(column)), main)

    def role(self, column: int) -> Role | None:
        return role(self.role_label(column))

    def names(self, columns: list[int], date_columns: list[int | None], asked: set[str]) -> list[str]:
        """From the row that was asked for, else the first that tells these columns apart.

        The label over a series' own dates may do so.
        """
        if not self.rows:
            return [ONLY_COLUMN] if len(columns) == 1 and not asked else list(map(numbered, columns))
        choices = [[row[column] for column in columns] for row in self.rows]
        choices += [["" if at is None else row[at] for at in date_columns] for row in self.rows]
        choices.append([" ".join(dict.fromkeys(self.labels(column)))[:_LONGEST_NAME] for column in columns])
        for names in sorted(choices, key=lambda names: not asked.issuperset(map(as_key, names))):
            if all(names) and len(set(names)) == len(names) and not is_date_label(names[0]):
                return names
        return distinct_names([self.label(column) or numbered(column) for column in columns])


def numbered(column: int) -> str:
    return f"column{column + 1}"


def as_key(label: str) -> str:
    """What two spellings of one name have in common."""
    return " ".join(fold(label).split())


def as_name(cell: str) -> str:
    """Printable, on one line, and not too long."""
    text = unicodedata.normalize("NFC", " ".join(cell[:1000].split()))
    return "".join(filter(str.isprintable, text))[:_LONGEST_NAME].strip()


def distinct_names(names: list[str]) -> list[str]:
    """The second `A` becomes `A (2)`."""
    taken, counts, given = set(names), Counter[str](), []
    for name in names:
        unique = name
        counts[name] += 1
        while counts[name] > 1 and (unique := f"{name} ({counts[name]})") in taken:
            counts[name] += 1
        given.append(unique)
    return given


def find_header(grid: Grid, kinds: list[Kind], layout: Layout, context: Context) -> Header:
    numeric = [index for index, kind in enumerate(kinds) if kind == Kind.NUMBER]
    rows = _adjacent_rows(grid, numeric, layout.top)
    usual_length = int(np.bincount(grid.lengths[layout.body]).argmax())
    cells = {row: list(map(as_name, grid.row(row))) for row in rows}
    main = _main_row(cells, numeric)
    if main is None:
        _check_lengths(grid, layout, usual_length, context)
        if layout.top:
            context.note(f"Left out the title: {grid.name_rows(0, layout.top - 1)}.")
        context.note("There is no header.")
        return Header([])
    length = int(grid.lengths[main])
    if length == usual_length - 1 and _lacks_index_label(grid, kinds, layout, cells[main], length):
        cells[main], length = ["", *cells[main][:-1]], usual_length
    elif grid.separator == SPACES and length != usual_length:
        raise _malformed(grid, main, usual_length, "the rows below have")
    _check_lengths(grid, layout, length, context)
    if main > 0:
        context.note(f"The header is in {grid.name_row(main)}.")
    others = [_spread(cells[row]) if row < main else cells[row] for row in rows if row != main]
    return Header([cells[main], *others] if len(grid.columns) > 1 else [cells[main]])


def _adjacent_rows(grid: Grid, numeric: list[int], top: int) -> list[int]:
    """The rows above the data, nearest first, up to the first empty line above a label."""
    rows: list[int] = []
    for row in range(top - 1, max(top - 1 - _MOST_ROWS, -1), -1):
        labelled = (grid.kinds[np.ix_(rows, numeric)] > Kind.MISSING).any() if rows else False
        if labelled and grid.numbers[row] + 1 < grid.numbers[row + 1]:
            break
        rows.append(row)
    return rows


def _main_row(cells: dict[int, list[str]], numeric: list[int]) -> int | None:
    def merit(row: int) -> tuple[bool, bool, int, int, int]:
        labels = [cells[row][column] for column in numeric if cells[row][column].strip("-=_ ")]
        # Between the header and the data, rows such as `Unit;USD` may describe each series.
        heads = sum(map(bool, cells[row])) if 0 not in numeric and not cells[row][0] else 0
        return any(map(is_date_label, cells[row])), any(map(is_bare, labels)), len(labels), heads, row

    labelled = [row for row in cells if merit(row)[2] or (len(numeric) == 1 and is_bare(cells[row][0]))]
    return max(labelled, key=merit, default=None)


def _spread(labels: list[str]) -> list[str]:
    """A merged cell above several columns is stored in the first of them."""
    spread = labels[:1]
    for label in labels[1:]:
        spread.append(label or spread[-1])
    return spread


def _lacks_index_label(grid: Grid, kinds: list[Kind], layout: Layout, labels: list[str], length: int) -> bool:
    """R writes no label over the row names. A decimal comma between commas also adds a cell."""
    last = grid.columns[length].texts(layout.body[:200])
    if not any(last) or (grid.separator == "," and all(cell.isdigit() for cell in last)):
        return False
    if kinds[0] == Kind.DATE:
        return not is_date_label(labels[0])
    first = grid.columns[0].texts(layout.body[:200])
    return kinds[0] == Kind.TEXT or first == [str(number + 1) for number in range(len(first))]


def _check_lengths(grid: Grid, layout: Layout, length: int, context: Context) -> None:
    """A row with a cell too many has slipped, so its values may be under the wrong labels."""
    if grid.source == "workbook":
        return
    lengths = grid.lengths[layout.body]
    long, short = layout.body[lengths > length], layout.body[lengths < length]
    slipped = long[(grid.kinds[long, length:] == Kind.NUMBER).any(axis=1)].tolist()
    if not slipped and grid.separator == ",":
        slipped = [row for row in long[:1000] if _SPLIT_NUMBER.search(",".join(grid.row(row)))]
    if grid.separator == SPACES:
        slipped += short.tolist()
    if slipped:
        raise _malformed(grid, slipped[0], length, "the table has")
    if short.size and grid.kinds[layout.body, length - 1].any():
        context.note(
            f"Took the last cells of {counted(len(short), 'short row')} as missing, from "
            f"{grid.name_row(short[0])}."
        )


def _malformed(grid: Grid, row: int, length: int, subject: str) -> Exception:
    return refusal(
        "malformed_row",
        f"There are {counted(int(grid.lengths[row]), 'cell')} in {grid.name_row(row)}, but {subject} "
        f"{length}. Put quotation marks around cells that hold the separator, and give each column a label.",
    )
