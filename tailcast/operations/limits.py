"""The limits on what one request may ask. Each is checked before the memory or time is spent."""

import math
from collections.abc import Iterator

from tailcast.errors import InputError, Location
from tailcast.series.table import Table
from tailcast.specs.comparisons import ComparisonRequest
from tailcast.specs.models import ModelSpec, nested_models
from tailcast_store.settings import Settings

# What is kept for each forecast at one level and side, and for each pair of models in one ranking.
VALUES_PER_FORECAST = 10
_VALUES_PER_PAIR = 100
_USUAL_LOSSES = 6
_SECONDS_PER_BOOTSTRAP_STEP = 5e-9

_CURES = {
    "max_work_seconds": "Ask for fewer refits, paths, periods, columns or models",
    "max_result_values": "Ask for fewer levels, sides, dates, losses or models",
}


def require(settings: Settings, limit: str, amount: float, subject: str, loc: Location) -> None:
    """`limit` is the setting's name, and `subject` says what `amount` is."""
    most = getattr(settings, limit)
    if amount > most:
        shown = f"{math.ceil(amount):,}" if amount < 1e18 else "vast"
        raise InputError(
            "limit_exceeded",
            f"{subject} is {shown}, over the limit of {most:,.15g} (TAILCAST_{limit.upper()}). "
            f"{_CURES.get(limit, 'Ask for less')}, or have the operator raise the limit.",
            loc,
        )


def check_table(settings: Settings, table: Table, loc: Location) -> None:
    require(settings, "max_observations", len(table.matrix), "The number of rows", loc)
    require(settings, "max_columns", len(table.columns), "The number of columns", loc)
    require(settings, "max_values", table.matrix.size, "The number of values", loc)


def check_model(settings: Settings, spec: ModelSpec, loc: Location = ("model",)) -> None:
    depths = list(_depths(spec, 1))
    require(settings, "max_model_depth", max(depths), "The depth of models within models", loc)
    require(settings, "max_model_parts", len(depths), "The number of models that make up this one", loc)


def check_simulation(settings: Settings, paths: int, horizon: int, horizon_loc: Location) -> None:
    require(settings, "max_paths", paths, "The number of paths", ("paths",))
    require(settings, "max_horizon", horizon, "The horizon", horizon_loc)


def check_size(settings: Settings, *, seconds: float = 0.0, values: float = 0.0) -> None:
    require(settings, "max_work_seconds", seconds, "The estimated computing time in seconds", ())
    require(settings, "max_result_values", values, "The number of values in the results", ())


def ranking_size(
    request: ComparisonRequest, *, series: int, models: int, tails: int, forecasts: int
) -> tuple[float, float]:
    """The rough seconds and values of ranking backtests that have been run."""
    rankings = series * tails * (len(request.losses) if request.losses else _USUAL_LOSSES)
    blocks = forecasts / (request.block_length or max(math.isqrt(forecasts), 1))
    seconds = rankings * request.resamples * models * (models + blocks) * _SECONDS_PER_BOOTSTRAP_STEP
    return seconds, rankings * math.comb(models, 2) * (_VALUES_PER_PAIR + forecasts / request.moving_step)


def _depths(spec: ModelSpec, depth: int) -> Iterator[int]:
    yield depth
    for inner in nested_models(spec):
        yield from _depths(inner, depth + 1)
