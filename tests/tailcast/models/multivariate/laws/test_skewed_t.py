import numpy as np
import pytest
from scipy import stats

from tailcast.models.multivariate.dependence.likelihood import CopulaLikelihood
from tailcast.models.multivariate.dependence.recursion import Dynamics
from tailcast.models.multivariate.laws.skewed_t import SkewedT
from tailcast.models.multivariate.scenarios.draws import Draws
from tests.tailcast.models.multivariate import plain
from tests.tailcast.models.multivariate.helpers import covariances

THETA = np.array([10.0, -0.6, 0.6])


@pytest.mark.parametrize("correlation", [0.3, 0.99])
def test_each_shock_keeps_its_margin_even_where_the_correlation_is_out_of_reach(correlation):
    law, matrices = SkewedT(), np.array([[1.0, correlation], [correlation, 1.0]])[:, :, None]
    margin, rows = law.margins(THETA)
    for uniforms in margin.cdf(rows, law.draw(THETA, covariances(matrices), Draws(0, 0, 0, 50_000))):
        assert stats.kstest(uniforms, "uniform").pvalue > 0.001
    codes = [notice.code for notice in law.warnings(THETA, matrices)]
    assert codes == (["correlation_adjusted"] if correlation > 0.9 else [])
    assert np.isfinite(law.log_density(THETA, matrices, np.array([[0.5], [-1.0]]))).all()


def test_the_charge_near_a_singular_matrix_has_the_right_gradient():
    likelihood, theta = (
        CopulaLikelihood("constant", SkewedT(), plain.some_shocks()[:2]),
        np.array([6.0, -0.52, 0.52]),
    )
    values, scores = likelihood.terms(Dynamics(), theta)
    assert values.sum() < likelihood.value(Dynamics(), theta) - 1.0
    for step, score in zip(1e-6 * np.eye(3), scores, strict=True):
        rise = likelihood.terms(Dynamics(), theta + step)[0] - likelihood.terms(Dynamics(), theta - step)[0]
        np.testing.assert_allclose(score, rise / 2e-6, rtol=1e-4, atol=1e-3)
