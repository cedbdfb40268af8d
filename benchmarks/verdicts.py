"""How often a backtest's `fault` is set: for a true model (size), and wrong ones (power). Five CPU-minutes."""

import numpy as np

from benchmarks.timing import table
from tailcast.backtesting.battery.case import Case
from tailcast.backtesting.battery.registry import TESTS, run_tests
from tailcast.backtesting.evaluation import judge
from tailcast.specs.backtests import TestOptions
from tests.tailcast.backtesting.records import Forecaster, garch_paths

NU = 6
DAYS = (250, 1000)
SIZE_SAMPLES, POWER_SAMPLES = 2000, 400
MOST_SIZE = 0.05
TAILS = {
    "99% long": ((0.99,), ("long",)),
    "97.5% and 99% long": ((0.975, 0.99), ("long",)),
    "95%, 97.5% and 99%, both sides": ((0.95, 0.975, 0.99), ("long", "short")),
}
#: The shocks' degrees of freedom, and the volatility given the true one.
FORECASTS = {
    "True": (NU, lambda volatility: volatility),
    "Normal": (None, lambda volatility: volatility),
    "Constant": (NU, lambda volatility: 1.0),
    "20% too low": (NU, lambda volatility: 0.8 * volatility),
}


def has_fault(record):
    """Only the tests that have a say are run."""
    cases, names = (
        [Case(record, tail, TestOptions()) for tail in record.tails],
        [n for n in TESTS if TESTS[n].share],
    )
    return any(judge(case, run_tests(case, names))[1] for case in cases)


def rate(name, tails, days):
    (nu, volatility), samples = FORECASTS[name], SIZE_SAMPLES if name == "True" else POWER_SAMPLES
    forecaster, paths = Forecaster(nu, *tails), garch_paths(np.random.default_rng(days), days, samples, NU)
    records = (forecaster.record(returns, volatility(true)) for returns, true in zip(*paths, strict=True))
    return np.mean([has_fault(record) for record in records])


def main():
    rates = {
        (label, name): [rate(name, tails, days) for days in DAYS]
        for label, tails in TAILS.items()
        for name in FORECASTS
    }
    rows = [
        [label, *(", ".join(f"{100 * found:.1f}" for found in rates[label, name]) for name in FORECASTS)]
        for label in TAILS
    ]
    table(f"Results with a fault, in %, over {DAYS} days", ["Levels and sides", *FORECASTS], rows)
    if max(max(rates[label, "True"]) for label in TAILS) > MOST_SIZE:
        raise SystemExit(f"A size is above {MOST_SIZE:.0%}")


if __name__ == "__main__":
    main()
