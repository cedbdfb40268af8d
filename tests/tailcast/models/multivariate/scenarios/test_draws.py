import numpy as np

from tailcast.models.multivariate.scenarios import draws
from tailcast.models.multivariate.scenarios.draws import Draws, path_blocks


def test_draws_are_shared_and_do_not_depend_on_the_cache():
    first = Draws(3, 1, 2, 100).normal(4)
    assert Draws(3, 1, 2, 100).normal(4) is first
    draws.CACHE.clear()
    again = Draws(3, 1, 2, 100).normal(4)
    assert again is not first
    np.testing.assert_array_equal(again, first)


def test_seeds_blocks_periods_and_streams_are_independent():
    base = Draws(0, 0, 0, 5000)
    rows = [
        other.uniform(1)[0]
        for other in (base, Draws(1, 0, 0, 5000), Draws(0, 1, 0, 5000), Draws(0, 0, 1, 5000))
    ]
    correlation = np.corrcoef([*rows, base.normal(1)[0], base.gamma(4.0), base.rows(1000)])
    assert np.abs(correlation - np.eye(7)).max() < 0.06


def test_the_cache_stays_within_its_bound(monkeypatch):
    draws.CACHE.clear()
    monkeypatch.setattr(draws, "CACHE_BYTES", 10_000)
    for period in range(20):
        Draws(0, 0, period, 100).normal(3)
    assert sum(array.nbytes for array in draws.CACHE.arrays.values()) == draws.CACHE.bytes == 9600


def test_blocks_cover_the_paths_once():
    for k in (2, 30, 100):
        assert [path for block in path_blocks(20_001, k) for path in range(20_001)[block]] == list(
            range(20_001)
        )
