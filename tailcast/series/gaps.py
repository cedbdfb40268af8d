"""Which rows a table with missing values gives, and what becomes of the values in the others."""

from dataclasses import replace
from itertools import compress

import numpy as np

from tailcast.errors import quote_names
from tailcast.numerics.arrays import Bools, Floats, floats
from tailcast.series.sample import Convention
from tailcast.series.table import Table
from tailcast.specs.base import Notice

ENDS_EARLY = "column_ends_early"
#: Rows. A column that was missing for this long before may only be on holiday now.
_LONGEST_HOLIDAY = 5


def usable_rows(absent: Bools, *, carry: bool) -> Bools:
    """Those in which no value is absent; or, to carry values on, all since every column began."""
    if carry:
        absent = np.logical_and.accumulate(absent, axis=0)
    return np.asarray(~absent.any(axis=1))


def unlisted(matrix: Floats) -> Bools:
    """The rows before each column's first value, which a model may fill in.

    Not those of a column that lacks most rows since: it is of a lower frequency than they are.
    """
    missing = np.isnan(matrix)
    before = np.logical_and.accumulate(missing, axis=0)
    return np.asarray(before & (2 * (~missing).sum(axis=0) > (~before).sum(axis=0)))


def carried(prices: Floats) -> Floats:
    """Each missing price is the last one before it; before a column begins, its first."""
    present = ~np.isnan(prices)
    if present.all():
        return prices
    rows = np.where(present, np.arange(len(prices))[:, None], present.argmax(axis=0))
    return np.take_along_axis(prices, np.maximum.accumulate(rows, axis=0), axis=0)


def first_row_used(kept: Bools) -> int:
    """Of returns. The first kept row spans as many as the others usually do: a month of days beside a month,
    but not the years before a share was listed."""
    rows = np.flatnonzero(kept)
    return max(int(rows[0]) + 1 - (int(np.median(np.diff(rows))) if rows.size > 1 else 1), 0)


def run_on(returns: Floats, kept: Bools, convention: Convention) -> Floats:
    """The kept rows, each joined with the dropped ones before it. A missing return is part of the next."""
    ends = np.flatnonzero(kept)
    if not ends.size:
        return returns[:0]
    known, starts = np.where(np.isnan(returns), 0.0, returns)[: ends[-1] + 1], np.append(0, ends[:-1] + 1)
    if convention.return_type != "simple":
        return np.add.reduceat(known, starts, axis=0)
    joined = convention.one * (np.multiply.reduceat(1.0 + known / convention.one, starts, axis=0) - 1.0)
    alone = np.add.reduceat(known != 0.0, starts, axis=0, dtype=int) == (known[ends] != 0.0)
    return np.where(alone, known[ends], joined)


def with_rows(table: Table, matrix: Floats, kept: Bools) -> Table:
    """`matrix` holds the kept rows' values."""
    dates = table.dates if kept.all() else table.dates and tuple(compress(table.dates, kept.tolist()))
    return replace(table, matrix=floats(matrix), dates=dates, measures={})


def gap_notices(table: Table, absent: Bools, kept: Bools, needed: Bools) -> list[Notice]:
    """`absent` marks the missing values that matter."""
    notices = []
    if not kept.all():
        spans = "The next return spans each gap, in every column."
        message = (
            f"{(~kept).sum()} of {len(kept)} rows were dropped for missing values in "
            f"{_naming(table, absent[~kept])}, the first at {table.name_row(int(kept.argmin()))}. {spans}"
        )
        notices.append(Notice(code="rows_dropped", message=message))
    if (filled := absent & kept[:, None]).any():
        message = (
            f"{filled.sum()} missing value(s) in {_naming(table, filled)} count as no change in price, the "
            f"first at {table.name_row(int(filled.any(axis=1).argmax()))}. Many such days understate "
            "volatility and correlations."
        )
        severity = "caution" if filled[kept].mean(axis=0).max() > 0.1 else "info"
        notices.append(Notice(code="values_carried", message=message, severity=severity))
        if (idle := int(filled[:, needed].all(axis=1).sum())) > max(0.1 * kept.sum(), _LONGEST_HOLIDAY):
            message = (
                f"Nothing that is held has a value in {idle} of {kept.sum()} rows, as at weekends beside a "
                'coin. They count as days without a move, which distorts the risk. Send "missing": "drop".'
            )
            notices.append(Notice(code="idle_rows_carried", message=message, severity="serious"))
    return notices


def early_ends(table: Table, absent: Bools, *, carry: bool) -> list[Notice]:
    """Of the columns whose last rows are absent: serious, unless each has paused for as long before."""
    lasts, unusual = {}, False
    for column in np.flatnonzero(absent[-1] & ~absent.all(axis=0)).tolist():
        rows = np.flatnonzero(~absent[:, column])
        pauses = np.diff(rows) - 1 if rows.size > 1 else np.zeros(1)
        usual = max(min(pauses.max(), _LONGEST_HOLIDAY), 1.25 * np.median(pauses))
        unusual |= bool(len(absent) - 1 - rows[-1] > usual)
        lasts[table.columns[column]] = int(rows[-1])
    if not lasts:
        return []
    last = min(lasts.values())
    age = f"{len(absent) - 1 - last} row(s)"
    if table.dates and table.dates[last] and table.dates[-1]:
        days = np.diff(np.array([table.dates[last], table.dates[-1]], dtype="datetime64[D]")).astype(int)[0]
        age += f", or {days} day(s)," if days else ""
    effect = "Its price is taken as unchanged since, which hides its risk" if carry else "So is any forecast"
    message = (
        f"The last value of {quote_names(sorted(lasts, key=lasts.__getitem__)[:1])} is at {table.name_row(last)}, "
        f"and so {age} old at the data's end, {table.name_row(len(absent) - 1)}. {effect}. Send the missing "
        f"values of {quote_names(list(lasts))}, or give what is no longer held a weight of 0."
    )
    return [Notice(code=ENDS_EARLY, message=message, severity="serious" if unusual else "caution")]


def _naming(table: Table, marked: Bools) -> str:
    return quote_names(list(compress(table.columns, np.asarray(marked.any(axis=0)))))
