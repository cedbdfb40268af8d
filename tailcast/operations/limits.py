"""The limits on what one request may ask. Each is checked before the memory or time is spent."""

import math
from collections.abc import Iterator

from tailcast.errors import InputError, Location
from tailcast.series.table import Table
from tailcast.specs.limits import Limits
from tailcast.specs.models import ModelSpec, nested_models

_CURES = {
    "max_work_seconds": "Ask for fewer refits, paths, periods, columns or models",
    "max_result_values": "Ask for fewer levels, sides, dates, losses or models",
}


def require(limits: Limits, limit: str, amount: float, subject: str, loc: Location) -> None:
    """`limit` is the setting's name, and `subject` says what `amount` is."""
    most = getattr(limits, limit)
    if amount > most:
        shown = f"{math.ceil(amount):,}" if amount < 1e18 else "vast"
        raise InputError(
            "limit_exceeded",
            f"{subject} is {shown}, over the limit of {most:,.15g} (TAILCAST_{limit.upper()}). "
            f"{_CURES.get(limit, 'Ask for less')}, or have the operator raise the limit.",
            loc,
        )


def check_table(limits: Limits, table: Table, loc: Location) -> None:
    require(limits, "max_observations", len(table.matrix), "The number of rows", loc)
    require(limits, "max_columns", len(table.columns), "The number of columns", loc)
    require(limits, "max_values", table.matrix.size, "The number of values", loc)


def check_model(limits: Limits, spec: ModelSpec, loc: Location = ("model",)) -> None:
    depths = list(_depths(spec, 1))
    require(limits, "max_model_depth", max(depths), "The depth of models within models", loc)
    require(limits, "max_model_parts", len(depths), "The number of models that make up this one", loc)


def check_simulation(limits: Limits, paths: int, horizon: int, horizon_loc: Location) -> None:
    require(limits, "max_paths", paths, "The number of paths", ("paths",))
    require(limits, "max_horizon", horizon, "The horizon", horizon_loc)


def check_size(limits: Limits, *, seconds: float = 0.0, values: float = 0.0) -> None:
    require(limits, "max_work_seconds", seconds, "The estimated computing time in seconds", ())
    require(limits, "max_result_values", values, "The number of values in the results", ())


def _depths(spec: ModelSpec, depth: int) -> Iterator[int]:
    yield depth
    for inner in nested_models(spec):
        yield from _depths(inner, depth + 1)
