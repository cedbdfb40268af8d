from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.tailcast.backtesting.records import Forecaster, garch_paths, run, unit_law

NAMES = ("acerbi_szekely_z1", "acerbi_szekely_z2", "acerbi_szekely_zes")
(RETURNS,), (VOLATILITY,) = garch_paths(np.random.default_rng(5), 300, nu=5)


def plain(returns, var, es, p):
    """Fortin, Simonato and Dionne's appendix C, on the last axis."""
    hit = returns < -var
    z1 = (returns * hit / es).sum(axis=-1) / np.maximum(hit.sum(axis=-1), 1) + 1
    z2 = (returns * hit / (p * es)).mean(axis=-1) + 1
    return z1, z2, ((p * (es - var) + (returns + var) * hit) / (p * es)).mean(axis=-1)


def test_acerbi_szekely_matches_simulation_of_whole_samples():
    record = Forecaster(5).record(1.1 * RETURNS, VOLATILITY)
    tail = record.tails[0]
    drawn = VOLATILITY * unit_law(5).rvs((20_000, 300), random_state=np.random.default_rng(0))
    z1, z2, zes = plain(drawn, tail.var, tail.es, 0.025)
    z1 = z1[(drawn < -tail.var).sum(axis=1) == tail.hits(record.realized).sum()]
    seen = plain(record.realized, tail.var, tail.es, 0.025)
    for name, statistic, simulated in zip(NAMES, seen, (z1, z2, zes), strict=True):
        result, expected = run(name, record), np.mean(simulated <= statistic)
        error = np.sqrt(expected * (1 - expected) * (expected / 500 + 1 / len(simulated)))
        assert result.statistic == pytest.approx(statistic)
        assert result.p_value == result.exact_p_value == pytest.approx(expected, abs=3 * error)
        assert result.assumption is None


def test_the_short_side_mirrors_the_long():
    long = Forecaster(5).record(RETURNS, VOLATILITY)
    short = Forecaster(5, sides=("short",)).record(-RETURNS, VOLATILITY)
    assert [run(name, long) for name in NAMES] == [run(name, short) for name in NAMES]


def test_without_a_law_the_assumption_is_stated():
    record = Forecaster(5).record(1.1 * RETURNS, VOLATILITY)
    bare = replace(record, tails=(replace(record.tails[0], deep_var=None),))
    for name in (*NAMES, "mcneil_frey"):
        assert "Student t with 5.0 degrees" in run(name, bare).assumption
        assert run(name, bare).exact_p_value == pytest.approx(run(name, record).exact_p_value, abs=0.005)


def test_mcneil_frey_is_a_bootstrapped_t_test():
    record = Forecaster(5, levels=(0.9,)).record(1.2 * RETURNS, VOLATILITY)
    tail, result = record.tails[0], run("mcneil_frey", record)
    residuals = ((-record.realized - tail.es) / VOLATILITY)[tail.hits(record.realized)]
    assert result.statistic == pytest.approx(stats.ttest_1samp(residuals, 0).statistic)
    drawn = np.random.default_rng(1).choice(residuals, (5000, len(residuals)))
    expected = np.mean(stats.ttest_1samp(drawn, residuals.mean(), axis=1).statistic >= result.statistic)
    assert result.p_value == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize("name", [*NAMES, "mcneil_frey"])
def test_normal_forecasts_of_fat_tails_have_too_small_an_es(name):
    returns = unit_law(4).rvs(4000, random_state=np.random.default_rng(0))
    assert run(name, Forecaster().record(returns)).finding == "es_too_small"


def test_an_es_of_zero_is_no_divisor():
    record = Forecaster().record(RETURNS)
    record.tails[0].es[7] = record.tails[0].var[7] = 0.0
    assert "ES above 0, which 1 of the 300" in run("acerbi_szekely_z2", record).reason
