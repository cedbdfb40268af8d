import numpy as np
import pytest
from scipy import stats

from tailcast.models.multivariate.dependence.likelihood import (
    CopulaLikelihood,
    Likelihood,
    pseudo_observations,
)
from tailcast.models.multivariate.dependence.recursion import OWN_PARAMETERS, Dynamics
from tailcast.models.multivariate.laws.azzalini import Azzalini
from tailcast.models.multivariate.laws.elliptical import Elliptical
from tailcast.models.multivariate.laws.skewed_t import SkewedT
from tailcast.models.multivariate.laws.spherical import Normal, Power, Student
from tailcast.models.multivariate.laws.two_piece import TwoPiece
from tests.tailcast.models.multivariate import plain

SHOCKS = plain.some_shocks()
CORRELATIONS = ("dcc", "cdcc", "constant")
CASES = [
    *[
        (Likelihood, "bekk", law(base()))
        for law in (Elliptical, TwoPiece)
        for base in (Normal, Student, Power)
    ],
    *[(Likelihood, kind, Elliptical(Student())) for kind in CORRELATIONS],
    *[(Likelihood, kind, Azzalini(heavy)) for kind in CORRELATIONS for heavy in (False, True)],
    *[(CopulaLikelihood, kind, law) for kind in CORRELATIONS for law in (Elliptical(Student()), SkewedT())],
    *[(Likelihood, "adcc", law) for law in (Elliptical(Student()), Azzalini(True))],
    (CopulaLikelihood, "cdcc", Elliptical(Normal())),
]


@pytest.mark.parametrize(("likelihood_type", "kind", "law"), CASES)
def test_each_dates_score_matches_differences(likelihood_type, kind, law):
    likelihood, theta = likelihood_type(kind, law, SHOCKS), law.starts(SHOCKS)[0]
    own, theta = OWN_PARAMETERS[kind], theta + 0.1 * np.random.default_rng(1).standard_normal(theta.size)
    point = np.concatenate([[0.04, 0.9, 0.02][:own], theta])

    def terms(x):
        return likelihood.terms(Dynamics(*x[:own]), x[own:])

    values, scores = terms(point)
    steps = 1e-6 * np.eye(point.size)
    differences = [(terms(point + step)[0] - terms(point - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(scores, differences, rtol=1e-5, atol=1e-5)
    assert values.sum() == pytest.approx(likelihood.value(Dynamics(*point[:own]), theta), abs=1e-8)


def test_student_copula_likelihood_matches_scipy():
    nu, likelihood = 6.5, CopulaLikelihood("cdcc", Elliptical(Student()), SHOCKS)
    quantiles = stats.t.ppf(stats.rankdata(SHOCKS, axis=1).T / (SHOCKS.shape[1] + 1), nu)
    target = likelihood.recursion(Dynamics(0.04, 0.9), np.array([nu])).target
    matrices = plain.covariances("cdcc", 0.04, 0.9, target, quantiles * np.sqrt((nu - 2) / nu))
    joint = sum(
        stats.multivariate_t.logpdf(x, shape=r, df=nu) for x, r in zip(quantiles, matrices, strict=False)
    )
    expected = joint - stats.t.logpdf(quantiles, nu).sum()
    assert likelihood.value(Dynamics(0.04, 0.9), np.array([nu])) == pytest.approx(expected, abs=1e-7)


def test_tied_residuals_share_their_mean_rank():
    residuals = np.array([[0.0, -1.0, 0.0, 2.0, 0.0], [5.0, 4.0, 3.0, 3.0, 1.0]])
    np.testing.assert_allclose(pseudo_observations(residuals), stats.rankdata(residuals, axis=1) / 6)
