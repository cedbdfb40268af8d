"""Joins new observations to the sample of a stored fit, with no gap and no overlap."""

from bisect import bisect_left
from dataclasses import replace
from itertools import compress

import numpy as np

from tailcast.errors import InputError
from tailcast.forecasting.inputs import Source
from tailcast.numerics.arrays import Bools, Floats, Ints
from tailcast.series import gaps
from tailcast.series.measures import continued_measures
from tailcast.series.regressors import REGRESSOR_CODES, read_regressors, regressor_notices
from tailcast.series.sample import Convention, Sample
from tailcast.series.selection import convention_of, invalid_values, returns_of, select
from tailcast.series.table import ONLY_COLUMN, Table
from tailcast.series.time_of_day import UNKNOWN, slots_of
from tailcast.specs.base import Notice
from tailcast.specs.data import Data

_LOC = ("new_data",)
_SURPRISE = 10.0


def continued(
    source: Source, table: Table | None, data: Data | None, *, needed: Bools, carry: bool
) -> Sample:
    """The sample, then the rows that the fit left over at its end, then the new ones.

    Those left over are incomplete. They run on into the new rows, or count once their gaps are not `needed`.
    """
    sample, fitted, convention = source.sample, source.table, source.sample.convention
    used, notices = int(np.flatnonzero(source.kept)[-1]) + 1, list[Notice]()
    new = None if table is None or data is None else _selected(table, data, sample, needed)
    if new is None and used == len(fitted.matrix) and not np.isnan(fitted.matrix[-1]).any():
        return sample
    if new and new.dates and fitted.dates:
        # A row that is sent again replaces the one left over.
        fitted = fitted.rows(0, max(bisect_left(fitted.dates, new.dates[0]), used))
    fitted = _without_invalid(fitted, convention, needed)
    sent = [fitted.rows(used, None)]
    later = _as_returns(sent[0], _last_prices(fitted.rows(0, used)), convention)
    if new:
        before, new = (
            _from_last_price(fitted, new, needed, notices) if new.values == "prices" else (None, new)
        )
        if new.dates and sample.dates:
            notices += _check_dates((*sample.dates, *(later.dates or ())), new.dates[0])
        later, sent = _joined(later, _as_returns(new, before, convention)), [*sent, new]
    absent = np.isnan(later.matrix) & needed
    kept = np.ones(len(absent), dtype=bool) if carry else gaps.usable_rows(absent, carry=False)
    returns = gaps.run_on(later.matrix, kept, convention)
    dates = sample.dates
    if kept.any():
        dates = later.dates and (dates or ("",) * len(sample)) + tuple(compress(later.dates, kept.tolist()))
    if new:
        notices += gaps.gap_notices(later, absent, kept, needed) + _surprises(
            sample.returns[:, needed], sample.own_rows[needed], returns[:, needed]
        )
    measures, doubts = continued_measures(sample, sent, kept, returns)
    notices += doubts
    whole = _joined(fitted.rows(0, used), later)
    notices += gaps.early_ends(whole, np.isnan(whole.matrix) & needed, carry=carry)
    if sample.slots is not None:
        slots = slots_of(dates, len(sample))
        sample = replace(
            sample, slots=np.append(sample.slots, np.full(len(returns), UNKNOWN)) if slots is None else slots
        )
    regressors = {
        name: np.concatenate([sample.regressors[name], values[kept]])
        for name, values in _later_regressors(
            source, slice(used, len(fitted.matrix)), kept.size, table, data
        ).items()
    }
    sample = replace(
        sample,
        returns=np.vstack([sample.returns, returns]),
        dates=dates,
        measures=measures,
        regressors=regressors,
    )
    earlier = [notice for notice in sample.warnings if notice.code not in (gaps.ENDS_EARLY, *REGRESSOR_CODES)]
    return replace(sample, warnings=(*earlier, *notices, *regressor_notices(sample, len(returns))))


def _later_regressors(
    source: Source, left_over: slice, rows: int, table: Table | None, data: Data | None
) -> dict[str, Floats]:
    """In the rows that the fit left over and then the new ones, of which the first may only repeat a price."""
    later = {name: values[left_over] for name, values in source.regressors.items()}
    if table is not None and data is not None:
        for name, values in read_regressors(table, data, tuple(later), _LOC).items():
            later[name] = np.concatenate([later[name], values[values.size - (rows - later[name].size) :]])
    return later


