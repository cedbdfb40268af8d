"""A file's cells, whatever its format."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count, zip_longest
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tailcast.files.cells.shapes import NINES, Kind, kind_of
from tailcast.files.context import SPARE_ROWS, Context, refusal
from tailcast.numerics.arrays import Floats, Ints

Source = Literal["text", "workbook", "json"]
#: What a column costs however short it is, in cells.
_COLUMN_COST = 500


class Column:
    """Cells are trimmed text without NUL characters, or floats where the file stores numbers as such."""

    def __init__(self, cells: list[Any], has_floats: bool = False) -> None:
        self._cells: list[Any] = cells
        #: The stored numbers, and NaN elsewhere.
        self.stored: Floats = np.full(len(cells), np.nan)
        self.kinds = np.full(len(cells), Kind.NUMBER, dtype=np.int8)
        self._has_floats = has_floats
        if has_floats:
            is_text = np.fromiter([type(cell) is str for cell in cells], bool, len(cells))
            self.stored[~is_text] = list(compress(cells, (~is_text).tolist()))
            self.kinds[is_text] = _kinds(*_shapes(self.texts(np.flatnonzero(is_text))))
        else:
            self.kinds[:] = _kinds(*self.shapes)

    def cell(self, row: int) -> str | float:
        return self._cells[row]

    def text(self, row: int) -> str:
        return _as_text(self._cells[row])

    def texts(self, rows: Ints | None = None) -> list[str]:
        """Stored numbers become text only here, since that is slow and most never need to."""
        cells = self._cells
        if rows is not None:
            few = 3 * len(rows) < len(cells)
            cells = list(map(cells.__getitem__, rows.tolist())) if few else self._indexable[rows].tolist()
        return list(map(_as_text, cells)) if self._has_floats else cells

    @cached_property
    def _indexable(self) -> NDArray[np.object_]:
        return np.fromiter(self._cells, object, len(self._cells))

    @cached_property
    def shapes(self) -> tuple[list[str], Ints]:
        """The distinct shapes, and each cell's position among them."""
        return _shapes(self.texts())

    def by_shape(self, rows: Ints) -> Iterator[tuple[str, Ints]]:
        """Each shape in these rows, in the order of first use, and its positions among them."""
        if not len(rows):
            return
        shapes, ids = self.shapes[0], self.shapes[1][rows]
        order = np.argsort(ids, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(ids[order])) + 1)
        for positions in sorted(groups, key=lambda group: group[0]):
            yield shapes[ids[positions[0]]], positions


def _as_text(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:.0f}" if math.isfinite(cell) and cell.is_integer() and abs(cell) < 1e19 else repr(cell)


def _shapes(cells: list[str]) -> tuple[list[str], Ints]:
    shapes = "\0".join(cells).encode(errors="replace").translate(NINES).split(b"\0")
    ids: defaultdict[bytes, int] = defaultdict(count().__next__)
    positions = np.fromiter(map(ids.__getitem__, shapes), np.int64, len(cells))
    return [shape.decode() for shape in ids], positions


def _kinds(shapes: list[str], ids: Ints) -> NDArray[np.int8]:
    return np.array([kind_of(shape) for shape in shapes], dtype=np.int8)[ids]


@dataclass
class Grid:
    """Empty rows are left out, and short ones filled with blanks."""

    columns: list[Column]
    #: The number of each row as its user sees it, from 1.
    numbers: list[int]
    #: The cells that each row had in the file.
    lengths: Ints
    source: Source
    separator: str | None = None
    row_noun: str = "row"

    @classmethod
    def of(
        cls,
        rows: Sequence[Sequence[Any]],
        numbers: Sequence[int],
        source: Source,
        context: Context,
        as_text: Callable[[Any], str] | None = None,
    ) -> "Grid":
        """`as_text` is for cells that are not floats, in a format whose cells have types."""
        context.check_rows(len(rows), SPARE_ROWS)
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        context.check_cells(max(len(rows), _COLUMN_COST) * int(lengths.max(initial=0)))
        columns = [_column(cells, as_text) for cells in zip_longest(*rows, fillvalue="")]
        filled = np.any([column.kinds for column in columns], axis=0)
        if not filled.any():
            raise refusal("no_data", "The file is empty. Send a table of prices or returns.")
        if filled.all():
            return cls(columns, list(numbers), lengths, source)
        return cls.of(list(compress(rows, filled)), list(compress(numbers, filled)), source, context, as_text)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        """(rows, columns)."""
        return np.column_stack([column.kinds for column in self.columns])

    def row(self, row: int) -> list[str]:
        return [column.text(row) for column in self.columns]

    def name_row(self, row: int) -> str:
        return f"{self.row_noun} {self.numbers[row]}"

    def name_rows(self, first: int, last: int) -> str:
        if first == last:
            return self.name_row(first)
        return f"{self.row_noun}s {self.numbers[first]} to {self.numbers[last]}"

    def replace_column(self, index: int, column: Column) -> None:
        self.columns[index] = column
        self.kinds[:, index] = column.kinds

    def transposed(self, first_row: int, context: Context) -> "Grid":
        rows = [column._cells[first_row:] for column in self.columns]
        grid = Grid.of(rows, range(1, len(rows) + 1), self.source, context, str)
        grid.separator, grid.row_noun = self.separator, "column"
        return grid


def _column(cells: Sequence[Any], as_text: Callable[[Any], str] | None) -> Column:
    if as_text is None:
        return Column(list(map(str.strip, cells)))
    converted = [cell if type(cell) is float else as_text(cell) for cell in cells]
    return Column(converted, float in set(map(type, converted)))
