"""A file's cells as text, whatever its format."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tailcast.numerics.arrays import Ints
from tailcast.series.files.context import SPARE_ROWS, Context, refusal
from tailcast.series.files.shapes import NINES, kind_of

Source = Literal["text", "workbook", "json"]


class Typed(str):
    """A number that the file stored as a number, so that its point is a decimal point."""

    __slots__ = ()


class Column:
    def __init__(self, cells: Sequence[str]) -> None:
        self.cells = np.empty(len(cells), dtype=object)
        self.cells[:] = cells
        shapes = "\0".join(cells).encode(errors="replace").translate(NINES).split(b"\0")
        ids = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
        self.shapes = [shape.decode() for shape in ids]
        self.shape_ids: Ints = np.fromiter(map(ids.__getitem__, shapes), np.int64, len(cells))
        self.kinds = np.array([kind_of(shape) for shape in self.shapes], dtype=np.int8)[self.shape_ids]

    def by_shape(self, rows: Ints) -> Iterator[tuple[str, Ints]]:
        """Each shape in these rows, in the order of first use, and its positions among them."""
        if not len(rows):
            return
        ids = self.shape_ids[rows]
        order = np.argsort(ids, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(ids[order])) + 1)
        for positions in sorted(groups, key=lambda group: group[0]):
            yield self.shapes[ids[positions[0]]], positions


@dataclass
class Grid:
    """Trimmed cells without NUL characters. Empty rows are left out, and short ones filled with blanks."""

    columns: list[Column]
    #: The number of each row as its user sees it, from 1.
    numbers: Sequence[int]
    #: The cells that each row had in the file.
    lengths: Ints
    source: Source
    separator: str | None = None
    row_noun: str = "row"

    @classmethod
    def of(
        cls, rows: Sequence[Sequence[str]], numbers: Sequence[int], source: Source, context: Context
    ) -> "Grid":
        if not rows:
            raise refusal("no_data", "The file is empty. Send a table of prices or returns.")
        context.check_rows(len(rows), SPARE_ROWS)
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        width = int(lengths.max())
        # A column has a cost of its own, about that of 100 cells.
        context.check_cells(max(len(rows), 100) * width)
        return cls([Column(cells) for cells in zip_longest(*rows, fillvalue="")], numbers, lengths, source)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        """(rows, columns)."""
        return np.column_stack([column.kinds for column in self.columns])

    def row(self, row: int) -> list[str]:
        return [column.cells[row] for column in self.columns]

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
        rows = [column.cells[first_row:].tolist() for column in self.columns]
        grid = Grid.of(rows, range(1, len(rows) + 1), self.source, context)
        grid.separator, grid.row_noun = self.separator, "column"
        return grid
