import numpy as np
import pytest
from scipy import integrate, stats

from tailcast.models.multivariate.laws.power_margin import PowerMargin

P = np.array([[1e-8, 0.01, 0.3, 0.5, 0.975]])


@pytest.mark.parametrize("k", [2, 3, 30, 200])
def test_shape_two_is_normal_in_any_dimension(k):
    margin, theta, quantiles = PowerMargin(k), np.array([[2.0]]), stats.norm.ppf(P)
    np.testing.assert_allclose(margin.quantile(theta, P), quantiles, atol=1e-8)
    np.testing.assert_allclose(margin.quantile(theta, P, upper=True), -quantiles, atol=1e-8)
    np.testing.assert_allclose(margin.tail_mean(theta, P), -stats.norm.pdf(quantiles) / P, rtol=1e-8)
    np.testing.assert_allclose(margin.log_density(theta, quantiles), stats.norm.logpdf(quantiles), atol=1e-7)


@pytest.mark.parametrize(("k", "shape"), [(2, 0.4), (2, 10.0), (10, 0.77), (100, 0.1), (100, 10.0)])
def test_has_unit_variance_and_consistent_parts(k, shape):
    margin, theta = PowerMargin(k), np.array([[shape]])
    np.testing.assert_allclose(margin.cdf(theta, margin.quantile(theta, P)), P, rtol=1e-7)
    log_x = np.linspace(-20.0, 7.0, 1500)
    masses = 2.0 * np.exp(margin.log_density(theta, np.exp(log_x)[None])[0] + log_x)
    assert integrate.trapezoid(masses, log_x) == pytest.approx(1.0, abs=1e-6)
    assert integrate.trapezoid(masses * np.exp(2.0 * log_x), log_x) == pytest.approx(1.0, abs=1e-6)
    drawn = margin.sample(theta[0], np.random.default_rng(0), 100_000)
    below = drawn < margin.quantile(theta, P)[0, 1]
    assert abs(below.mean() - 0.01) < 4.0 * stats.sem(below)
