"""Laying new rows, new columns and corrections over a dated table. A missing value changes nothing."""

from bisect import bisect_left
from dataclasses import replace
from itertools import compress

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.numerics.arrays import Floats, Ints
from tailcast.series.sample import Convention
from tailcast.series.table import ONLY_COLUMN, Table

_DAY, _MIDNIGHT = len("2024-01-31"), "T00:00:00.000000"


def conformed(patch: Table, table: Table, convention: Convention) -> Table:
    """The patch in the table's own terms. Refuses one that contradicts it."""
    for name, sent, stored in (
        ("values", patch.values, table.values),
        ("unit", patch.unit, convention.unit),
        ("return_type", patch.return_type, convention.return_type),
    ):
        if sent not in (None, stored):
            message = f"The dataset has {name} {stored}, but the patch {sent}. Send the same kind."
            raise InputError("convention_mismatch", message, (sent if name == "values" else name,))
    if not table.dates or not patch.dates:
        cure = "Send its dates." if table.dates else "Upload it again with dates."
        subject = "patch" if table.dates else "dataset"
        raise InputError(
            "no_dates", f"Rows are matched by date, and the {subject} has none. {cure}", ("dates",)
        )
    width, sent_width = len(table.dates[0]), len(patch.dates[0])
    if not (sent_width == width or _DAY <= sent_width < width):
        message = f"The dataset's dates are like {table.dates[-1]}, but the patch has {patch.dates[0]}. Send that form."
        raise InputError("invalid_date", message, ("dates", 0))
    # Times that all fall on a midnight or a whole second were read in a shorter form.
    dates = tuple(date + _MIDNIGHT[sent_width - _DAY : width - _DAY] for date in patch.dates)
    patch = aliased(patch, table)
    if patch.columns == (ONLY_COLUMN,) and ONLY_COLUMN not in table.columns:
        message = f"The dataset has the columns {quote_names(table.columns)}. Name the one that these values are for."
        raise InputError("unknown_column", message, (patch.values,))
    return replace(patch, dates=dates, unit=table.unit, return_type=table.return_type)


def aliased(patch: Table, table: Table) -> Table:
    """Two single series are the same one if either has no name."""
    names = (*patch.columns, *table.columns)
    return replace(patch, columns=table.columns) if len(names) == 2 and ONLY_COLUMN in names else patch


def values_at(table: Table, cells: Table, measure: str | None = None) -> Floats:
    """What `table` has on the dates and in the columns of `cells`; NaN where it has nothing."""
    if measure and measure not in table.measures:
        return np.full(cells.matrix.shape, np.nan)
    rows, columns = _rows(table, cells), _columns(table, cells)
    found = (table.measures[measure] if measure else table.matrix)[np.ix_(rows, columns)]
    return np.where((rows >= 0)[:, None] & (columns >= 0), found, np.nan)


def changes(table: Table, patch: Table) -> Table:
    """The part of the patch that the table does not have already. It may have no rows."""
    new = {
        name: np.where(values == values_at(table, patch, name), np.nan, values)
        for name, values in [(None, patch.matrix), *patch.measures.items()]
    }
    differs = np.logical_or.reduce([~np.isnan(values) for values in new.values()])
    rows, columns = differs.any(axis=1), differs.any(axis=0)
    return replace(
        patch,
        columns=tuple(compress(patch.columns, columns)),
        dates=tuple(compress(patch.dates or (), rows)),
        matrix=new[None][np.ix_(rows, columns)],
        measures={name: new[name][np.ix_(rows, columns)] for name in patch.measures},
    )


def overlaid(table: Table, patch: Table) -> Table:
    """New dates go in their place, and new columns last. It is associative, so patches can be joined first."""
    old, sent = table.dates or (), patch.dates or ()
    new_dates = list(compress(sent, _rows(table, patch) < 0))
    columns = (*table.columns, *compress(patch.columns, _columns(table, patch) < 0))
    before = [bisect_left(old, date) for date in new_dates]
    kept = np.arange(len(old))
    kept += np.searchsorted(before, kept, side="right")
    joined = replace(table, columns=columns, dates=tuple(sorted((*old, *new_dates))))
    cells = np.ix_(_rows(joined, patch), _columns(joined, patch))

    def laid(under: Floats | None, over: Floats | None) -> Floats:
        values = np.full((len(old) + len(new_dates), len(columns)), np.nan)
        if under is not None:
            values[kept, : len(table.columns)] = under
        if over is not None:
            values[cells] = np.where(np.isnan(over), values[cells], over)
        return values

    measures = {
        name: laid(table.measures.get(name), patch.measures.get(name))
        for name in table.measures | patch.measures
    }
    return replace(joined, matrix=laid(table.matrix, patch.matrix), measures=measures)


def _rows(table: Table, cells: Table) -> Ints:
    """The table's row for each date of `cells`, or −1."""
    dates, wanted = table.dates or (), cells.dates or ()
    places = (bisect_left(dates, date) for date in wanted)
    found = [
        at if at < len(dates) and dates[at] == date else -1 for at, date in zip(places, wanted, strict=True)
    ]
    return np.array(found, dtype=np.int64)


def _columns(table: Table, cells: Table) -> Ints:
    places = {name: place for place, name in enumerate(table.columns)}
    return np.array([places.get(name, -1) for name in cells.columns], dtype=np.int64)
