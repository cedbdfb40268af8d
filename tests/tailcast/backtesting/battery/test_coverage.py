import numpy as np
import pytest
from scipy import stats

from tailcast.backtesting.battery.coverage import traffic_light
from tests.tailcast.backtesting.records import record_with_hits, run


def ratio(hits, n, p):
    return 2 * (stats.binom.logpmf(hits, n, hits / n) - stats.binom.logpmf(hits, n, p))


@pytest.mark.parametrize("hits", [0, 1, 3, 6, 7, 250])
def test_kupiec_and_binomial(hits):
    record, counts = record_with_hits(250, range(hits)), np.arange(251)
    kupiec, ratios = run("kupiec", record), ratio(counts, 250, 0.01)
    assert kupiec.statistic == pytest.approx(ratios[hits])
    assert kupiec.p_value == pytest.approx(stats.chi2.sf(ratios[hits], 1))
    assert kupiec.exact_p_value == pytest.approx(
        stats.binom.pmf(counts, 250, 0.01)[ratios >= ratios[hits]].sum()
    )
    assert run("binomial", record).p_value == pytest.approx(stats.binomtest(hits, 250, 0.01).pvalue)


def test_reject_follows_the_exact_p_value():
    result = run("kupiec", record_with_hits(250, []))
    assert result.p_value < 0.05 < result.exact_p_value
    assert result.reject is False


def test_kupiec_says_which_way():
    assert run("kupiec", record_with_hits(1000, range(25))).finding == "too_many_hits"
    assert run("kupiec", record_with_hits(1000, [5])).finding == "too_few_hits"


@pytest.mark.parametrize("first", [0, 3, 99, 480])
def test_tuff_counts_the_day_of_the_hit(first):
    result, waits = run("tuff", record_with_hits(500, [first, 490])), np.arange(1, 501)
    ratios = ratio(1, waits, 0.01)
    exact = stats.geom.pmf(waits, 0.01)[ratios >= ratios[first]].sum() / stats.geom.cdf(500, 0.01)
    assert (result.statistic, result.exact_p_value) == pytest.approx((ratios[first], exact), abs=1e-9)


def test_time_between_failures():
    def haas(positions):
        statistic = ratio(1, np.diff(positions, prepend=-1), 0.05).sum() + ratio(len(positions), 60, 0.05)
        return statistic, stats.chi2.sf(statistic, len(positions) + 1)

    result = run("time_between_failures", record_with_hits(60, [4, 6, 7, 50], 0.95))
    assert (result.statistic, result.p_value) == pytest.approx(haas([4, 6, 7, 50]))
    draws = np.random.default_rng(0).random((1000, 60)) < 0.05
    plain = np.mean([haas(np.flatnonzero(hit))[1] <= result.p_value for hit in draws if hit.any()])
    assert result.exact_p_value == pytest.approx(plain, abs=0.03)


def test_traffic_light_has_the_basel_zones():
    zones = [traffic_light(hits, 250, 0.01).zone for hits in range(12)]
    assert zones == 5 * ["green"] + 5 * ["yellow"] + 2 * ["red"]
    assert traffic_light(5, 250, 0.01).cumulative_probability == pytest.approx(0.9588, abs=5e-5)
    assert traffic_light(0, 3, 0.01).zone == "green"
