from dataclasses import replace

import numpy as np
import pytest

from tailcast.backtesting.battery import null
from tailcast.backtesting.battery.registry import OVERLAP, TESTS
from tailcast.backtesting.evaluation import evaluate
from tailcast.specs.backtests import BacktestResult, TestOptions
from tests.tailcast.backtesting.records import Forecaster, days, garch_paths, record_with_hits

(RETURNS,), (VOLATILITY,) = garch_paths(np.random.default_rng(1), 600)
OPTIONS = TestOptions()


def every_test(result):
    return [
        *result.joint_tests.values(),
        *(test for item in result.evaluations for test in item.tests.values()),
    ]


def with_losses(n, positions):
    returns = np.zeros(n)
    returns[list(positions)] = -3.0
    return returns


AWKWARD = {
    "no hits": np.zeros(250),
    "all hits": with_losses(250, range(250)),
    "all hits but one": with_losses(250, range(1, 250)),
    "a hit on the first day": with_losses(250, [0]),
    "a hit on the last day": with_losses(250, [249]),
    "hits on both": with_losses(250, [0, 249]),
    "one day": with_losses(1, [0]),
    "two days": with_losses(2, [1]),
    "thirteen days": with_losses(13, [1, 2, 12]),
    "a loss of 1e30": np.r_[RETURNS, -1e30, 1e30],
    "20,000 days": np.random.default_rng(0).standard_normal(20_000),
}


@pytest.mark.parametrize("returns", AWKWARD.values(), ids=AWKWARD)
def test_every_test_gives_a_number_or_a_reason(returns):
    sides = ("long",) if len(returns) > 1000 else ("long", "short")
    result = evaluate(Forecaster(sides=sides).record(returns), OPTIONS)
    assert BacktestResult.model_validate_json(result.model_dump_json()) == result
    for test in every_test(result):
        if test.reason is None:
            assert 0 <= test.p_value <= 1
            assert 0 <= test.exact_p_value <= 1
            assert test.reject == (test.exact_p_value <= 0.05)
        else:
            assert (test.statistic, test.p_value, test.reject) == (None, None, None)
            assert "overflows" not in test.reason


@pytest.mark.parametrize("level", [0.5001, 1 - 1e-9, 1 - 2**-53])
def test_extreme_levels(level):
    result = evaluate(Forecaster(levels=(level,), sides=("long", "short")).record(3 * RETURNS[:60]), OPTIONS)
    assert result.evaluations[0].tests["kupiec"].reject is not None
    assert not [test for test in every_test(result) if "overflows" in (test.reason or "")]


def test_counts_and_grade():
    record = replace(record_with_hits(700, range(3, 700, 47)), dates=days(700))
    record.realized[0] = -1.0  # A loss equal to VaR is no hit.
    result = evaluate(record, OPTIONS)
    (item,) = result.evaluations
    assert (result.forecasts, result.first_date, result.last_date) == (700, "2020-01-01", "2021-11-30")
    assert (item.violations, item.expected_violations, item.violation_rate) == (15, 7.0, 15 / 700)
    assert item.traffic_light.zone == "yellow"
    assert item.grade == sum(test.reject is False for test in item.tests.values()) / 12


def test_tests_say_what_is_missing():
    result = evaluate(record_with_hits(300, [5, 90, 200]), OPTIONS)
    reasons = {name: test.reason for name, test in (result.evaluations[0].tests | result.joint_tests).items()}
    assert {name for name, reason in reasons.items() if reason and "`es`" in reason} == {
        "acerbi_szekely_z1",
        "acerbi_szekely_z2",
        "acerbi_szekely_zes",
        "mcneil_frey",
    }
    assert {name for name, reason in reasons.items() if reason and "`pit`" in reason} == {
        "du_escanciano_unconditional",
        "du_escanciano_conditional",
        "berkowitz_tail",
        "kolmogorov_smirnov",
    }
    assert result.evaluations[0].losses.fz0 is None
    assert "`es`" in result.evaluations[0].losses.reason


def test_overlapping_returns_get_no_decision():
    result = evaluate(Forecaster(6).record(RETURNS, VOLATILITY, horizon=5, overlap=True), OPTIONS)
    item = result.evaluations[0]
    assert {(test.p_value, test.reject, test.reason) for test in every_test(result)} == {
        (None, None, OVERLAP)
    }
    assert (item.tests["independence"].statistic, item.grade, item.traffic_light.zone) == (None, None, None)
    assert item.tests["binomial"].statistic == item.violations
    assert [warning.code for warning in result.warnings] == ["overlapping_horizons"]
    assert "overlap" in result.verdict


def test_results_depend_on_the_seed_but_not_on_earlier_work_or_other_levels():
    record = Forecaster(6).record(RETURNS, VOLATILITY)
    null._known_blocks.cache_clear()
    fresh = evaluate(record, OPTIONS)
    evaluate(Forecaster().record(1.5 * RETURNS), TestOptions(markov_lags=7, portmanteau_lags=2))
    assert evaluate(record, OPTIONS) == fresh != evaluate(record, TestOptions(seed=1))
    assert evaluate(replace(record, tails=record.tails[1:]), OPTIONS).evaluations == fresh.evaluations[1:]


@pytest.mark.parametrize("scale", [1e-8, 1e9])
def test_the_unit_does_not_matter(scale):
    plain, scaled = (evaluate(Forecaster(6).record(k * RETURNS, k * VOLATILITY), OPTIONS) for k in (1, scale))
    for ours, theirs in zip(every_test(plain), every_test(scaled), strict=True):
        assert theirs.model_dump() == pytest.approx(ours.model_dump())
    assert list(plain.evaluations[0].tests) == list(TESTS)
