"""Joins new observations to the sample of a stored fit, with no gap and no overlap."""

from dataclasses import replace

import numpy as np

from tailcast.errors import InputError
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample
from tailcast.series.selection import convention_of, returns_of, select
from tailcast.series.table import ONLY_COLUMN, Table
from tailcast.specs.base import Notice
from tailcast.specs.data import Data

_LOC = ("new_data",)
_SURPRISE = 10.0


def append_new_data(sample: Sample, fitted: Table, table: Table, data: Data) -> Sample:
    """`fitted` holds the rows that `sample` was made from."""
    convention = convention_of(table, data, _LOC, sample.convention)
    if convention != sample.convention:
        raise InputError(
            "convention_mismatch",
            f"The fit is of {sample.convention.return_type} returns in {sample.convention.unit}, but new_data "
            f"is of {convention.return_type} returns in {convention.unit}. Send the same kind.",
            _LOC,
        )
    sent = data.columns or table.columns
    unnamed = len(sent) == len(sample.columns) == 1 and ONLY_COLUMN in (sent[0], sample.columns[0])
    new, notices = select(
        table, data if unnamed else data.model_copy(update={"columns": sample.columns}), _LOC
    )
    if new.values == "prices":
        new, notices = _from_last_price(fitted, new, notices)
    returns = returns_of(new, convention, _LOC)
    dates = new.dates and new.dates[len(new.matrix) - len(returns) :]
    if dates and sample.dates:
        notices += _check_dates(sample.dates, dates[0])
    if new.dates is not None:
        dates = (sample.dates or ("",) * len(sample)) + (dates or ())
    notices += _surprises(sample.returns, returns)
    joined = np.vstack([sample.returns, returns])
    return replace(sample, returns=joined, dates=dates, warnings=(*sample.warnings, *notices))


def _from_last_price(fitted: Table, new: Table, notices: list[Notice]) -> tuple[Table, list[Notice]]:
    """The new prices, beginning with the one on the fit's last date."""
    if fitted.dates and new.dates and new.dates[0] == fitted.dates[-1]:
        return new, notices
    if fitted.values == "prices":
        if not new.dates and np.array_equal(new.matrix[0], fitted.matrix[-1]):
            message = "The first new price equals the fit's last, and counts as a period with a zero return."
            notices = [*notices, Notice(code="repeated_price", message=message)]
        dates = new.dates and ((fitted.dates or ("",))[-1], *new.dates)
        return replace(new, matrix=np.vstack([fitted.matrix[-1], new.matrix]), dates=dates), notices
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


def _surprises(fitted: Floats, new: Floats) -> list[Notice]:
    sizes = np.abs(new) / np.maximum(np.sqrt((fitted**2).mean(axis=0)), 1e-100)
    if sizes.max(initial=0.0) > _SURPRISE:
        message = f"A new return is {sizes.max():.3g} times the size of the fit's usual ones."
    elif len(new) >= 3 and 0 < sizes.max() < 0.05:
        message = "The new returns are all tiny beside the fit's."
    else:
        return []
    return [
        Notice(code="unusual_new_data", message=f"{message} Check that they are of the same kind and unit.")
    ]
