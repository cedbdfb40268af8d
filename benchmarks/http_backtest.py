"""A whole backtest through HTTP, Celery and Postgres: against arch, and with one worker against two."""

import statistics
import time

import numpy as np

from benchmarks.peers import arch_refit, spec_of
from benchmarks.timing import table, timed_job
from tests.reference import arch_sp500
from tests.servers import production

WINDOW, REFITS, ROUNDS = 1000, 4000, 5
#: arch would take minutes over all the refits, so each round times this many, at another place.
ARCH_REFITS = 60
RETURNS = arch_sp500()[-WINDOW - REFITS :]
REQUEST = {"data": {"returns": RETURNS.tolist(), "unit": "percent"}, "window": WINDOW, "refit_every": 1}
LONG = {**REQUEST, "model": {"volatility": "aparch"}, "window_type": "expanding"}


def arch_seconds_per_refit(first, name):
    """Warm starts, and a one-day forecast from each fit. It runs no tests."""
    parameters, began = arch_refit(name, RETURNS[first : first + WINDOW], None), time.perf_counter()
    for row in range(first + 1, first + 1 + ARCH_REFITS):
        parameters = arch_refit(name, RETURNS[row : row + WINDOW], parameters)
    return (time.perf_counter() - began) / ARCH_REFITS


def settled(client, request):
    """The median of five runs, since each process's first backtest also imports scipy.stats."""
    seconds, job = sorted(
        (timed_job(client, "backtests", request) for _ in range(5)), key=lambda run: run[0]
    )[2]
    return seconds, job["result"]


def main():
    with production(concurrency=1) as deployment:
        client, rows = deployment.client(), []
        for name in ("garch-t", "gjr-skew-t"):
            ours, theirs = [], []
            for first in np.linspace(0, REFITS - ARCH_REFITS - 1, ROUNDS, dtype=int):
                seconds, job = timed_job(
                    client, "backtests", {**REQUEST, "model": spec_of(name).model_dump()}
                )
                ours.append(seconds)
                theirs.append(REFITS * arch_seconds_per_refit(first, name))
            ours, theirs = statistics.median(ours), statistics.median(theirs)
            rows.append((name, ours, theirs, theirs / ours, job["result"]["failed_refits"]))
        table(
            f"{REFITS:,} daily refits with every test, on one worker process (target: 30 times)",
            [
                "model",
                "seconds",
                f"arch, scaled up from {ROUNDS} x {ARCH_REFITS} refits",
                "times faster",
                "failed refits",
            ],
            rows,
        )

        alone, alone_result = settled(client, LONG)
        deployment.add_worker()
        together, together_result = settled(client, LONG)
        table(
            f"{REFITS:,} daily refits of aparch on an expanding window",
            ["one worker, seconds", "two workers", "speed-up", "identical results"],
            [(alone, together, alone / together, alone_result == together_result)],
        )


if __name__ == "__main__":
    main()
