from collections import Counter

import numpy as np
import pytest
from scipy import stats

from tailcast.backtesting.battery.null import Hits, Null, upper_p_value


def sequences(null):
    return [
        tuple(part)
        for hits in null.simulate(lambda hits: hits)
        for part in np.split(hits.positions, hits.starts[1:-1])
    ]


def test_independent_hits_have_the_bernoulli_law():
    drawn = Counter(sequences(Null(4, 0.3, seed=1)))
    expected = [drawn.total() * 0.3 ** len(hits) * 0.7 ** (4 - len(hits)) for hits in drawn]
    assert len(drawn) == 2**4
    assert stats.chisquare(list(drawn.values()), expected).pvalue > 0.01


def test_a_fixed_count_is_uniform_over_subsets():
    drawn = Counter(sequences(Null(7, 0.01, seed=1, count=3)))
    assert len(drawn) == 35
    assert all(a < b < c for a, b, c in drawn)
    assert stats.chisquare(list(drawn.values())).pvalue > 0.01


def test_draws_follow_the_seed():
    first, again, other = (sequences(Null(50, 0.1, seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_sums_of_empty_sequences_are_zero():
    hits = Hits(9, np.array([0, 0, 2, 2, 3, 3]), np.array([1, 4, 2]), np.zeros(3))
    assert hits.sums(np.array([1.0, 2.0, 4.0])).tolist() == [0, 3, 0, 4, 0]


def test_ties_count_against_rejection_and_nan_is_left_out():
    assert upper_p_value(0.1 + 0.2, [np.array([0.3, 0.0, np.nan]), np.array([0.0, 1.0])]) == 3 / 5


@pytest.mark.parametrize("blocks", [1, 7])
def test_sequential_p_value_is_right_and_ignores_the_blocks(blocks):
    draws = np.random.default_rng(0).random(9999)
    assert upper_p_value(0.99, np.array_split(draws, blocks)) == (1 + np.sum(draws >= 0.99)) / 10_000
    assert upper_p_value(0.7, np.array_split(draws, blocks)) == 500 / (np.flatnonzero(draws >= 0.7)[499] + 1)
