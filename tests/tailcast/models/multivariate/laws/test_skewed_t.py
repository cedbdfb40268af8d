import numpy as np
import pytest
from scipy import stats

from tailcast.models.multivariate.draws import Draws
from tailcast.models.multivariate.laws.skewed_t import SkewedT

THETA = np.array([10.0, -0.6, 0.6])


@pytest.mark.parametrize("correlation", [0.3, 0.99])
def test_each_shock_keeps_its_margin_even_where_the_correlation_is_out_of_reach(correlation):
    law, matrices = SkewedT(), np.array([[1.0, correlation], [correlation, 1.0]])[:, :, None]
    margin, rows = law.margins(THETA)
    for uniforms in margin.cdf(rows, law.draw(THETA, matrices, Draws(0, 0, 0, 50_000))):
        assert stats.kstest(uniforms, "uniform").pvalue > 0.001
    codes = [notice.code for notice in law.warnings(THETA, matrices)]
    assert codes == (["correlation_adjusted"] if correlation > 0.9 else [])
    assert np.isfinite(law.log_density(THETA, matrices, np.array([[0.5], [-1.0]]))).all()
