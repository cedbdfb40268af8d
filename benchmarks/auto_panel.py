"""`auto` beside the standard choices on the 40-series panel: window 1,000, refit every 20, long side."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.timing import table
from tailcast.backtesting import rolling
from tailcast.backtesting.evaluation import evaluate
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestRequest
from tests import reference

MODELS = {
    "auto": {"type": "auto"},
    "garch, student": {"volatility": "garch", "distribution": "student"},
    "gjr, skew_student": {},
    "RiskMetrics": {"mean": "zero", "volatility": "ewma", "distribution": "normal"},
    "historical": {"type": "historical"},
}
# auto's members were chosen on the first half alone.
HALVES = {"chosen on": slice(0, None, 2), "held out": slice(1, None, 2), "all": slice(None)}


def judge(model, returns):
    """FZ0 at 97.5%, and whether conditional coverage at 99% passes by its exact and its asymptotic p-value."""
    request = BacktestRequest(data={"dataset_id": "panel"}, model=model)
    loose, strict = evaluate(rolling.run(request, Sample.of(returns)), request).evaluations
    coverage = strict.tests["conditional_coverage"]
    return loose.losses.fz0, not coverage.reject, coverage.p_value >= 0.05


def main():
    warm_up()
    panel = list(reference.panel().values())
    with ProcessPoolExecutor(2) as pool:
        scores = {
            name: np.array(list(pool.map(judge, [model] * len(panel), panel)))
            for name, model in MODELS.items()
        }
    for title, half in HALVES.items():
        rows = []
        for name, score in scores.items():
            fz0, exact, asymptotic = score[half].T
            wins = int((fz0 < scores["garch, student"][half, 0]).sum())
            rows.append([name, int(exact.sum()), int(asymptotic.sum()), f"{fz0.mean():.4f}", wins])
        header = ["model", "passes (exact)", "passes (asymptotic)", "mean FZ0", "beats GARCH-t on"]
        table(f"{title}: {len(fz0)} series", header, rows)


if __name__ == "__main__":
    main()
