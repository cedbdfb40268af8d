from itertools import combinations, product

import numpy as np
import pytest
from scipy.special import xlogy

from tests.tailcast.backtesting.records import record_with_hits, run


def likelihood(hit, rate=None):
    rate = hit.sum() / max(len(hit), 1) if rate is None else rate
    return xlogy(hit.sum(), rate) + xlogy((~hit).sum(), 1 - rate)


def plain(hit, lags, rate=None):
    soon = np.array([hit[t - lags : t].any() for t in range(lags, len(hit))])
    return 2 * (likelihood(hit[lags:][soon]) + likelihood(hit[lags:][~soon]) - likelihood(hit[lags:], rate))


def plain_coverage(hit, p):
    return plain(hit, 1) + 2 * (likelihood(hit) - likelihood(hit, p))


@pytest.mark.parametrize("seed", range(8))
def test_statistics_match_a_plain_count(seed):
    hit = np.random.default_rng(seed).random(40) < 0.3
    record, lags = record_with_hits(40, np.flatnonzero(hit), 0.9), 2 + seed
    assert run("independence", record).statistic == pytest.approx(plain(hit, 1), abs=1e-10)
    assert run("conditional_coverage", record).statistic == pytest.approx(plain_coverage(hit, 0.1))
    found = [
        run(name, record, markov_lags=lags).statistic for name in ("markov_independence", "markov_coverage")
    ]
    assert found == pytest.approx([plain(hit, lags), plain(hit, lags, 0.1)], abs=1e-10)


def test_exact_p_values_match_enumeration():
    record = record_with_hits(11, [3, 4, 5], 0.8)
    independence, coverage = run("independence", record), run("conditional_coverage", record)
    ratios = np.array([plain(np.isin(np.arange(11), at), 1) for at in combinations(range(11), 3)])
    assert independence.exact_p_value == pytest.approx(
        np.mean(ratios > independence.statistic - 1e-9), rel=0.12
    )
    every = np.array(list(product([False, True], repeat=11)))
    mass = np.where(every, 0.2, 0.8).prod(axis=1)
    ratios = np.array([plain_coverage(hit, 0.2) for hit in every])
    assert coverage.exact_p_value == pytest.approx(mass[ratios > coverage.statistic - 1e-9].sum(), rel=0.12)


def test_many_scattered_hits_are_not_called_clustered():
    assert (
        run("independence", record_with_hits(250, [7, 31, 50, 84, 90, 122, 160, 171, 203, 240])).reject
        is False
    )
    assert run("independence", record_with_hits(250, [50, 51, 52])).finding == "clustered"
    assert run("markov_independence", record_with_hits(250, range(0, 250, 5))).finding == "too_regular"
