"""Joint models against release 0.1.0: a fit with standard errors, and a ten-day forecast with contributions.

The release simulates few paths, and its time is extended along the line through two such runs.
"""

import math
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.released import ROOT, released_library, run_under
from benchmarks.timing import table
from tests import reference

DAYS, PATHS = 2500, 100_000
#: For each number of columns. Both fill whole blocks of the release's.
FEW_PATHS = {30: (1160, 5800), 100: (264, 1320)}
MODELS = ("dcc", "rbekk", "copula")


def measure(cases):
    import time

    import numpy as np

    from tailcast.forecasting.risk import forecast
    from tailcast.models import registry
    from tailcast.series.sample import Convention, Sample
    from tailcast.specs.forecasts import ForecastOptions

    def run(returns, kind, counts):
        sample, began = Sample.of(returns, Convention("decimal", "simple")), time.process_time()
        model = registry.estimate(registry.parse_spec({"type": kind}), sample)
        fit = model.summary(sample)
        found = {"fit": time.process_time() - began, "height": fit.log_likelihood, "forecasts": []}
        for paths in counts:
            # A seed of its own, so that no run finds its draws in the cache.
            seed = paths + sum(kind.encode())
            options = ForecastOptions(
                horizons=[10], levels=[0.975], paths=paths, seed=seed, contributions=True
            )
            began = time.process_time()
            (row,) = forecast(model, sample, options, value=None, fit_id="", fit=fit).risk
            found["forecasts"].append(time.process_time() - began)
        return found | {"var": row.var, "error": row.var_std_error}

    for file, kind, _ in cases:
        run(np.load(file)[:500, :3], kind, [1000])
    return [run(np.load(file), kind, counts) for file, kind, counts in cases]


def stocks():
    prices = reference.frame("us457_prices_2015_2024.csv.gz")
    traded = prices.loc[:, (prices.diff() == 0).sum() < 30]
    dow = np.expm1(reference.frame("dji30_log_returns_1987_2009.csv"))
    return {30: dow.to_numpy()[-DAYS:], 100: traded.pct_change().dropna().to_numpy()[-DAYS:, :100]}


def main():
    with tempfile.TemporaryDirectory() as folder, released_library() as released:
        files = {k: str(Path(folder, f"{k}.npy")) for k in FEW_PATHS}
        for k, returns in stocks().items():
            np.save(files[k], returns)
        cases = [(k, kind) for k in FEW_PATHS for kind in MODELS]
        ours = run_under(ROOT, measure, [(files[k], kind, [PATHS]) for k, kind in cases])
        theirs = run_under(released, measure, [(files[k], kind, FEW_PATHS[k]) for k, kind in cases])
    rows = []
    for (k, kind), now, then in zip(cases, ours, theirs, strict=True):
        quick, slow = now["forecasts"][0], np.polyval(np.polyfit(FEW_PATHS[k], then["forecasts"], 1), PATHS)
        rows.append(
            [
                f"{kind}, {k}",
                now["fit"],
                then["fit"] / now["fit"],
                f"{now['height'] - then['height']:+.4f}",
                quick,
                slow / quick,
                (slow + then["fit"]) / (quick + now["fit"]),
                f"{(now['var'] - then['var']) / math.hypot(now['error'], then['error']):+.1f}",
            ]
        )
    table(
        f"Default models of ten years of days, with {PATHS:,} paths, in CPU time",
        [
            "Model, stocks",
            "Fit, s",
            "Times faster",
            "ln L gained",
            "Forecast, s",
            "Times faster",
            "Both",
            "VaR moved, in errors",
        ],
        rows,
    )


if __name__ == "__main__":
    main()
