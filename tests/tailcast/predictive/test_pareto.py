import numpy as np
import pytest
from scipy import integrate, stats

from tailcast.predictive.pareto import ParetoTailed, fit_pareto

LAW = ParetoTailed(stats.t(5).rvs(2000, random_state=1))


@pytest.mark.parametrize("shape", [-0.25, 0.0, 0.3])
def test_the_fit_matches_scipy(shape):
    excesses = np.sort(stats.genpareto(shape, scale=0.6).rvs(400, random_state=0))[::-1].copy()
    expected_shape, _, expected_scale = stats.genpareto.fit(excesses, floc=0)
    assert fit_pareto(excesses) == pytest.approx((expected_shape, expected_scale), abs=2e-4)


@pytest.mark.parametrize("upper", [False, True])
def test_es_is_the_mean_of_the_quantiles_beyond(upper):
    for p in (0.001, 0.025, 0.1):
        area = integrate.quad(lambda u: LAW.quantile(np.array([u]), upper)[0, 0], 0, p)[0]
        assert LAW.tail_mean(np.array([p]), upper)[0, 0] == pytest.approx(area / p, rel=1e-7)
    body = LAW.quantile(0.1 + (np.arange(400) + 0.5) / 2000, upper).sum() / 2000
    assert LAW.tail_mean(np.array([0.3]), upper)[0, 0] == pytest.approx((area + body) / 0.3)


def test_the_cdf_inverts_the_tails_and_the_moments_are_the_laws():
    p = np.array([1e-6, 0.01, 0.09, 0.95, 0.9999])
    np.testing.assert_allclose(LAW.cdf(LAW.quantile(p))[0], p, rtol=1e-9)
    grid = LAW.quantile((np.arange(2_000_000) + 0.5) / 2_000_000)
    assert (LAW.mean[0], LAW.volatility[0]) == pytest.approx((grid.mean(), grid.std()), abs=1e-3)


def test_a_tail_too_heavy_for_the_cap_is_warned_of():
    assert LAW.warnings(0.01) == []
    assert (
        ParetoTailed(stats.cauchy.rvs(size=2000, random_state=0)).warnings(0.01)[0].code
        == "tail_shape_at_cap"
    )
