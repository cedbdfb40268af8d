"""Finds the columns that no joint model can tell apart, before linear algebra trips over them."""

from collections.abc import Sequence

import numpy as np

from tailcast.errors import FitError, InputError, quote_names
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice

#: A combination of standardised columns with less variance than this is rounding error.
_SINGULAR = 1e-7
_COLUMNS = ("data", "columns")


def require_several(sample: Sample, model: str) -> None:
    if len(sample.columns) < 2:
        raise InputError(
            "too_few_columns",
            f"A {model} model joins two or more columns, and has only {quote_names(sample.columns)}. Send "
            "more columns, or use a univariate model.",
            _COLUMNS,
        )


def require_rows(sample: Sample, model: str, minimum: int) -> None:
    if len(sample) < minimum:
        raise InputError(
            "too_few_observations",
            f"A {model} model of the {len(sample.columns)} columns {quote_names(sample.columns)} needs at "
            f"least {minimum} returns of each, and has {len(sample)}. Send more rows or fewer columns, or "
            "use a one-series model.",
            ("data",),
        )


def require_distinct(returns: Floats, columns: Sequence[str], error: type[InputError]) -> Floats:
    """Refuses constant columns and copies at any scale. Gives the correlations of returns (rows, columns)."""
    size = np.abs(returns).max(axis=0)
    flat = np.ptp(returns, axis=0) <= 1e-12 * size
    if flat.any():
        raise error(
            "no_variation",
            f"The returns of {_named(columns, flat)} do not vary, so they have no risk to model. Leave them "
            "out with data.columns.",
            _COLUMNS,
        )
    correlation = np.atleast_2d(np.corrcoef(returns / size, rowvar=False))
    copies = (np.abs(correlation) > 1.0 - _SINGULAR).sum(axis=0) > 1
    if copies.any():
        raise error(
            "duplicate_columns",
            f"Among the columns {_named(columns, copies)}, each is a copy or a multiple of another. Keep one "
            "of each, with their combined weight.",
            _COLUMNS,
        )
    return correlation


def require_independent(returns: Floats, columns: Sequence[str], error: type[InputError]) -> None:
    """Also refuses a column that is a weighted sum of others."""
    variances, directions = np.linalg.eigh(require_distinct(returns, columns, error))
    involved = (np.abs(directions[:, variances < _SINGULAR]) > 1e-3).any(axis=1)
    if involved.any():
        raise error(
            "collinear_columns",
            f"Among the columns {_named(columns, involved)}, one is a weighted sum of others, such as a "
            "total beside its parts. Leave it out with data.columns.",
            _COLUMNS,
        )


def size_warnings(observations: int, columns: int) -> list[Notice]:
    if observations >= 10 * columns:
        return []
    message = (
        f"{observations} returns are few for the correlations of {columns} columns, so the risk of a hedged "
        "or optimised portfolio will be understated. Use ten rows or more for each column, or a factor model."
    )
    return [Notice(code="few_observations_per_column", message=message)]


def count_idle_rows(returns: Floats) -> int:
    """Rows in which no column moves: holidays, as a rule."""
    return int((~returns.any(axis=1)).sum())


def require_no_collapse(idle: int, shape: float, lowest: float) -> None:
    """Raises FitError where idle rows have driven the joint law's tail parameter to its lower bound."""
    if idle and shape < 1.1 * lowest:
        raise FitError(
            "too_many_zeros",
            f"Every column is zero in {idle} of the rows, and the joint distribution collapses on those. "
            "Leave out days without trading.",
            ("data",),
        )


def idle_warnings(idle: int, observations: int, columns: int) -> list[Notice]:
    """A heavy-tailed density in k dimensions gains in proportion to k by peaking on each such row."""
    if idle * columns < 0.01 * observations:
        return []
    message = (
        f"Every column is zero in {idle} of the {observations} rows. A heavy-tailed joint distribution peaks "
        "on those, which can understate risk badly. Leave out days without trading."
    )
    return [Notice(code="zero_rows", message=message)]


def _named(columns: Sequence[str], chosen: np.ndarray) -> str:
    return quote_names([name for name, is_chosen in zip(columns, chosen, strict=True) if is_chosen])
