from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tailcast.backtesting.battery.registry import run_joint_tests
from tailcast.specs.backtests import TestOptions
from tests.tailcast.backtesting.records import Forecaster, run

RETURNS = np.r_[-2.5, 0, 1.7, np.random.default_rng(3).standard_normal(194), -1.8, 0, -2.1]


def plain_hurlin_tokpavi(record, returns, lags):
    x = np.column_stack([tail.hits(returns) - tail.probability for tail in record.tails])
    inverse = np.linalg.inv(x.T @ x)
    products = [(x[k:].T @ x[:-k]).ravel() for k in range(1, lags + 1)]
    return len(x) * sum(c @ np.kron(inverse, inverse) @ c for c in products)


@pytest.mark.parametrize("lags", [1, 5])
def test_du_escanciano_conditional(lags):
    record = Forecaster(levels=(0.9,)).record(RETURNS)
    h = np.maximum(1 - record.pit / 0.1, 0) - 0.05
    statistic = 200 * sum((np.mean(h[k:] * h[:-k]) / np.mean(h * h)) ** 2 for k in range(1, lags + 1))
    result = run("du_escanciano_conditional", record, portmanteau_lags=lags)
    assert (result.statistic, result.p_value) == pytest.approx((statistic, stats.chi2.sf(statistic, lags)))


def test_hurlin_tokpavi_on_both_sides():
    record = Forecaster(levels=(0.85, 0.95), sides=("short", "long")).record(RETURNS)
    result = run_joint_tests(record, TestOptions(portmanteau_lags=3))["hurlin_tokpavi"]
    statistic = plain_hurlin_tokpavi(record, RETURNS, 3)
    assert (result.statistic, result.p_value) == pytest.approx((statistic, stats.chi2.sf(statistic, 48)))
    draws = np.random.default_rng(0).standard_normal((1500, 200))
    expected = np.mean([plain_hurlin_tokpavi(record, returns, 3) >= statistic for returns in draws])
    assert result.exact_p_value == pytest.approx(expected, abs=0.05)


def test_hurlin_tokpavi_says_why_it_cannot_run():
    record = Forecaster().record(np.r_[-5.0, np.zeros(50)])
    assert "a hit at each level" in run_joint_tests(record, TestOptions())["hurlin_tokpavi"].reason
    crossed = replace(record, tails=(replace(record.tails[0], var=np.full(51, 9.0)), record.tails[1]))
    assert "cross" in run_joint_tests(crossed, TestOptions())["hurlin_tokpavi"].reason


def test_only_timing_fails_the_conditional_test():
    lone, run_of_three = np.zeros((2, 250))
    lone[100], run_of_three[100:103] = -1.9601, -3.0
    assert run("du_escanciano_conditional", Forecaster().record(lone)).reject is False
    assert run("du_escanciano_conditional", Forecaster().record(run_of_three)).reject is True
