"""Tells the table's rows from its titles, headers, footers and any further tables.

A row that might be data stays in the body, where a cell that cannot be read is an error.
"""

import re
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from tailcast.files.cells.grid import Grid
from tailcast.files.cells.shapes import Kind, kind_of, shape_of
from tailcast.files.cells.vocabulary import (
    MONTHS,
    SYMBOL_WORDS,
    TOTAL_WORDS,
    is_bare,
    is_date_label,
    is_one_of,
    words,
)
from tailcast.files.context import Context, counted, refusal, shown
from tailcast.numerics.arrays import Bools, Ints

#: A block of up to this many rows, above a proper header, is part of the title.
_TITLE_BLOCK = 3
_MISTYPED = re.compile(r"[-+$€£(]*(?:[.,]?[0-9]\S*|inf|infinity)", re.IGNORECASE)
#: A number with decimals, and at most a word on either side.
_ANNOTATED = re.compile(r"(?:[^\W\d]+\.? )?[^\s0-9]?-?[0-9]+[.,][0-9]\S*(?: [^\W\d]+)?")


@dataclass(frozen=True)
class Layout:
    #: The rows before this one are titles and headers.
    top: int
    body: Ints


class _Rows:
    """What each row holds in the columns of dates and of numbers."""

    def __init__(self, grid: Grid, kinds: list[Kind]) -> None:
        self.grid = grid
        self.dates = [index for index, kind in enumerate(kinds) if kind == Kind.DATE]
        self.numbers = [index for index, kind in enumerate(kinds) if kind == Kind.NUMBER]
        self.key = (self.dates or self.numbers)[0]
        values = grid.kinds[:, self.numbers]
        self.has_date: Bools = (grid.kinds[:, self.dates] == Kind.DATE).any(axis=1)
        self.has_number: Bools = (values == Kind.NUMBER).any(axis=1)
        self.has_text: Bools = ((values > Kind.MISSING) & (values != Kind.NUMBER)).any(axis=1)
        self.is_labels = self.has_text & ~self.has_number & ~self.has_date
        self.labels: list[int] = np.flatnonzero(self.is_labels).tolist()
        self.is_data = self.has_number & (self.has_date if self.dates else ~self.has_text)
        only_missing = (values == Kind.MISSING).any(axis=1) & ~self.has_text & ~self.has_number
        #: A row of the table that has no values.
        self.is_gap = self.has_date & ~self.has_number if self.dates else only_missing

    def is_proper_header(self, row: int) -> bool:
        return any(is_date_label(cell) or is_bare(cell) for cell in self.grid.row(row))

    def is_captioned(self, row: int) -> bool:
        """Whether the row starts with words, as a total or a source does, and not with a mistyped date."""
        caption = next(cell for cell in self.grid.row(row) if cell) if self.grid.kinds[row].any() else ""
        return any((len(word) > 2 and word not in MONTHS) or not word.isascii() for word in words(caption))


