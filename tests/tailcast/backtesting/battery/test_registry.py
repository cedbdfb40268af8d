from collections import Counter

import numpy as np

from tailcast.backtesting.battery.registry import JOINT_TESTS, TESTS
from tailcast.backtesting.evaluation import evaluate
from tailcast.specs.backtests import TestOptions
from tests.reference import ROOT
from tests.tailcast.backtesting.records import Forecaster, garch_paths


def test_no_test_is_grossly_oversized():
    """At a significance of 25%, where 200 samples can tell. The fine study is in benchmarks/."""
    forecaster, rejected = Forecaster(6, levels=(0.95,)), Counter()
    for returns, volatility in zip(*garch_paths(np.random.default_rng(0), 200, 200), strict=True):
        result = evaluate(forecaster.record(returns, volatility), TestOptions(significance=0.25))
        rejected.update(
            name for name, test in (result.evaluations[0].tests | result.joint_tests).items() if test.reject
        )
    assert set(rejected) == set(TESTS | JOINT_TESTS)
    assert {
        name: count for name, count in rejected.items() if count > 50 + 3 * np.sqrt(200 * 0.25 * 0.75)
    } == {}


def test_the_manual_gives_each_question():
    page = (ROOT / "docs" / "backtesting.md").read_text(encoding="utf-8")
    assert [
        name for name, test in (TESTS | JOINT_TESTS).items() if f"`{name}` | {test.question}" not in page
    ] == []
