"""Makes `fits-0.1.0.json.gz`. Run it from a checkout of release 0.1.0, with the file's path as its argument."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np

from tailcast import __version__
from tailcast.forecasting.inputs import prepare, resolved
from tailcast.forecasting.risk import forecast
from tailcast.models import registry
from tailcast.series.example import example_table
from tailcast.series.table import table_from_inline
from tailcast.specs.fits import FitRequest
from tailcast.specs.forecasts import ForecastOptions

GARCH = {"volatility": "garch", "distribution": "normal"}
#: Name: data, model, weights.
CASES = {
    "levered": ("whole", GARCH, {"A": 3.0, "B": 1.0}),
    "short": ("whole", GARCH, {"A": -2.0}),
    "short_auto": ("whole", {"type": "auto"}, {"A": -1.0}),
    "short_historical": ("whole", {"type": "historical"}, {"A": -1.0}),
    "hedged_rbekk": ("whole", {"type": "rbekk"}, {"A": 9.0, "B": -10.0}),
    "unheld_holidays": ("holidays", GARCH, {"A": 1.0}),
    "unheld_delisted": ("delisted", GARCH, {"A": 1.0}),
    "lost_returns": ("returns", {"type": "rbekk"}, {"A": 0.5, "B": 0.5}),
}


def datasets():
    table = example_table()
    returns, dates = table.matrix[:300, :2], list(table.dates[:300])
    prices = np.round(100 * np.cumprod(1 + returns, axis=0), 4)

    def data(kind, values, absent=()):
        b = [None if row in absent else value for row, value in enumerate(values[:, 1].tolist())]
        columns = {"A": values[:, 0].tolist(), "B": b}
        return {kind: columns, "dates": dates, "return_type": "simple", "missing": "drop"}

    return {
        "whole": data("prices", prices),
        "holidays": data("prices", prices, (50, 120, 290)),
        "delisted": data("prices", prices, range(260, 300)),
        "returns": data("returns", returns, (50, 120, 290)),
    }


def stored(data, model, weights):
    request = FitRequest.model_validate({"data": data, "model": model, "portfolio": {"weights": weights}})
    table = table_from_inline(request.data)
    sample = prepare(table, request.data, request.portfolio, request.model)
    fitted = registry.estimate(request.model, sample)
    result = registry.summarise(fitted, sample)
    options = ForecastOptions(levels=[0.99], horizons=[1, 10], sides=["long", "short"], paths=2000)
    risk = forecast(fitted, sample, options, value=None, fit_id="fit", fit=result).risk
    named = {"dataset_id": "data", "prices": None, "returns": None, "dates": None}
    request = request.model_copy(update={"data": resolved(table, request.data).model_copy(update=named)})
    return {
        "request": request.model_dump(mode="json"),
        "result": result.model_dump(mode="json"),
        "state": registry.save(fitted),
        "var": [row.var for row in risk],
    }


if __name__ == "__main__":
    assert (__version__, registry.FORMAT_VERSION) == ("0.1.0", 1)
    sets = datasets()
    fits = {name: stored(sets[data], *rest) | {"data": sets[data]} for name, (data, *rest) in CASES.items()}
    Path(sys.argv[1]).write_bytes(gzip.compress(json.dumps(fits).encode(), mtime=0))
