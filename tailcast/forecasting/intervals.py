"""Intervals for VaR and ES that allow for estimation error, by a circular block bootstrap of the rows."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tailcast.errors import FitError, InputError
from tailcast.models.base import Model
from tailcast.models.registry import model_type
from tailcast.numerics.arrays import Floats, Ints
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice
from tailcast.specs.forecasts import Intervals
from tailcast.specs.models import HistoricalSpec, ModelSpec, nested_models

#: The types whose law rests on the estimation sample alone, once today's state is filtered.
_ESTIMATED = {"univariate", "garchdsk", "auto", "rbekk", "dcc", "copula", "factor", "ensemble", "select"}
#: More failed estimates than this share would leave the interval to the easy resamples.
_MOST_FAILED = 0.2


def validate_intervals(spec: ModelSpec) -> None:
    if not (isinstance(spec, HistoricalSpec) or _is_estimated(spec)):
        raise InputError(
            "unsupported_option",
            "Intervals are not offered for filtered, nor for historical within another model. Leave out "
            "intervals, or use another model.",
            ("intervals",),
        )


def _is_estimated(spec: ModelSpec) -> bool:
    return spec.type in _ESTIMATED and all(map(_is_estimated, nested_models(spec)))


def block_rows(rows: int, rng: np.random.Generator) -> Ints:
    """Blocks of 0.8 √n rows. Longer ones, which keep more of the volatility's memory, covered less often."""
    length = max(round(0.8 * rows**0.5), 1)
    starts = rng.integers(rows, size=-(-rows // length))
    return ((starts[:, None] + np.arange(length)) % rows).ravel()[:rows]


def bootstrap(
    model: Model[Any],
    sample: Sample,
    asked: Intervals,
    seed: int,
    measure: Callable[[Model[Any], Sample], Floats],
) -> tuple[Floats, list[Notice]]:
    """(2, ...): what to multiply each of `measure`'s figures by, for its lower and its upper end.

    This is the basic bootstrap in ratios, about the resamples' median in place of the estimate: joining blocks
    biases every resample alike, and that takes the bias out.
    """
    found, failures = [], []
    for estimated_on, forecast_from in _resamples(model, sample, asked.resamples, seed):
        try:
            again = model_type(model.spec.type).estimate(model.spec, estimated_on)
            found.append(measure(again, forecast_from))
        except FitError as error:
            failures.append(error)
    notices = []
    if failures:
        count = f"{len(failures)} of the {asked.resamples} resamples had no estimate. {failures[0].message}"
        if len(failures) > _MOST_FAILED * asked.resamples:
            raise InputError(failures[0].code, f"{count} Or leave out intervals.", ("intervals",))
        notices.append(Notice(code="failed_resamples", message=count, severity="caution"))
    if model.spec.type == "auto":
        message = (
            "Some of auto's parameters are set, not estimated, and no resample shows their error. Its intervals "
            "hold the truth less often than they say. For sounder ones, use a model that estimates them all."
        )
        notices.append(Notice(code="narrow_intervals", message=message, severity="caution"))
    outside = 0.5 * (1.0 - asked.confidence)
    low, middle, high = np.quantile(found, [outside, 0.5, 1.0 - outside], axis=0, method="weibull")
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(low > 0, middle / np.array([high, low]), np.nan), notices


def _resamples(model: Model[Any], sample: Sample, count: int, seed: int) -> Iterator[tuple[Sample, Sample]]:
    """Each one, and the sample to forecast from: it and then the real rows, which bring today's state."""
    rng, everything = np.random.default_rng([seed, 1]), np.arange(len(sample))
    for _ in range(count):
        if isinstance(model.spec, HistoricalSpec):
            lookback = model.spec.lookback
            window = sample.take(len(sample) - lookback + block_rows(lookback, rng))
            yield window, window
        else:
            rows = block_rows(model.observations, rng)
            yield sample.take(rows), sample.take(np.concatenate([rows, everything]))
