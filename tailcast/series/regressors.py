"""Columns that a model reads as they stand, and not as returns. Their gaps never cost a row."""

from collections.abc import Mapping

import numpy as np

from tailcast.errors import InputError, Location, quote_names
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample
from tailcast.series.selection import refuse_too_large, select
from tailcast.series.table import Table
from tailcast.specs.base import Notice
from tailcast.specs.data import Data

#: Rows. A last value that is older than this, and than the column's usual step, says little of today.
_STALE_ROWS = 5
REGRESSOR_CODES = ("regressors_lagged", "regressor_missing")


def read_regressors(table: Table, data: Data, names: tuple[str, ...], loc: Location) -> dict[str, Floats]:
    """Their values in all the dates asked for, whether `data.columns` lists them or not."""
    if not names:
        return {}
    if unknown := [name for name in dict.fromkeys(names) if name not in table.columns]:
        raise InputError(
            "unknown_column",
            f"The model has the regressor {quote_names(unknown)}, but {loc[0]} has only "
            f"{quote_names(table.columns)}. Send that column too, with null where it is not known.",
            loc,
        )
    chosen = select(table, data.model_copy(update={"columns": list(dict.fromkeys(names))}), loc)
    refuse_too_large(chosen, loc)
    return dict(zip(chosen.columns, chosen.matrix.T, strict=True))


def regressor_notices(sample: Sample, new_rows: int = 0) -> list[Notice]:
    """How the regressors are used, what they lack, and whether those in the last `new_rows` look like the rest."""
    if not sample.regressors:
        return []
    form = "as it stands, not as a return" if sample.from_prices else "as it stands"
    message = (
        f"Each return is explained by the row before it of {quote_names(list(sample.regressors))}, {form}. Beyond "
        "the last row a regressor drifts back to its mean, and its own surprises are left out of the risk."
    )
    notices = [Notice(code="regressors_lagged", message=message)]
    for name, values in sample.regressors.items():
        notices += _missing(sample, name, np.flatnonzero(~np.isnan(values)))
    return notices + _out_of_range(sample.regressors, new_rows)


def _missing(sample: Sample, name: str, present: np.ndarray) -> list[Notice]:
    if present.size in (0, len(sample)):
        return []
    age, step = (
        len(sample) - 1 - int(present[-1]),
        float(np.median(np.diff(present))) if present.size > 1 else 1.0,
    )
    message = (
        f"The regressor {quote_names([name])} is missing in {len(sample) - present.size} of {len(sample)} rows. "
        "There it drifts from its last value back to its mean."
    )
    if age:
        message += f" Its last value is at {sample.name_row(int(present[-1]))}, {age} row(s) before the end."
    if age > max(_STALE_ROWS, 1.25 * step):
        return [Notice(code="regressor_missing", message=f"{message} Send the rest.", severity="serious")]
    few = not age and present.size > 0.9 * len(sample)
    return [Notice(code="regressor_missing", message=message, severity="info" if few else "caution")]


def _out_of_range(regressors: Mapping[str, Floats], new_rows: int) -> list[Notice]:
    notices = []
    for name, values in regressors.items() if new_rows else ():
        old, new = (part[~np.isnan(part)] for part in (values[:-new_rows], values[-new_rows:]))
        low, high = old.min(), old.max()
        # A positive one that falls to a tenth of its lowest is in another unit, however near 0 that is.
        if new.size and (
            new.max() > 3 * high - 2 * low or new.min() < (0.1 * low if low > 0 else 3 * low - 2 * high)
        ):
            message = (
                f"The new values of the regressor {quote_names([name])} run from {new.min():.4g} to {new.max():.4g}, "
                f"and the fit's from {low:.4g} to {high:.4g}. Check that they are of the same kind and unit."
            )
            notices.append(Notice(code="unusual_new_data", message=message))
    return notices