def _selected(table: Table, data: Data, sample: Sample, needed: Bools) -> Table:
    """The new rows in the sample's columns. One that is not needed may be left out."""
    convention = convention_of(table, data, _LOC, sample.convention)
    if convention != sample.convention:
        raise InputError(
            "convention_mismatch",
            f"The fit is of {sample.convention.return_type} returns in {sample.convention.unit}, but new_data "
            f"is of {convention.return_type} returns in {convention.unit}. Send the same kind.",
            _LOC,
        )
    sent = data.columns or table.columns
    if len(sent) == len(sample.columns) == 1 and ONLY_COLUMN in (sent[0], sample.columns[0]):
        return replace(select(table, data, _LOC), columns=sample.columns)
    given = needed | np.isin(sample.columns, table.columns)
    new = select(
        table, data.model_copy(update={"columns": list(compress(sample.columns, given.tolist()))}), _LOC
    )

    def widened(values: Floats) -> Floats:
        wide = np.full((len(values), given.size), np.nan)
        wide[:, given] = values
        return wide

    measures = {name: widened(values) for name, values in new.measures.items()}
    new = replace(new, columns=sample.columns, matrix=widened(new.matrix), measures=measures)
    return _without_invalid(new, convention, needed)


def _without_invalid(table: Table, convention: Convention, needed: Bools) -> Table:
    if needed.all():
        return table
    return replace(table, matrix=np.where(invalid_values(table, convention) & ~needed, np.nan, table.matrix))


def _last_prices(table: Table) -> Floats | None:
    if table.values != "prices":
        return None
    return gaps.carried(table.matrix)[-1] if np.isnan(table.matrix[-1]).any() else table.matrix[-1]


def _as_returns(table: Table, before: Floats | None, convention: Convention) -> Table:
    """Missing where a price is. The return after a gap spans it."""
    if before is None:
        return replace(table, matrix=returns_of(table, convention, _LOC))
    prices = gaps.carried(np.vstack([before, table.matrix]))
    returns = returns_of(
        replace(table, matrix=prices, dates=table.dates and ("", *table.dates)), convention, _LOC
    )
    return replace(table, values="returns", matrix=np.where(np.isnan(table.matrix), np.nan, returns))


def _joined(first: Table, second: Table) -> Table:
    if not len(second.matrix):
        return first
    dates = second.dates and (first.dates or ("",) * len(first.matrix)) + second.dates
    return replace(first, matrix=np.vstack([first.matrix, second.matrix]), dates=dates, measures={})


def _from_last_price(fitted: Table, new: Table, needed: Bools, notices: list[Notice]) -> tuple[Floats, Table]:
    """The prices that the new returns start from, and the new prices after those."""
    last = _last_prices(fitted)
    if fitted.dates and new.dates and new.dates[0] == fitted.dates[-1]:
        first = new.matrix[0]
        if last is not None:
            # Where the fit carried a price, the move since has not been counted yet.
            first = np.where(np.isnan(first) | np.isnan(fitted.matrix[-1]), last, first)
        if not np.isnan(first[needed]).any():
            return first, new.rows(1, None)
    elif last is not None:
        if not new.dates and np.array_equal(new.matrix[0, needed], last[needed]):
            message = "The first new price equals the fit's last, and counts as a period with a zero return."
            notices.append(Notice(code="repeated_price", message=message))
        return last, new
    raise InputError(
        "no_last_price",
        "The fit was made from returns, so the price that the first new return starts from is unknown. Send "
        "new_data as returns, or as dated prices that begin on the fit's last date.",
        (*_LOC, "prices"),
    )


def _check_dates(fitted: tuple[str, ...], first: str) -> list[Notice]:
    last = fitted[-1]
    if first <= last or first[: len(last)] == last:
        raise InputError(
            "new_data_overlaps",
            f"new_data begins at {first}, but the fit already runs to {last}. Send only later rows; with a "
            "dataset, set new_data.start.",
            _LOC,
        )
    steps = np.diff(np.array([*fitted[-300:], first], dtype="datetime64[s]"))
    if steps.size == 1 or steps[-1] <= steps[:-1].max():
        return []
    message = (
        f"new_data begins at {first}, long after the fit's last date, {last}. Send every row since then."
    )
    return [Notice(code="gap_before_new_data", message=message)]


def _surprises(fitted: Floats, rows: Ints, new: Floats) -> list[Notice]:
    sizes = np.abs(new) / np.maximum(np.sqrt((fitted**2).sum(axis=0) / np.maximum(rows, 1)), 1e-100)
    if sizes.max(initial=0.0) > _SURPRISE:
        message = f"A new return is {sizes.max():.3g} times the size of the fit's usual ones."
    elif len(new) >= 3 and 0 < sizes.max() < 0.05:
        message = "The new returns are all tiny beside the fit's."
    else:
        return []
    return [
        Notice(code="unusual_new_data", message=f"{message} Check that they are of the same kind and unit.")
    ]
