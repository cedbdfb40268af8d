"""Small comparisons of forecasts with known laws."""

import numpy as np

from tailcast.comparison import study
from tailcast.comparison.entry import Entry
from tailcast.specs.comparisons import ComparisonRequest, ComparisonResult
from tests.tailcast.backtesting.records import Forecaster, days, garch_paths

(RETURNS,), (VOLATILITY,) = garch_paths(np.random.default_rng(4), 600)


def forecasts(scale=1.0, rows=slice(None), levels=(0.95,), **fields):
    """Of RETURNS, with the true volatility times `scale`."""
    fields.setdefault("dates", days(600)[rows])
    return Forecaster(6, levels).scored_record(RETURNS[rows], scale * VOLATILITY[rows], **fields)


def request(**options):
    return ComparisonRequest.model_validate({"backtest_ids": ["a", "b"], "resamples": 1000} | options)


def compare(entries, asked, *tick):
    by_series = {}
    for entry in entries:
        by_series.setdefault(entry.series, []).append(entry)
    loaders = [series.copy for series in by_series.values()]
    return ComparisonResult.model_validate_json(study.compare(loaders, asked, *tick))


def compared(records, **options):
    entries = [Entry(name, backtest_id=f"bt_{name}", record=record) for name, record in records.items()]
    return compare(entries, request(**options))
