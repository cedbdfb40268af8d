"""Tables with one row for each date and symbol, as databases export them."""

from dataclasses import dataclass

import numpy as np

from tailcast.errors import quote_names
from tailcast.files.cells.moments import DAY
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import SYMBOL_WORDS, TIME_WORDS, is_one_of
from tailcast.files.context import Context, refusal, shown
from tailcast.files.layout.header import as_name, distinct_names, numbered
from tailcast.files.layout.sheet import Sheet
from tailcast.files.meaning.date_order import distinct
from tailcast.files.meaning.dating import Timeline
from tailcast.numerics.arrays import Ints

#: A symbol column accounts for nearly all of the dates that repeat.
_UNEXPLAINED = 0.1
_HOURS = 23


@dataclass(frozen=True)
class Panel:
    column: int
    label: str
    #: Whether its header says that it holds symbols. If not, its values may name fields or revisions instead.
    is_headed: bool
    #: Each symbol's positions in the timeline.
    runs: dict[str, Ints]


def find_panel(sheet: Sheet, timeline: Timeline, series: list[int], context: Context) -> Panel | None:
    """The column whose values each have their own run of dates, whatever it is called."""
    rows, moments = sheet.body[timeline.kept], timeline.moments.local
    times = distinct(moments)
    slots, repeats = np.searchsorted(times, moments), len(rows) - len(times)
    found = []
    for index, kind in enumerate(sheet.kinds):
        label = sheet.header.label(index)
        is_headed = is_one_of(label, SYMBOL_WORDS)
        if kind not in (Kind.TEXT, Kind.NUMBER) or series == [index] or is_one_of(label, TIME_WORDS):
            continue
        column = sheet.grid.columns[index]
        if kind == Kind.NUMBER and not all(cell.isalnum() for cell in column.texts(rows[:20]) if cell):
            # A number with decimals names a series only if dates repeat, as a strike or a tenor does.
            is_headed = False
            if repeats < len(rows) / 3:
                continue
        elif not (is_headed or repeats or (times % DAY).any()):
            continue
        cells = column.texts(rows)
        ids = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        # One evening's prices have a row for each symbol.
        most = len(rows) if is_headed and len(times) == 1 else len(rows) / 2
        if not 1 < len(ids) <= most or _are_hours(ids, is_headed):
            continue
        symbols = np.fromiter(map(ids.__getitem__, cells), np.int64, len(cells))
        unexplained = len(rows) - len(distinct(symbols * len(times) + slots))
        is_whole = unexplained <= _UNEXPLAINED * repeats
        shares_times = unexplained < repeats and (
            is_headed or (is_whole and _overlap(symbols, slots, len(ids)))
        )
        if shares_times or (
            (is_headed or kind == Kind.TEXT) and _close_apart(symbols, moments, len(ids), is_headed)
        ):
            found.append(
                (
                    (
                        not is_whole,
                        not is_headed,
                        0 if is_headed else len(ids),
                        not is_headed and kind == Kind.NUMBER,
                    ),
                    index,
                    cells,
                )
            )
        elif is_headed and "" not in ids and not repeats:
            context.warn(
                "several_symbols",
                f"{shown(label)} changes ({quote_names([as_name(cell) for cell in ids])}), but no date has two, so "
                "the rows were read as one series. If they are different securities, send them apart.",
            )
    if not found:
        return None
    (_, is_unheaded, *_), index, cells = min(found)
    label = sheet.header.label(index) or numbered(index)
    positions: dict[str, list[int]] = {}
    for position, symbol in enumerate(cells):
        positions.setdefault(symbol, []).append(position)
    if "" in positions:
        where = sheet.grid.name_row(rows[positions[""][0]])
        raise refusal("malformed_row", f"There is no {shown(label)} in {where}. Fill it in.")
    names = distinct_names([as_name(symbol) or "unnamed" for symbol in positions])
    return Panel(
        index, label, not is_unheaded, dict(zip(names, map(np.array, positions.values()), strict=True))
    )


def _are_hours(ids: dict[str, int], is_headed: bool) -> bool:
    """1 to 24, or to 48, beside a date are times of day."""
    if (
        is_headed
        or len(ids) < _HOURS
        or not all(cell.isascii() and cell.isdigit() and len(cell) < 4 for cell in ids)
    ):
        return False
    numbers = sorted(map(int, ids))
    return numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1


def _overlap(symbols: Ints, slots: Ints, count: int) -> bool:
    """A flag on one corrected row also tells two rows apart. A symbol has a run, and shares dates with others."""
    lengths = np.bincount(symbols, minlength=count)
    shared = np.bincount(slots)[slots] > 1
    return bool((lengths[symbols] > 1).mean() > 0.9 and len(distinct(slots[shared])) > 1)


def _close_apart(symbols: Ints, moments: Ints, count: int, is_headed: bool) -> bool:
    """Whether the symbols share days but never a time, as markets with different closing times do."""
    days = moments // DAY
    days = np.searchsorted(distinct(days), days)
    pairs = len(distinct(symbols * (days.max() + 1) + days))
    if pairs <= days.max() + 1:
        return False
    return is_headed or (pairs >= 0.9 * len(days) and _overlap(symbols, days, count))


def wanted_runs(panel: Panel, wanted: list[str], context: Context) -> dict[str, Ints]:
    context.check_columns(len(wanted or panel.runs))
    for name in wanted:
        if name not in panel.runs:
            raise refusal(
                "unknown_column",
                f"There is no column or symbol {shown(name)}. Set columns=NAME to some of "
                f"{quote_names(list(panel.runs))}.",
                "columns",
            )
    return {name: panel.runs[name] for name in wanted} or panel.runs
