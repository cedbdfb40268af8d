import numpy as np
from scipy import stats

from tailcast.distributions.box_muller import draw_normal, transform


def test_the_transform_is_box_and_mullers():
    u, v = np.hstack([np.random.default_rng(0).random((2, 10_000)), [[0.0, 1 - 2**-53], [0.0, 1 - 2**-53]]])
    expected = np.sqrt(-2 * np.log1p(-u)) * np.exp(2j * np.pi * (v - 0.5))
    transform(u, v)
    np.testing.assert_allclose(u + 1j * v, expected, atol=1e-12)


def test_draws_are_independent_standard_normals():
    draws = draw_normal(np.random.default_rng(1), 3, 300_001)
    assert draws.shape == (3, 300_001)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert stats.binomtest(int((np.abs(draws) > 3.5).sum()), draws.size, 2 * stats.norm.sf(3.5)).pvalue > 0.01
    # A pair's halves lie in one column of an even number of rows.
    paired = draw_normal(np.random.default_rng(2), 2, 300_000)
    assert stats.kstest((paired**2).sum(axis=0), stats.chi2(2).cdf).pvalue > 0.01
    assert np.abs(np.corrcoef([*paired, *paired**2]) - np.eye(4)).max() < 0.007
