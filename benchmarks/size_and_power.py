"""How often each test rejects at 5%: a true model (size), and two wrong ones (power). Ten CPU-minutes."""

from collections import Counter
from dataclasses import replace

import numpy as np

from benchmarks.timing import table
from tailcast.backtesting.battery.case import Case
from tailcast.backtesting.battery.registry import JOINT_TESTS, TESTS, run_tests
from tailcast.backtesting.evaluation import evaluate
from tailcast.specs.backtests import TestOptions
from tests.tailcast.backtesting.records import Forecaster, garch_paths

NU = 6
DAYS = (250, 1000)
LEVELS = (0.99, 0.975)
SIZE_SAMPLES, POWER_SAMPLES = 4000, 400
MOST_SIZE = 0.06
ASSUMED = [name for name, test in TESTS.items() if test.subject == "size"]
ROWS = [*TESTS, *JOINT_TESTS, *(f"{name}, no law" for name in ASSUMED)]
OPTIONS = TestOptions()


def rejections(record, without_law):
    """(row, level) of each rejection. A joint test counts under both levels."""
    result = evaluate(record, OPTIONS)
    for tail, evaluation in zip(record.tails, result.evaluations, strict=True):
        tests = evaluation.tests | result.joint_tests
        if without_law:
            case = Case(replace(record, volatility=None), replace(tail, deep_var=None), OPTIONS)
            tests |= {f"{name}, no law": test for name, test in run_tests(case, ASSUMED).items()}
        yield from ((name, tail.level) for name, test in tests.items() if test.reject)


def rates(nu, constant, samples, without_law=False):
    """By row, the rejection rates of these forecasts of GARCH returns with Student shocks."""
    forecaster, columns = Forecaster(nu, LEVELS), []
    for days in DAYS:
        counts = Counter()
        for returns, volatility in zip(
            *garch_paths(np.random.default_rng(days), days, samples, NU), strict=True
        ):
            counts.update(
                rejections(forecaster.record(returns, 1.0 if constant else volatility), without_law)
            )
        columns += [{row: counts[row, level] / samples for row in ROWS} for level in LEVELS]
    return {row: [column[row] for column in columns] for row in ROWS if without_law or "no law" not in row}


def show(title, found):
    header = ["Test", *(f"{days} days, {100 * level:g}%" for days in DAYS for level in LEVELS)]
    table(title, header, [[row, *(f"{100 * rate:.1f}" for rate in cells)] for row, cells in found.items()])


def main():
    sizes = rates(NU, False, SIZE_SAMPLES, without_law=True)
    show(f"Size in %, {SIZE_SAMPLES} samples: the true model", sizes)
    show(f"Power in %, {POWER_SAMPLES} samples: normal shocks", rates(None, False, POWER_SAMPLES))
    show(f"Power in %, {POWER_SAMPLES} samples: constant volatility", rates(NU, True, POWER_SAMPLES))
    if oversized := [row for row in ROWS if max(sizes[row]) > MOST_SIZE]:
        raise SystemExit(f"Size above {MOST_SIZE:.0%}: {', '.join(oversized)}")


if __name__ == "__main__":
    main()
