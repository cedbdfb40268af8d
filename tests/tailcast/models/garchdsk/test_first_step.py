import numpy as np
import pytest
from numpy.testing import assert_allclose

from tailcast.distributions import DISTRIBUTIONS
from tailcast.errors import FitError
from tailcast.series.sample import Sample
from tests.tailcast.models.garchdsk.helpers import fit, simulated

MEAN = ["mean.mu", "mean.ar1", "mean.ar2"]


def test_the_mean_is_least_squares_with_its_three_errors():
    y = simulated()
    found = fit(y, mean="ar", ar_order=2, dynamics="none").summary(Sample.of(y)).parameters
    padded = np.r_[y.mean(), y.mean(), y]
    x = np.column_stack([np.ones(y.size), padded[1:-1], padded[:-2]])
    bread = np.linalg.inv(x.T @ x)
    e = y - x @ bread @ x.T @ y
    variance, meat = np.mean(e**2), (x.T * e**2) @ x
    assert_allclose([found[name].value for name in MEAN], bread @ x.T @ y, rtol=1e-9)
    covariances = [variance * bread, variance**2 * np.linalg.inv(meat), bread @ meat @ bread]
    for kind, covariance in zip(["std_error", "opg_std_error", "robust_std_error"], covariances, strict=True):
        assert_allclose(
            [getattr(found[name], kind) for name in MEAN], np.sqrt(covariance.diagonal()), rtol=1e-6
        )


def test_a_fixed_coefficient_is_taken_out_first():
    y = simulated()
    found = fit(y, mean="ar", dynamics="none", fixed={"mean.ar1": 0.3}).parameters()
    assert found["mean.mu"] == pytest.approx(np.mean(y - 0.3 * np.r_[y.mean(), y[:-1]]))


def test_errors_equal_the_spread_of_estimates():
    """With a constant variance, ν's estimate leans heavily on the first step's mean."""
    rng, fixed = np.random.default_rng(6), {"volatility.alpha": 0.0, "volatility.beta": 0.0}
    samples = [DISTRIBUTIONS["pearson_iv"].sample(np.array([1.5, 4.5]), rng, 2000) for _ in range(60)]
    fits = [fit(y, dynamics="none", fixed=fixed).summary(Sample.of(y)).parameters for y in samples]
    for name in ("mean.mu", "volatility.omega", "skewness.omega", "kurtosis.omega"):
        spread = np.std([each[name].value for each in fits], ddof=1)
        assert np.mean([each[name].robust_std_error for each in fits]) == pytest.approx(spread, rel=0.25)


def test_a_lag_that_never_varies_is_refused():
    with pytest.raises(FitError, match="undetermined"):
        fit(np.tile([1.0, 1.0 + 1e-9], 100) + np.arange(200) * 1e-12, mean="ar", ar_order=2)
