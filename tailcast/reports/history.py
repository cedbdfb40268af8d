"""An estimated model's one-period forecasts of the returns that it has seen, at a bounded cost."""

from typing import Any

import numpy as np

from tailcast.models.base import Model, Simulation
from tailcast.numerics.arrays import Floats
from tailcast.predictive.held import held
from tailcast.reports.blocks import Block, Section
from tailcast.reports.shape import calibration_charts, volatility_chart
from tailcast.reports.words import Scale, counted
from tailcast.series.sample import Sample

_MOST_DATES = 10_000
_SIMULATION = Simulation(paths=2000)
_SIMULATION_SECONDS = 1.0
# An empirical law holds up to a whole sample for each date, and a joint one a matrix.
_MOST_VALUES, _VALUES_AT_ONCE = 10_000_000, 2_000_000


def history_section(model: Model[Any], sample: Sample) -> Section:
    volatility, pit = latest_forecasts(model, sample)
    count, blocks = len(pit), list[Block]()
    if count:
        dates = sample.dates and sample.dates[-count:]
        blocks.append(volatility_chart(sample.realized[-count:], volatility, dates, Scale.of(sample)))
        blocks += calibration_charts(pit)
    which = "Each return" if count == len(sample) else f"Each of the last {counted(count, 'return')}"
    return Section(
        "The model against its data",
        blocks,
        f"{which}, against its forecast from those before it. Any parameters were estimated on this same "
        "data, which flatters them: a backtest is the fair test.",
    )


def latest_forecasts(model: Model[Any], sample: Sample) -> tuple[Floats, Floats]:
    """The volatility and the CDF at the return, as in a fit's series, for as many last rows as are cheap."""
    values = (
        len(sample.columns) ** 2
        if model.is_multivariate(model.spec) and model.spec.type not in ("historical", "filtered")
        else 1
    )
    seconds = model.forecast_seconds(model.spec, sample, 1, _SIMULATION.paths)
    if seconds:
        values = _SIMULATION.paths
    elif not model.has_density(model.spec, sample):
        values = max(values, getattr(model.spec, "lookback", model.observations))
    count = min(_MOST_DATES, _MOST_VALUES // values, int(_SIMULATION_SECONDS / max(seconds, 1e-9)))
    origins = np.arange(max(model.first_origin, sample.first_held_row, len(sample) - count), len(sample))
    found, step = np.empty((2, origins.size)), max(_VALUES_AT_ONCE // values, 1)
    for start in range(0, origins.size, step):
        block = origins[start : start + step]
        law = held(model.predict(sample, block, 1, _SIMULATION), sample)
        found[:, start : start + step] = law.volatility, law.cdf(sample.realized[block, None])[:, 0]
    return found[0], found[1]
