import numpy as np
import pytest

from tailcast.models.multivariate.dependence.forms import Filtered
from tailcast.models.multivariate.dependence.recursion import OWN_PARAMETERS, Dynamics, Recursion
from tests.tailcast.models.multivariate import plain


def plain_forms(kind, point, shocks):
    recursion = Recursion.targeted(kind, Dynamics(*point), shocks)
    asymmetry = {"gamma": recursion.gamma, "falls": recursion.falls} if kind == "adcc" else {}
    matrices = plain.covariances(kind, *point[:2], recursion.target, shocks.T, **asymmetry)[:-1]
    solved = np.linalg.solve(matrices, shocks.T[:, :, None])[:, :, 0]
    return np.array([np.linalg.slogdet(matrices)[1], (solved * shocks.T).sum(axis=1)])


@pytest.mark.parametrize("kind", ["bekk", "dcc", "cdcc", "adcc"])
@pytest.mark.parametrize(("k", "dates"), [(1, 7), (2, 16), (4, 33), (5, 47), (11, 50), (18, 61)])
def test_agrees_with_lapack_and_its_differences_at_any_size(kind, k, dates):
    rng = np.random.default_rng(k)
    shocks = rng.standard_normal((k, dates)) + rng.standard_normal(dates)
    point = np.array([0.05, 0.8, 0.02][: OWN_PARAMETERS[kind]])
    forms = Filtered(Recursion.targeted(kind, Dynamics(*point), shocks), shocks).forms
    np.testing.assert_allclose(
        [forms.log_determinant, forms.gram[0, 0]], plain_forms(kind, point, shocks), atol=1e-10
    )
    scores = forms.scores(np.ones((1, 1, dates))).sum(axis=1)
    for score, step in zip(scores, 1e-6 * np.eye(point.size), strict=True):
        rise = plain_forms(kind, point + step, shocks) - plain_forms(kind, point - step, shocks)
        np.testing.assert_allclose(score, (rise[1] - 0.5 * rise[0]) / 2e-6, rtol=1e-5, atol=1e-6)


def test_an_indefinite_matrix_gives_nan():
    recursion = Recursion("dcc", 0.01, 0.9, np.array([[1.0, 1.5], [1.5, 1.0]]))
    assert np.isnan(Filtered(recursion, np.ones((2, 9))).forms.log_determinant).all()
