import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tailcast.distributions import DISTRIBUTIONS
from tailcast.distributions.integrated import Integrated
from tests.tailcast.distributions.helpers import inside, moments_beyond

P = np.array([[1e-60, 1e-16, 1e-9, 1e-6, 0.01, 0.4, 0.9]])


class FromKernel(Integrated):
    sample = None

    def __init__(self, exact):
        self.name, self.density = exact.name, exact.density


@pytest.mark.parametrize("name", [n for n, law in DISTRIBUTIONS.items() if not isinstance(law, Integrated)])
@pytest.mark.parametrize("upper", [False, True])
def test_equals_each_closed_form(name, upper):
    exact = DISTRIBUTIONS[name]
    numeric, theta = FromKernel(exact), np.array([inside(exact, 4)])
    assert_allclose(numeric.quantile(theta, P, upper), exact.quantile(theta, P, upper), rtol=1e-9)
    assert_allclose(numeric.tail_mean(theta, P, upper), exact.tail_mean(theta, P, upper), rtol=1e-9)
    assert_allclose(numeric.cdf(theta, exact.quantile(theta, P)), P, rtol=1e-9)


@pytest.mark.parametrize(
    "theta", [[300.0], [-1e5], [60, 2.001], [-1e3, 5], [1e5, 30], [2, 1e4], [1e-9, 3]], ids=str
)
@pytest.mark.parametrize("upper", [False, True])
def test_azzalini_laws_beyond_their_bounds(theta, upper):
    """A portfolio's projection can land anywhere."""
    law, theta = DISTRIBUTIONS["azzalini_skew_t" if theta[1:] else "azzalini_skew_normal"], np.array(theta)
    p = np.array([[1e-6, 0.01, 0.3]])
    moments = np.array(
        [moments_beyond(law, theta, q, 2 * upper - 1) for q in law.quantile(theta[None], p, upper)[0]]
    )
    assert_allclose(moments[:, 0], p[0], rtol=1e-7)
    assert_allclose(law.tail_mean(theta[None], p, upper)[0], moments[:, 1] / moments[:, 0], rtol=1e-7)


def test_an_enormous_alpha_gives_the_half_normal():
    p, half = np.array([[0.001, 0.5, 0.99]]), stats.halfnorm()
    found = DISTRIBUTIONS["azzalini_skew_normal"].quantile(np.array([[1e12]]), p)
    assert_allclose(found, (half.ppf(p) - half.mean()) / half.std(), rtol=1e-9)


def test_an_answer_does_not_depend_on_what_else_is_asked():
    law, theta = DISTRIBUTIONS["gh_skew_t"], np.array([[0.5, 8.0]] * 2)
    assert_array_equal(
        law.cdf(theta, np.array([[-2.0], [-90.0]]))[0], law.cdf(theta[:1], np.array([[-2.0]]))[0]
    )


def test_a_density_that_is_not_a_number_is_an_error():
    with pytest.raises(ArithmeticError, match="pearson_iv"):
        DISTRIBUTIONS["pearson_iv"].quantile(np.array([[np.nan, 5.0]]), P)
