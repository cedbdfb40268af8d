"""Signs that a series is not what it seems: unadjusted splits, stale prices and long gaps."""

import numpy as np

from tailcast.errors import quote_names
from tailcast.numerics.arrays import Floats, Ints
from tailcast.series.table import Table
from tailcast.specs.base import Notice

#: A week without a change. Holidays filled with the last price are shorter.
STALE_CHANGES = 5
#: Longer than the longest usual closing of an exchange, which is 11 days.
GAP_DAYS = 12.0
#: For weekly or monthly data, in units of the usual spacing.
GAP_SPACINGS = 3.5

#: (new shares for old, the move on the same day that is allowed for). Any factor above 3.5 is near a split.
_SMALL_SPLITS = ((1.5, 0.03), (2.0, 0.07), (2.5, 0.04), (3.0, 0.07))
_LARGE_SPLIT = 3.5
#: In a crash, a halving says nothing: a split must be this many times the median move around it.
_SPLIT_MOVES = 10.0
_NEIGHBOURS = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5])

Finding = tuple[str, str]  # The column, and what was found in it.


def price_warnings(table: Table) -> list[Notice]:
    """At most one warning of each kind. Missing values are stepped over; returns can only have gaps."""
    splits: list[Finding] = []
    stale: list[Finding] = []
    gaps: list[Finding] = []
    days = _days(table.dates) if table.dates else None
    every_row = np.arange(len(table.matrix))
    gap_in_dates = None if days is None else _long_gap(table, days, every_row)
    for name, column in zip(table.columns, table.matrix.T, strict=True):
        present = ~np.isnan(column)
        whole = bool(present.all())
        rows = every_row if whole else every_row[present]
        if table.values == "prices":
            prices = np.ascontiguousarray(column) if whole else column[present]
            if found := _split(table, prices, rows):
                splits.append((name, found))
            if found := _stale(table, prices, rows):
                stale.append((name, found))
        if found := gap_in_dates if whole or days is None else _long_gap(table, days[present], rows):
            gaps.append((name, found))
    kinds = (
        ("likely_split", splits, "If it is one, it counts as a real gain or loss: use adjusted prices."),
        ("stale_prices", stale, "Prices that are not updated make risk look smaller: check the source."),
        ("long_gap", gaps, "It counts as a single period: fill the gap, or start after it."),
    )
    return [_notice(code, findings, cure) for code, findings, cure in kinds if findings]


def _notice(code: str, findings: list[Finding], cure: str) -> Notice:
    (name, found), others = findings[0], [name for name, _ in findings[1:]]
    likewise = f" Likewise {quote_names(others)}." if others else ""
    return Notice(code=code, message=f"{quote_names([name])} {found}. {cure}{likewise}")


def _split(table: Table, prices: Floats, rows: Ints) -> str | None:
    if len(prices) < 2 or prices.min() <= 0:
        return None
    with np.errstate(over="ignore", under="ignore"):
        ratios = prices[1:] / prices[:-1]
    if ratios.max() < 1.4 and ratios.min() > 1 / 1.4:
        return None
    moves = np.abs(np.diff(np.log(prices)))
    near = moves > np.log(_LARGE_SPLIT)
    for factor, slack in _SMALL_SPLITS:
        near |= np.abs(moves - np.log(factor)) < slack
    found = np.flatnonzero(near)
    around = (found[:, None] + _NEIGHBOURS) % len(moves)
    found = found[moves[found] > _SPLIT_MOVES * np.median(moves[around], axis=1)]
    if not found.size:
        return None
    at = found[0]
    kind = "split" if prices[at + 1] < prices[at] else "reverse split"
    return (
        f"goes from {prices[at]:.6g} to {prices[at + 1]:.6g} at {table.name_row(rows[at + 1])}, which "
        f"looks like a {kind}{_and_more(found.size, 'jump')}"
    )


def _stale(table: Table, prices: Floats, rows: Ints) -> str | None:
    unchanged = prices[1:] == prices[:-1]
    if np.count_nonzero(unchanged) < STALE_CHANGES:
        return None
    edges = np.flatnonzero(np.diff(unchanged, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    longest = int(lengths.argmax())
    at, length = starts[longest], lengths[longest]
    if length < STALE_CHANGES:
        return None
    return (
        f"stays at {prices[at]:.6g} for {length + 1} rows, from {table.name_row(rows[at])} to "
        f"{table.name_row(rows[at + length])}{_and_more(int((lengths >= STALE_CHANGES).sum()), 'run')}"
    )


def _long_gap(table: Table, days: Floats, rows: Ints) -> str | None:
    steps = np.diff(days)
    if not steps.size or steps.max() <= GAP_DAYS:
        return None
    count = int((steps > max(GAP_DAYS, GAP_SPACINGS * float(np.median(steps)))).sum())
    if not count:
        return None
    at = int(steps.argmax())
    return (
        f"has no value in the {steps[at]:.0f} days from {table.name_row(rows[at])} to "
        f"{table.name_row(rows[at + 1])}{_and_more(count, 'gap')}"
    )


def _days(dates: tuple[str, ...]) -> Floats:
    """Days since 1970. The dates have one width, and NumPy parses bytes faster than text."""
    texts = np.frombuffer("".join(dates).encode(), dtype=f"S{len(dates[0])}")
    return texts.astype("S10").astype("datetime64[D]").astype(np.float64)


def _and_more(count: int, noun: str) -> str:
    return f" (one of {count} such {noun}s)" if count > 1 else ""
