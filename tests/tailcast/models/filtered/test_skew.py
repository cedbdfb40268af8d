import numpy as np
import pytest
from scipy import stats

from tailcast.models.filtered.skew import SkewShrinkage
from tailcast.models.filtered.tuning import TUNING


def shrunk(shocks):
    return SkewShrinkage.fit(shocks[:, None], TUNING.skew_shrinkage)(shocks[:, None])[:, 0]


@pytest.mark.parametrize("shape", [1.0, 2.0, 4.0, 20.0, 100.0])
def test_a_heavy_tail_shrinks_by_under_a_tenth_and_keeps_its_order_mean_and_mirror_image(shape):
    shocks = stats.zscore(-stats.gamma(shape).ppf(np.linspace(0.9995, 0.0005, 1000)))
    found = shrunk(shocks)
    assert (np.diff(found) > 0).all()
    assert found.mean() == pytest.approx(0.0, abs=1e-12)
    assert 0.9 < found[:10].mean() / shocks[:10].mean() <= 1.0
    assert stats.skew(found) >= stats.skew(shocks)
    np.testing.assert_allclose(shrunk(-shocks), -found, atol=1e-12)


def test_it_narrows_the_skew_that_chance_gives():
    samples = np.random.default_rng(0).standard_t(8, (200, 1000))
    before, after = (stats.skew(each, axis=1).std() for each in (samples, [*map(shrunk, samples)]))
    assert after < 0.9 * before


def test_a_sellers_rare_large_losses_are_left_whole():
    rng = np.random.default_rng(1)
    shocks = stats.zscore(rng.normal(0.1, 0.3, 1000) - (rng.random(1000) < 0.03) * rng.exponential(4.0, 1000))
    np.testing.assert_array_equal(shrunk(shocks), shocks)
