"""Each parameterisation against another implementation or the formula in its source."""

import numpy as np
import pytest
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from tailcast.distributions import DISTRIBUTIONS

Z = np.linspace(-4, 4, 41)


def log_density(name, theta, z=Z):
    return DISTRIBUTIONS[name].log_density(np.array([theta], dtype=float), z[None])[0]


@pytest.mark.parametrize(
    ("name", "theta", "risk"),
    [
        ("student", [5], [2.60646, 2.72780, 2.60646]),
        ("ged", [1.3], [2.59071, 2.62467, 2.59071]),
        ("skew_normal", [0.8], [2.54871, 2.56311, 2.06973]),
        ("skew_student", [6, 0.85], [2.82265, 2.93228, 2.27817]),
        ("skew_ged", [1.3, 0.85], [2.83526, 2.87443, 2.30952]),
        ("johnson_su", [-0.5, 1.8], [2.88826, 2.98053, 2.23597]),
        ("gh_skew_t", [-0.6, 9], [2.63543, 2.71111, 2.34254]),
    ],
)
def test_rugarch_long_var_long_es_and_short_var(name, theta, risk):
    law, theta = DISTRIBUTIONS[name], np.array([theta], dtype=float)
    found = [
        -law.quantile(theta, np.array([[0.01]])),
        -law.tail_mean(theta, np.array([[0.025]])),
        law.quantile(theta, np.array([[0.01]]), upper=True),
    ]
    assert_allclose(np.ravel(found), risk, rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "theta", "peer"),
    [
        ("normal", [], stats.norm()),
        ("student", [4.5], stats.t(4.5)),
        ("ged", [0.8], stats.gennorm(0.8)),
        ("johnson_su", [-0.7, 1.4], stats.johnsonsu(0.7, 1.4)),
        ("nig", [-0.6, 1.6], stats.norminvgauss(2.0, -1.2)),
        ("nig", [0.28, 0.24], stats.norminvgauss(0.25, 0.07)),
        ("nig", [0.0, 60], stats.norminvgauss(60, 0)),
        ("noncentral_t", [5.5, -0.8], stats.nct(5.5, -0.8)),
        ("noncentral_t", [40, 3], stats.nct(40, 3)),
        ("azzalini_skew_normal", [-2.5], stats.skewnorm(-2.5)),
    ],
)
def test_scipy_laws(name, theta, peer):
    x = peer.mean() + peer.std() * Z
    assert_allclose(log_density(name, theta), peer.logpdf(x) + np.log(peer.std()), rtol=1e-8)
    assert_allclose(DISTRIBUTIONS[name].cdf(np.array([theta]), Z[None])[0], peer.cdf(x), rtol=1e-7)


def test_hansen_equals_arch():
    peer = SkewStudent().loglikelihood([6.3, -0.2], Z, np.ones(Z.size), individual=True)
    assert_allclose(log_density("hansen_skew_t", [6.3, -0.2]), peer, rtol=1e-12)


def pearson_iv(x, nu, r):
    return (1 + x * x) ** (-(r + 2) / 2) * np.exp(-nu * np.arctan(x))


def gh_skew_t(x, beta, nu):
    q = np.hypot(1, x)
    return special.kve((nu + 1) / 2, abs(beta) * q) * np.exp(beta * x - abs(beta) * q) / q ** ((nu + 1) / 2)


def azzalini_skew_t(x, alpha, nu):
    return (1 + x * x / nu) ** (-(nu + 1) / 2) * special.stdtr(
        nu + 1, alpha * x * np.sqrt((nu + 1) / (nu + x * x))
    )


def sgt(x, skew, p, q):
    return (1 + (abs(x) / (1 + skew * np.sign(x))) ** p / q) ** (-1 / p - q)


@pytest.mark.parametrize(
    ("shape", "theta"),
    [
        (pearson_iv, [1.8, 6.5]),
        (gh_skew_t, [-0.6, 9]),
        (gh_skew_t, [8, 25]),
        (azzalini_skew_t, [-1.5, 6]),
        (azzalini_skew_t, [4, 200]),
        (sgt, [-0.2, 1.5, 4]),
    ],
)
def test_published_shapes_standardised_by_quadrature(shape, theta):
    def moment(power):
        halves = [(-np.inf, 0), (0, np.inf)]
        options = {"epsabs": 0, "epsrel": 1e-11}
        return sum(
            integrate.quad(lambda x: x**power * shape(x, *theta), *half, **options)[0] for half in halves
        )

    total = moment(0)
    mean = moment(1) / total
    deviation = np.sqrt(moment(2) / total - mean**2)
    expected = np.log(deviation * shape(mean + deviation * Z, *theta) / total)
    assert_allclose(log_density(shape.__name__, theta), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("name", "theta", "nested", "nested_theta"),
    [
        ("skew_student", [7, 1], "student", [7]),
        ("gh_skew_t", [0, 7], "student", [7]),
        ("gh_skew_t", [-1e-13, 7], "student", [7]),
        ("noncentral_t", [7, 0], "student", [7]),
        ("azzalini_skew_t", [0, 7], "student", [7]),
        ("pearson_iv", [0, 6], "student", [7]),
        ("sgt", [-0.3, 2, 3.5], "hansen_skew_t", [7, -0.3]),
        ("skew_ged", [2, 0.7], "skew_normal", [0.7]),
        ("azzalini_skew_normal", [0], "normal", []),
    ],
)
def test_special_cases(name, theta, nested, nested_theta):
    assert_allclose(log_density(name, theta), log_density(nested, nested_theta), rtol=0, atol=1e-11)
