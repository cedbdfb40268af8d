"""How time and memory grow when a job is ten times as large."""

import tracemalloc

import numpy as np

from benchmarks.timing import interleave, table
from tailcast.backtesting import rolling
from tailcast.backtesting.evaluation import evaluate
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestRequest
from tests.tailcast import plain

RETURNS = plain.simulated(41_000)
SPEC = registry.parse_spec({})


def fit(size):
    sample = Sample.of(RETURNS[:size])
    return registry.estimate(SPEC, sample).summary(sample)


def simulate(paths):
    sample = Sample.of(RETURNS[:1000])
    return registry.estimate(SPEC, sample).predict(sample, np.array([1000]), 10, Simulation(paths))


def backtest(days):
    request = BacktestRequest(data={"dataset_id": "simulated"}, refit_every=1, seed=next(SEEDS))
    return evaluate(rolling.run(request, Sample.of(RETURNS[: 1000 + days])), request)


# A new seed each time, or the tests' null distributions would come from a cache.
SEEDS = iter(range(1000))


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def grow(name, job, size):
    work = {factor: lambda factor=factor: job(factor * size) for factor in (1, 10)}
    seconds, memory = (
        interleave(work, 1 if job is backtest else 5),
        [peak_megabytes(run) for run in work.values()],
    )
    return [f"{name}: {size:,}", seconds[1], seconds[10] / seconds[1], memory[0], memory[1] / memory[0]]


def main():
    warm_up()
    rows = [
        grow("fit, observations", fit, 2500),
        grow("ten-day forecast, paths", simulate, 100_000),
        grow("backtest with its tests, daily refits", backtest, 2000),
    ]
    table("Ten times the size", ["job", "s", "time ×", "peak MB allocated", "memory ×"], rows)


if __name__ == "__main__":
    main()
