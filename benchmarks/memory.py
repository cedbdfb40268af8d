"""The peak memory of a worker's processes on large jobs. Words on the command line choose the jobs."""

import sys

import numpy as np

from benchmarks.timing import table, timed_job
from tests import reference
from tests.servers import production, until
from tests.tailcast.models.multivariate import plain

FACTORS = ["A0", "A1", "A2", "A3"]
BOTH_SIDES = {"levels": [0.95, 0.975, 0.99], "sides": ["long", "short"]}
DISTRIBUTIONS = ["normal", "student", "skew_student", "skew_ged", "johnson_su", "hansen_skew_t", "ged"]
MODELS = [
    {"name": f"{volatility}:{law}", "model": {"volatility": volatility, "distribution": law}}
    for volatility in ("garch", "gjr", "aparch", "egarch")
    for law in DISTRIBUTIONS
]
STUDY = {"models": MODELS, "per_column": True, "window": 2740, "refit_every": 250}
#: Days and assets.
SIMULATED = {"long": (10**5, 1), "longest": (10**6, 1)} | {f"{k} assets": (2500, k) for k in (30, 100, 504)}
#: The route, the dataset and the rest of the request.
JOBS = {
    "auto forecast, 100,000 returns": ("forecasts", "long", {"model": {"type": "auto"}}),
    "Forecast, 1,000,000 returns": ("forecasts", "longest", {}),
    "1,000,000 paths of 250 days": ("forecasts", "index", {"horizons": [1, 10, 250], "paths": 10**6}),
    "10,000,000 paths of ten days": ("forecasts", "index", {"horizons": [10], "paths": 10**7}),
    "auto, 1,000,000 paths of ten days": (
        "forecasts",
        "index",
        {"model": {"type": "auto"}, "horizons": [10], "paths": 10**6},
    ),
    "Backtest of 99,000 days, six tails": ("backtests", "long", {"refit_every": 25, **BOTH_SIDES}),
    "Backtest of auto, 3,000 daily refits": (
        "backtests",
        "index",
        {"model": {"type": "auto"}, "refit_every": 1},
    ),
    "Backtest at ten days": ("backtests", "index", {"horizon": 10, "overlap": True, "window": 3000}),
    **{
        f"{name} on {assets} assets, with contributions": (
            "forecasts",
            f"{assets} assets",
            {"model": {"type": name, **more}, "contributions": True, "horizons": [1, 2]},
        )
        for name, assets, more in (
            ("dcc", 100, {}),
            ("rbekk", 100, {}),
            ("copula", 100, {}),
            ("factor", 504, {"factors": FACTORS}),
        )
    },
    "Backtest of copula on 30 assets": (
        "backtests",
        "30 assets",
        {"model": {"type": "copula"}, "window": 2000, "refit_every": 250},
    ),
    "28 models on 19 series, every loss": ("comparisons", "panel", STUDY),
    "28 models on 19 series, every loss, six tails": ("comparisons", "panel", STUDY | BOTH_SIDES),
}


def simulated(days, assets):
    """Student returns with one common factor and GARCH variances."""
    rng = np.random.default_rng(0)
    shocks = (rng.standard_t(8, (days, assets)) + rng.standard_t(8, (days, 1))) / np.sqrt(8 / 3)
    returns = plain.garch(shocks, omega=0.02, alpha=0.07, beta=0.91)
    return {f"A{asset}": column for asset, column in enumerate(returns.T)}


def upload(client, name):
    if name in ("index", "panel"):
        columns = dict(list(reference.panel().items())[: 1 if name == "index" else 19])
    else:
        columns = simulated(*SIMULATED[name])
    body = {
        "returns": {column: values.round(6).tolist() for column, values in columns.items()},
        "unit": "percent",
    }
    return client.post("/v1/datasets", json=body).raise_for_status().json()["id"]


def measure(deployment, client, route, request):
    """On a fresh worker, since its log gives each process's peak since it began."""
    (worker,) = deployment.workers
    worker.stop()
    deployment.ready()
    seconds, job = timed_job(client, route, request)
    until(
        lambda: ("Job ended", job["id"]) in ((line["message"], line.get("job_id")) for line in worker.lines())
    )
    return seconds, max(line.get("peak_mb", 0) for line in worker.lines())


def main(words):
    rows, ids = [], {}
    with production() as deployment:
        client = deployment.client()
        for name, (route, data, request) in JOBS.items():
            if all(word in name for word in words):
                ids[data] = ids.get(data) or upload(client, data)
                request = {"data": {"dataset_id": ids[data]}, **request}
                rows.append((name, *measure(deployment, client, route, request)))
    table("Large jobs (target: a worker process under 400 MB)", ["job", "seconds", "largest peak, MB"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
