"""What must hold of every joint law."""

import numpy as np
import pytest
from scipy import stats

from tailcast.models.multivariate.laws.azzalini import Azzalini
from tailcast.models.multivariate.laws.elliptical import Elliptical
from tailcast.models.multivariate.laws.skewed_t import SkewedT
from tailcast.models.multivariate.laws.spherical import Normal, Power, Student
from tailcast.models.multivariate.laws.two_piece import TwoPiece
from tailcast.models.multivariate.scenarios.draws import Draws
from tests.tailcast.models.multivariate.helpers import covariances
from tests.tailcast.models.multivariate.plain import CORRELATION

# The law, its shared parameters, and three columns' own.
LAWS = {
    "normal": (Elliptical(Normal()), [], []),
    "student": (Elliptical(Student()), [7.0], []),
    "ged": (Elliptical(Power()), [1.1], []),
    "skew_normal": (TwoPiece(Normal()), [], [0.7, 1.2, 1.1]),
    "skew_student": (TwoPiece(Student()), [7.0], [0.7, 1.2, 1.1]),
    "skew_ged": (TwoPiece(Power()), [1.1], [0.7, 1.2, 1.1]),
    "azzalini_skew_normal": (Azzalini(False), [], [-2.0, 0.7, -1.0]),
    "azzalini_skew_t": (Azzalini(True), [7.0], [-2.0, 0.7, -1.0]),
    "skewed_t": (SkewedT(), [12.0], [-0.5, 0.2, -0.3]),
}
PROJECTED = [name for name, (law, *_) in LAWS.items() if law.projects]
PAIR = CORRELATION[:2, :2, None]


def law_in(k, name):
    law, shared, own = LAWS[name]
    return law, np.array(shared + own[:k])


def masses_on_a_grid(law, theta):
    """Points (2, n) and their probabilities, by the trapezoidal rule in asinh x."""
    t = np.linspace(-5.5, 5.5, 440)
    points = np.array(np.meshgrid(np.sinh(t), np.sinh(t))).reshape(2, -1)
    widths = np.cosh(t) * (t[1] - t[0])
    return points, np.exp(law.log_density(theta, PAIR, points)) * np.outer(widths, widths).ravel()


@pytest.mark.parametrize("name", LAWS)
def test_density_integrates_to_one_with_zero_mean_and_the_given_covariance(name):
    points, masses = masses_on_a_grid(*law_in(2, name))
    assert masses.sum() == pytest.approx(1.0, abs=1e-5)
    np.testing.assert_allclose(points @ masses, 0.0, atol=1e-4)
    covariance = (points * masses) @ points.T
    if name in ("skew_student", "skew_ged"):
        # The sizes |yᵢ| depend on each other, so two skewed coordinates are slightly correlated.
        factor = np.linalg.inv(np.linalg.cholesky(PAIR[:, :, 0]))
        white = factor @ covariance @ factor.T
        np.testing.assert_allclose(np.diag(white), 1.0, atol=1e-4)
        assert -0.02 < white[0, 1] < 0
    else:
        np.testing.assert_allclose(covariance, PAIR[:, :, 0], atol=1e-4)


@pytest.mark.parametrize("name", LAWS)
def test_draws_follow_the_density(name):
    law, theta = law_in(2, name)
    (points, masses), drawn = (
        masses_on_a_grid(law, theta),
        law.draw(theta, covariances(PAIR), Draws(1, 0, 0, 200_000)),
    )
    for direction in np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [1.0, -1.0]]):
        for centre in (-2.0, -0.5, 1.5):
            values = np.tanh(3.0 * (direction @ drawn - centre))
            expected = np.tanh(3.0 * (direction @ points - centre)) @ masses
            assert abs(values.mean() - expected) < 4.0 * stats.sem(values)


@pytest.mark.parametrize("name", LAWS)
def test_a_matrix_for_each_path_gives_what_one_for_all_gives(name):
    (law, theta), draws = law_in(3, name), Draws(0, 0, 0, 9)
    one, each = CORRELATION[:, :, None], np.repeat(CORRELATION[:, :, None], 9, axis=2)
    shocks = law.draw(theta, covariances(one), draws)
    np.testing.assert_allclose(law.draw(theta, covariances(each), draws), shocks)
    np.testing.assert_allclose(law.log_density(theta, each, shocks), law.log_density(theta, one, shocks))


@pytest.mark.parametrize("name", PROJECTED)
def test_projection_agrees_with_simulation(name):
    (law, theta), exposure = law_in(3, name), np.array([[0.7], [-0.4], [0.9]])
    projection = law.project(theta, CORRELATION[:, :, None], exposure)
    drawn = exposure[:, 0] @ law.draw(theta, covariances(CORRELATION[:, :, None]), Draws(2, 0, 0, 400_000))
    p, volatility = np.array([[0.005, 0.05, 0.4, 0.95, 0.995]]), projection.volatility_shares.sum()
    quantiles = volatility * projection.distribution.quantile(projection.theta, p)[0]
    means = volatility * projection.distribution.tail_mean(projection.theta, p)[0]
    for chance, quantile, mean in zip(p[0], quantiles, means, strict=True):
        below = drawn < quantile
        assert abs(below.mean() - chance) < 4.0 * stats.sem(below)
        assert abs(drawn[below].mean() - mean) < 4.0 * stats.sem(drawn[below])


@pytest.mark.parametrize("name", PROJECTED)
def test_projected_density_is_the_integral_along_a_line(name):
    (law, theta), t = law_in(2, name), np.linspace(-6.0, 6.0, 2001)
    projection = law.project(theta, PAIR, np.array([[0.6], [1.0]]))
    volatility, first = projection.volatility_shares.sum(), np.sinh(t)
    for total in (-4.0, -0.7, 2.0):
        joint = np.exp(law.log_density(theta, PAIR, np.array([first, total - 0.6 * first])))
        log_density = projection.distribution.log_density(projection.theta, np.array([[total / volatility]]))
        assert np.exp(log_density[0, 0]) / volatility == pytest.approx(
            np.trapezoid(joint * np.cosh(t), t), 1e-6
        )


def test_elliptical_densities_match_scipy():
    points, one = np.random.default_rng(0).standard_normal((3, 6)), CORRELATION[:, :, None]
    normal = stats.multivariate_normal.logpdf(points.T, cov=CORRELATION)
    student = stats.multivariate_t.logpdf(points.T, shape=CORRELATION * 5 / 7, df=7)
    for law, theta, expected in [
        (Elliptical(Normal()), [], normal),
        (Elliptical(Power()), [2.0], normal),
        (Azzalini(False), [0.0] * 3, normal),
        (Elliptical(Student()), [7.0], student),
        (TwoPiece(Student()), [7.0, 1.0, 1.0, 1.0], student),
        (Azzalini(True), [7.0, 0.0, 0.0, 0.0], student),
        (SkewedT(), [7.0, 0.0, 0.0, 0.0], student),
    ]:
        np.testing.assert_allclose(law.log_density(np.array(theta), one, points), expected, atol=1e-9)
