"""From named weights to vectors in the order of the columns."""

from collections.abc import Collection

import numpy as np

from tailcast.errors import InputError, Location, quote_names
from tailcast.numerics.arrays import Bools, Floats
from tailcast.series.dates import first_row_from
from tailcast.series.sample import Sample
from tailcast.series.table import Table
from tailcast.specs.data import BacktestPortfolio, DatedWeights, Portfolio


def weight_vector(
    weights: dict[str, float] | None,
    columns: tuple[str, ...],
    unweighted: Collection[str] = (),
    loc: Location = ("portfolio", "weights"),
) -> Floats:
    """By default, equal over the columns that are not in `unweighted`."""
    if weights is None:
        held = np.array([name not in unweighted for name in columns], dtype=float)
        return held / max(held.sum(), 1.0)
    known = set(columns)
    if unknown := [name for name in weights if name not in known]:
        raise InputError(
            "unknown_column",
            f"There are weights for {quote_names(unknown)}, but the data has only {quote_names(columns)}.",
            (*loc, unknown[0]),
        )
    if not any(weights.values()):
        raise InputError("zero_weights", "Every weight is 0. Give at least one column a weight.", loc)
    return np.array([weights.get(name, 0.0) for name in columns], dtype=float)


def held_names(portfolio: Portfolio) -> set[str] | None:
    """The columns that are ever held; None for all."""
    if portfolio.weights is None:
        return None
    sets = [portfolio.weights, *(entry.weights for entry in _schedule(portfolio))]
    return {name for weights in sets for name, weight in weights.items() if weight}


def held_rows(portfolio: Portfolio, first: Floats, table: Table) -> Bools:
    """(rows, columns), or one row for all: where a column is held, or is history for a later holding."""
    if not (schedule := _schedule(portfolio)):
        return (first != 0)[None]
    rows = len(table.matrix)
    until, held = np.zeros(first.size, dtype=int), first != 0
    for index, entry in enumerate(schedule):
        loc = ("portfolio", "schedule", index)
        if isinstance(entry.start, str) and table.dates:
            until[held] = first_row_from(table.dates, entry.start, (*loc, "start"))
        else:
            # A position counts the rows that are kept, so it cannot say which those are.
            until[held] = 0 if entry.start == 0 else rows
        held = weight_vector(entry.weights, table.columns, loc=(*loc, "weights")) != 0
    until[held] = rows
    return np.arange(rows)[:, None] < until


def _schedule(portfolio: Portfolio) -> list[DatedWeights]:
    return portfolio.schedule if isinstance(portfolio, BacktestPortfolio) else []


def weight_changes(schedule: list[DatedWeights], sample: Sample) -> list[tuple[int, Floats]]:
    """Each set of weights with the first row that it holds for, beginning with the sample's own at row 0."""
    changes = [(0, sample.positions)]
    for index, entry in enumerate(schedule):
        loc = ("portfolio", "schedule", index)
        if isinstance(entry.start, int):
            row = entry.start
        elif sample.dates:
            row = first_row_from(sample.dates, entry.start, (*loc, "start"))
        else:
            raise InputError("no_dates", "The data has no dates. Send start as a position.", (*loc, "start"))
        if not changes[-1][0] <= row < len(sample):
            raise InputError(
                "invalid_schedule",
                f"These weights start at row {row}, but must start from row {changes[-1][0]} to "
                f"{len(sample) - 1}. List the changes oldest first, within the data.",
                (*loc, "start"),
            )
        if row == changes[-1][0]:
            changes.pop()
        held = {name: weight for name, weight in entry.weights.items() if weight}
        changes.append((row, weight_vector(held, sample.columns, loc=(*loc, "weights"))))
    return changes
