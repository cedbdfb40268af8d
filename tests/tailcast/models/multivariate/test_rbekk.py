import numpy as np
import pytest
from scipy import linalg

from tailcast.series.sample import Sample
from tests import reference
from tests.tailcast.models.multivariate import plain
from tests.tailcast.models.multivariate.helpers import (
    assert_recovered,
    backtest,
    fit,
    fitted,
    next_law,
    sample_of,
    three_assets,
)


@pytest.fixture(scope="module")
def ten_stocks():
    return sample_of(reference.frame("nss_djia10_open_to_close.csv").iloc[:2200])


@pytest.mark.parametrize(
    ("distribution", "expected", "log_likelihood"),
    [
        ("normal", {"alpha": 0.0214, "beta": 0.9772}, -32174.4),
        ("student", {"alpha": 0.0146, "beta": 0.9846, "nu": 8.48}, -31371.4),
        ("skew_student", {"xi": 1.018}, -31349.3),
    ],
)
def test_braione_and_scholtes_estimates(ten_stocks, distribution, expected, log_likelihood):
    summary = fit({"type": "rbekk", "distribution": distribution}, ten_stocks).summary(ten_stocks)
    assert summary.log_likelihood == pytest.approx(log_likelihood, abs=0.5)
    for name, value in expected.items():
        found = [estimate.value for key, estimate in summary.parameters.items() if key.split(".")[1] == name]
        assert len(found) == (10 if name == "xi" else 1)
        assert np.mean(found) == pytest.approx(value, rel=0.005)


@pytest.mark.parametrize(("distribution", "hits"), [("normal", [53, 19]), ("student", [56, 17])])
def test_braione_and_scholtes_hits(ten_stocks, distribution, hits):
    record = backtest(
        {"type": "rbekk", "distribution": distribution}, ten_stocks, window=1500, levels=[0.95, 0.99]
    )
    assert [tail.hits(record.realized).sum() for tail in record.tails] == hits


def test_equals_the_rotated_recursion_as_published():
    sample = three_assets()
    model = fit({"type": "rbekk", "distribution": "normal"}, sample)
    alpha, beta = model.parameters().values()
    root = linalg.sqrtm(sample.returns.T @ sample.returns / len(sample))
    rotated = plain.covariances("bekk", alpha, beta, np.eye(3), sample.returns @ np.linalg.inv(root))[-1]
    covariance = root @ rotated @ root
    assert next_law(model, sample).volatility[0] ** 2 == pytest.approx(
        sample.weights @ covariance @ sample.weights
    )
    np.testing.assert_allclose(model.correlation(sample).values, plain.unit_diagonal(covariance))


def test_recovers_known_parameters():
    rng, nu, xi = np.random.default_rng(0), 7.0, np.array([0.8, 1.0, 1.15])
    sizes = np.abs(rng.standard_normal((4000, 3))) * np.sqrt((nu - 2) / rng.chisquare(nu, (4000, 1)))
    skewed = sizes * np.where(rng.random(sizes.shape) < xi**2 / (1 + xi**2), xi, -1 / xi)
    white = iter((skewed - skewed.mean(axis=0)) / skewed.std(axis=0))
    returns = plain.simulate(
        "bekk", 0.04, 0.93, plain.CORRELATION, 4000, lambda h: np.linalg.cholesky(h) @ next(white)
    )
    sample = Sample.of(returns)
    summary = fit({"type": "rbekk", "distribution": "skew_student"}, sample).summary(sample)
    assert_recovered(summary, {"alpha": 0.04, "beta": 0.93, "nu": nu, "xi.asset1": 0.8, "xi.asset3": 1.15})


def test_ten_period_variance_matches_the_closed_form():
    """E Hₜ₊ₕ = S + (α + β)ʰ (Hₜ − S), here from far above the long-run level."""
    model, sample = fitted("rbekk"), three_assets()
    sample.returns[-2:] = [[9.0, -15.0, 4.0], [-8.0, 12.0, -5.0]]
    recursion, exposure = model.dependence.recursion, sample.weights * model.marginals.scale[:, 0]
    first, long_run = next_law(model, sample).volatility[0] ** 2, exposure @ recursion.target @ exposure
    expected = np.sum(long_run + (recursion.alpha + recursion.beta) ** np.arange(10) * (first - long_run))
    assert expected < 0.92 * 10 * first
    assert next_law(model, sample, 10, 100_000).volatility[0] ** 2 == pytest.approx(expected, rel=0.02)