def find_layout(grid: Grid, kinds: list[Kind], context: Context) -> Layout:
    rows = _Rows(grid, kinds)
    if not rows.is_data.any():
        rows.is_data = rows.has_number
    data = np.flatnonzero(rows.is_data)
    blocks = [block for block in np.split(data, np.unique(np.searchsorted(data, rows.labels))) if block.size]
    while len(blocks) > 1 and _is_title(rows, blocks[0], blocks[1]):
        blocks.pop(0)
    top = _extend_up(rows, int(blocks[0][0]), int(blocks[0][-1]))
    last, repeats = _follow_blocks(rows, blocks, top)
    stop = _extend_down(rows, top, last)
    inside = np.arange(top, stop)
    may_be_data = rows.has_number | rows.is_gap | (rows.has_text & (not rows.dates))
    kept = may_be_data[inside] & ~np.isin(inside, repeats)
    _check_separators(rows, [top - 1, *inside[~kept][:1000], stop])
    if not kept.all():
        first = grid.name_row(inside[kept.argmin()])
        context.note(f"Left out {counted(int((~kept).sum()), 'row')} of text within the table, from {first}.")
    if stop < len(grid.numbers):
        is_table = rows.has_number[stop:].sum() > 1 and rows.is_labels[stop:].any()
        what = "another table" if is_table else "a footer"
        start = next(cell for cell in [*grid.row(stop), " "] if cell)
        context.note(f"Left out {what}: {grid.name_rows(stop, len(grid.numbers) - 1)}, from {shown(start)}.")
    if rows.has_number[stop:].sum() >= max(kept.sum() // 2, 5):
        context.warn(
            "table_left_out",
            f"Only the first table, {grid.name_rows(top, stop - 1)}, was read. If the one below it is "
            "wanted, send it alone.",
        )
    return Layout(top, inside[kept])


def _check_separators(rows: _Rows, left_out: list[int]) -> None:
    """A row that was pasted in with another separator looks like a line of text."""
    grid = rows.grid
    for row in left_out:
        if 0 <= row < len(grid.numbers) and grid.kinds[row, 0] == Kind.TEXT and rows.dates == [0]:
            cell = grid.columns[0].text(row)
            pieces = re.split(r"[,;|\s]+", cell[:200])[:2]
            if [kind_of(shape_of(piece)) for piece in pieces] == [Kind.DATE, Kind.NUMBER]:
                raise refusal(
                    "malformed_row",
                    f"{shown(cell)} in {grid.name_row(row)} has another separator than the rest. Correct it.",
                )


def _header_above(rows: _Rows, row: int) -> int | None:
    above = bisect_left(rows.labels, row)
    return rows.labels[above - 1] if above else None


def _is_title(rows: _Rows, block: Ints, following: Ints) -> bool:
    own, next_header = _header_above(rows, block[0]), _header_above(rows, following[0])
    if len(block) > _TITLE_BLOCK or len(following) <= len(block) or next_header is None:
        return False
    return rows.is_proper_header(next_header) and (own is None or not rows.is_proper_header(own))


def _extend_up(rows: _Rows, top: int, last: int) -> int:
    """Takes in the rows without values and the faulty rows that lie between the header and the data."""
    if not rows.dates and top < last and _is_numbered_header(rows, top):
        return top + 1
    while top > 0:
        row = top - 1
        if not (rows.is_gap[row] and not rows.has_text[row]) and not _is_faulty_data(rows, row):
            break
        top = row
    return top


def _is_numbered_header(rows: _Rows, row: int) -> bool:
    """pandas heads unnamed columns 0, 1, 2, and leaves a blank over the index."""
    cells = rows.grid.row(row)
    labels = cells[1:] if cells[0] == "" else cells
    return row == 0 and len(cells) > 1 and labels == [str(number) for number in range(len(labels))]


def _is_faulty_data(rows: _Rows, row: int) -> bool:
    """A header may have numbers for names, as in `Date,7203`, but not below another header."""
    key = rows.grid.columns[rows.key].text(row)
    if is_date_label(key) or is_one_of(key, SYMBOL_WORDS):
        return False
    header = _header_above(rows, row)
    below_header = header is not None and rows.is_proper_header(header)
    if rows.has_date[row]:
        return below_header
    if not rows.has_number[row]:
        if rows.dates or header is None:
            return False
        # Below a mere title, `10Y` and `Bund 2.5% 2046` are names, but `0.0l5` is not.
        if below_header:
            return bool(_MISTYPED.fullmatch(key) or _ANNOTATED.fullmatch(key))
        return bool(_MISTYPED.fullmatch(key) and _ANNOTATED.fullmatch(key))
    if not rows.dates and header == row - 1 and (rows.grid.kinds[header, rows.numbers] == Kind.TEXT).all():
        return True
    return below_header or (bool(rows.dates) and bool(re.search("[0-9]", key)) and not rows.is_captioned(row))


def _is_mistyped_number(cell: str, follows_data: bool) -> bool:
    is_annotated = follows_data and _ANNOTATED.fullmatch(cell) and not TOTAL_WORDS.intersection(words(cell))
    return bool(is_annotated or _MISTYPED.fullmatch(cell))


def _follow_blocks(rows: _Rows, blocks: list[Ints], top: int) -> tuple[int, list[int]]:
    """The table's last row of data, and the rows that repeat its header."""
    grid, last, repeats = rows.grid, int(blocks[0][-1]), []
    heading = {tuple(grid.row(row)) for row in range(max(top - 20, 0), top)}
    keys = grid.columns[rows.key]
    seen = set(keys.texts(blocks[0]) if len(blocks) > 1 else ())
    for block in blocks[1:]:
        between = [row for row in range(last + 1, block[0]) if not rows.is_gap[row]]
        repeated = [row for row in between if tuple(grid.row(row)) in heading]
        other_labels = [row for row in between if rows.is_labels[row] and row not in repeated]
        if len(repeated) < len(between):
            if rows.dates and keys.text(block[0]) in seen:
                break
            if not rows.dates and repeated:
                break
            if rows.dates and other_labels and not repeated and _is_full(rows, other_labels[-1]):
                raise refusal(
                    "several_tables",
                    f"Another header starts in {grid.name_row(other_labels[-1])}, so the rows below it may "
                    "be another series. Delete that row if they are not; else send one table at a time.",
                )
        seen.update(keys.texts(block))
        repeats += repeated
        last = int(block[-1])
    return last, repeats


def _is_full(rows: _Rows, row: int) -> bool:
    return rows.is_proper_header(row) or bool((rows.grid.kinds[row, rows.numbers] == Kind.TEXT).all())


def _extend_down(rows: _Rows, top: int, last: int) -> int:
    """The end of the body: takes in rows without values and faulty rows, and leaves out totals."""
    grid = rows.grid
    while not rows.dates and last > top and any(is_one_of(cell, TOTAL_WORDS) for cell in grid.row(last)):
        last -= 1
    for row in range(last + 1, len(grid.numbers)):
        if rows.is_gap[row]:
            # A date on its own at the end is when the file was made.
            last = row if np.count_nonzero(grid.kinds[row]) > 1 or not rows.dates else last
        elif rows.is_data[row]:
            break
        elif not rows.dates and _is_mistyped_number(grid.columns[rows.key].text(row), row == last + 1):
            last = row
        elif rows.is_labels[row]:
            break
        elif rows.has_number[row] and not rows.is_captioned(row):
            last = row
    return last + 1
