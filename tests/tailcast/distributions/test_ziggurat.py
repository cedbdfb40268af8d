import numpy as np
import pytest
from scipy import stats

from tailcast.distributions.ziggurat import draw_student


@pytest.mark.parametrize("nu", [2.1, 6.0, 1e7])
def test_peak_wedges_and_far_tail_have_their_share(nu):
    """Under 3% of draws leave the quick path, so it takes millions to see a fault there."""
    sizes = np.abs(draw_student(nu, 1.0, 0.0, 1.0, np.random.default_rng(3), 4_000_000))
    beyond = 2 * stats.t.sf(np.sort(sizes)[-20_000:] * np.sqrt(nu / (nu - 2)), nu)
    cuts = np.array([0, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 4e-3])
    expected = sizes.size * np.diff(cuts)
    assert (
        stats.chi2.sf(((np.histogram(beyond, cuts)[0] - expected) ** 2 / expected).sum(), expected.size)
        > 1e-3
    )
    edges = stats.t.ppf(np.linspace(0.5, 1, 201), nu) * np.sqrt((nu - 2) / nu)
    assert stats.chisquare(np.histogram(sizes, edges)[0]).pvalue > 1e-3
