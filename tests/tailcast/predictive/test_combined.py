import numpy as np
from scipy import stats

from tailcast.distributions import DISTRIBUTIONS
from tailcast.predictive.combined import Averaged, Chosen
from tailcast.predictive.location_scale import LocationScale
from tailcast.predictive.sampled import Sampled

WEIGHTS, P = np.array([0.3, 0.7]), np.array([1e-6, 0.01, 0.2, 0.5, 0.93, 0.9999])


def law(mean, volatility, name="normal", *shape):
    return LocationScale(
        np.full(2, mean), volatility * np.array([1.0, 2.0]), DISTRIBUTIONS[name], np.array([shape] * 2)
    )


def test_the_average_of_normals_is_the_normal_with_average_parameters():
    averaged, exact = Averaged([law(0.0, 1.0), law(1.0, 3.0)], WEIGHTS), stats.norm(0.7, [[2.4], [4.8]])
    x = exact.ppf(P)
    np.testing.assert_allclose(averaged.quantile(P), x)
    np.testing.assert_allclose(averaged.cdf(x), exact.cdf(x), rtol=1e-6)
    np.testing.assert_allclose(averaged.log_density(x), exact.logpdf(x), rtol=1e-6)


def test_the_density_of_an_average_is_the_slope_of_its_quantiles():
    averaged = Averaged([law(0.0, 1.0), law(0.1, 1.2, "skew_student", 4.0, 0.8)], WEIGHTS)
    slopes = (averaged.quantile(P * (1 + 1e-7)) - averaged.quantile(P * (1 - 1e-7))) / (2e-7 * P)
    np.testing.assert_allclose(averaged.log_density(averaged.quantile(P)), -np.log(slopes), atol=1e-4)
    assert np.isfinite(averaged.log_density(np.array([[-1e3], [1e3]]))).all()


def test_an_average_with_a_sample_has_a_cdf_that_agrees_with_its_var():
    sample = Sampled(np.random.default_rng(0).normal(size=(2, 250)), "empirical")
    averaged = Averaged([sample, law(0.0, 1.0, "student", 5.0)], WEIGHTS)
    np.testing.assert_allclose(averaged.cdf(averaged.quantile(P[1:])), np.tile(P[1:], (2, 1)), rtol=2e-3)
    assert (averaged.method, averaged.log_density(np.zeros((2, 1)))) == ("empirical", None)


def test_a_choice_takes_each_date_from_its_own_law():
    first, second = law(0.0, 1.0), law(1.0, 3.0, "student", 5.0)
    chosen, x = Chosen({0: first, 2: second}, np.array([2, 0])), np.ones((2, 1))
    for ask in (lambda it: it.tail_mean(P), lambda it: it.cdf(x), lambda it: it.log_density(x)):
        np.testing.assert_array_equal(ask(chosen), [ask(second)[0], ask(first)[1]])
