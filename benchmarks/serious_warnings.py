"""How often a forecast has a serious warning: on simulated series, and on real ones. About two CPU-minutes."""

from collections import Counter

import numpy as np

from benchmarks.timing import table
from tailcast.forecasting.inputs import prepare
from tailcast.forecasting.risk import forecast
from tailcast.models import registry
from tailcast.series.sample import Sample
from tailcast.series.table import table_from_inline
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.forecasts import ForecastOptions
from tests import reference
from tests.tailcast.backtesting.records import garch_paths

MODELS = {"default": {}, "auto": {"type": "auto"}}
SAMPLES, WINDOW, STEP = 1000, 1000, 250
MOST = 0.02


def serious(spec, sample, fitted):
    """The codes, in a default forecast from a fit on the first rows."""
    model = registry.estimate(registry.parse_spec(spec), sample.rows(0, fitted))
    fit = model.summary(sample.rows(0, fitted))
    result = forecast(model, sample, ForecastOptions(), value=None, fit_id="", fit=fit)
    return [warning.code for warning in result.warnings if warning.severity == "serious"]


def simulated(new_rows):
    for returns in garch_paths(np.random.default_rng(0), WINDOW + new_rows, SAMPLES)[0]:
        yield Sample.of(returns), WINDOW


def real_prices():
    """The indices, currencies, commodities, funds, coins and shares, and every tenth of the 457 stocks."""
    yield from (reference.frame(f"{name}_prices.csv").iloc[:, 0] for name in reference.PANEL_PRICES)
    yield from (
        reference.frame(f"ohlc/{file.name}")["close"] for file in sorted(reference.path("ohlc").iterdir())
    )
    yield from (
        column for _, column in reference.frame("us457_prices_2015_2024.csv.gz").iloc[:, ::10].items()
    )


def real(latest_only):
    for prices in real_prices():
        ends = range(len(prices), WINDOW, -STEP)
        for part in [prices] if latest_only else (prices.iloc[end - WINDOW - 1 : end] for end in ends):
            stored = table_from_inline(
                Data(prices=part.dropna().tolist(), dates=list(part.dropna().index)), ("data",)
            )
            sample = prepare(stored, Data(dataset_id="real"), Portfolio(), None)
            yield sample, len(sample)


def main():
    cases = {
        "GARCH-t, just fitted": lambda: simulated(0),
        "GARCH-t, 250 rows after the fit": lambda: simulated(250),
        "Real, whole histories": lambda: real(True),
        "Real, 1,000 returns to each year": lambda: real(False),
    }
    rows, worst = [], 0.0
    for case, samples in cases.items():
        for name, spec in MODELS.items():
            found = [serious(spec, *sample) for sample in samples()]
            share, codes = np.mean(list(map(bool, found))), Counter(code for each in found for code in each)
            rows.append([case, name, len(found), f"{share:.1%}", str(dict(codes))])
            worst = max(worst, share)
    table("Forecasts with a serious warning", ["Data", "Model", "Forecasts", "Share", "Codes"], rows)
    if worst >= MOST:
        raise SystemExit(f"A share is {MOST:.0%} or more")


if __name__ == "__main__":
    main()
