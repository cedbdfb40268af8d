"""250 daily refits on a window of 1,000, with warm starts and each day's forecast, beside arch."""

import numpy as np

from benchmarks.peers import arch_refit, spec_of
from benchmarks.timing import interleave, table
from tailcast.backtesting import rolling
from tailcast.models import registry
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestRequest
from tests import reference

WINDOW, DAYS = 1000, 250


def arch_refits(name, returns):
    start = None
    for day in range(DAYS):
        start = arch_refit(name, returns[day : day + WINDOW], start)


def shortfall(spec, returns):
    """The most that a warm fit falls short of a cold one on the same window, in log-likelihood."""
    kind, warm, gaps = registry.model_type(spec.type), None, []
    for day in range(DAYS):
        window = Sample.of(returns[day : day + WINDOW])
        warm = kind.estimate(spec, window, warm)
        gaps.append(kind.estimate(spec, window).log_likelihood - warm.log_likelihood)
    return float(np.max(gaps))


def main():
    warm_up()
    returns, rows = reference.arch_sp500()[-WINDOW - DAYS :], []
    for name in ("garch-t", "gjr-skew-t"):
        request = BacktestRequest(
            data={"dataset_id": "sp500"}, model=spec_of(name), window=WINDOW, refit_every=1
        )
        work = {
            "ours": lambda request=request: rolling.run(request, Sample.of(returns)),
            "arch": lambda name=name: arch_refits(name, returns),
        }
        seconds = interleave(work, 2)
        ratio = seconds["arch"] / seconds["ours"]
        rows.append([name, seconds["ours"], seconds["arch"], ratio, shortfall(request.model, returns)])
    table("Daily refits", ["model", "s", "arch s", "ratio", "worst ln L below a cold fit"], rows)


if __name__ == "__main__":
    main()
