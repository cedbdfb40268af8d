"""A grid whose layout is known: which columns are series, and which dates each goes with."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailcast.files.cells.grid import Grid
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import (
    INDEX_WORDS,
    PRICE_ROLES,
    TIME_WORDS,
    fold,
    is_date_label,
    is_one_of,
)
from tailcast.files.layout.header import Header, as_key
from tailcast.numerics.arrays import Ints


@dataclass(frozen=True)
class Sheet:
    """A grid whose layout is known."""

    grid: Grid
    kinds: list[Kind]
    header: Header
    body: Ints
    #: The column of dates that each column goes with.
    dated_by: list[int | None]

    def names(self, columns: list[int], asked: Sequence[str] = ()) -> list[str]:
        return self.header.names(columns, [self.dated_by[at] for at in columns], set(map(as_key, asked)))

    def cells(self, column: int, most: int | None = None) -> list[str]:
        return self.grid.columns[column].texts(self.body[:most])


def pair_with_dates(kinds: list[Kind], header: Header) -> list[int | None]:
    """Each series goes with the dates on its left, or on its right if every series has them there."""
    used = [index for index, kind in enumerate(kinds) if kind in (Kind.DATE, Kind.NUMBER)]
    dates = [index for index in used if kinds[index] == Kind.DATE]
    named = [index for index in dates if is_date_label(header.label(index))]
    if named:  # Then an `Expiry` is not the date of its row.
        dates = [index for index in dates if index in named or not header.label(index)]
    if not dates:
        return [None] * len(kinds)
    on_the_right = len(dates) > 1 and used[0] < dates[0] and used[-1] == dates[-1]
    paired: list[int | None] = [None] * len(kinds)
    current, has_series = dates[-1 if on_the_right else 0], False
    for index in sorted(range(len(kinds)), reverse=on_the_right):
        if index in dates and has_series:
            current, has_series = index, False
        passed = index < current if on_the_right else index > current
        has_series = has_series or (passed and kinds[index] == Kind.NUMBER)
        paired[index] = current
    return paired


def series_columns(sheet: Sheet) -> list[int]:
    """The columns of numbers, but for row numbers and those that a header leaves without a label."""
    header = sheet.header
    numeric = [index for index, kind in enumerate(sheet.kinds) if kind == Kind.NUMBER]
    series = [index for index in numeric if not _is_index(sheet, index, index == numeric[0])] or numeric[-1:]
    series = [index for index in series if header.label(index)] or series
    # A close that is all text is a fault to report, not a column to pass over.
    text = [index for index, kind in enumerate(sheet.kinds) if kind == Kind.TEXT]
    return sorted(series + [index for index in text if header.role(index) in PRICE_ROLES[:2]])


def _is_index(sheet: Sheet, column: int, is_first: bool) -> bool:
    """Whole numbers that count rows or tell the time."""
    for most in (10, 1000):  # The first few settle most columns.
        cells = [cell for cell in sheet.cells(column, most) if cell]
        if not all(cell.isascii() and cell.isdigit() and len(cell) < 20 for cell in cells):
            return False
    label = sheet.header.label(column)
    if is_date_label(label) or is_one_of(label, TIME_WORDS):
        return True
    numbers = np.array(list(map(float, cells)))
    steps = set(np.diff(numbers).tolist())
    counts = steps in ({1}, {-1})
    if label == "#" or is_one_of(label, INDEX_WORDS):
        return counts or fold(label).startswith(("unnamed", "id"))
    if label:
        return is_first and counts and len(cells) >= 20 and numbers.min() <= 1
    return is_first and (bool(sheet.header.rows) or (counts and (numbers.min() <= 1 or len(cells) >= 20)))
