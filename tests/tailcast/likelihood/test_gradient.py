import numpy as np
import pytest

from tailcast.distributions import DISTRIBUTIONS
from tailcast.likelihood.extended import likelihood_of
from tailcast.likelihood.search_space import search_space
from tailcast.likelihood.structure import model_structure
from tailcast.volatility import VOLATILITIES
from tests.tailcast import plain

RETURNS = plain.simulated(203)


def somewhere(volatility, distribution, mean="ar", targeted=False):
    structure = model_structure(mean, 2, volatility, distribution, targeted)
    x = structure.start + np.random.default_rng(1).uniform(0.002, 0.01, structure.size)
    if structure.constrained:
        x[structure.memory] = 0.75
    return likelihood_of(structure, RETURNS, RETURNS.mean()), x


def differences(function, x):
    return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(x.size)])


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("volatility", plain.FROM_RETURNS)
def test_gradients_match_differences(volatility, distribution):
    for mean, targeted in (("ar", False), ("constant", True), ("zero", False)):
        if targeted and VOLATILITIES[volatility].integrated:
            continue
        likelihood, x = somewhere(volatility, distribution, mean, targeted)
        for function in (likelihood.objective, likelihood.constraint):
            numerical = differences(lambda point, function=function: function(point)[0], x)
            np.testing.assert_allclose(function(x)[1], numerical, rtol=1e-4, atol=1e-4)
        np.testing.assert_allclose(likelihood.scores(x).sum(axis=1), likelihood.objective(x)[1], atol=1e-8)


@pytest.mark.parametrize("volatility", plain.FROM_RETURNS)
def test_the_likelihood_and_each_score_match_the_plain_version(volatility):
    likelihood, x = somewhere(volatility, "skew_student")
    structure = likelihood.structure

    def slow(point):
        parameters = dict(zip(structure.names, structure.to_parameters(point, 1.0), strict=True))
        return plain.filtered(RETURNS, volatility, "skew_student", parameters)

    def terms(point):
        means, sigmas, _ = slow(point)
        z, shape = (RETURNS - means[:-1]) / sigmas[:-1], structure.natural(point)[None, structure.last :]
        return structure.distribution.log_density(shape, z[None])[0] - np.log(sigmas[:-1])

    assert likelihood.objective(x)[0] == pytest.approx(slow(x)[2], abs=1e-5)
    np.testing.assert_allclose(likelihood.scores(x), differences(terms, x), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize(
    ("volatility", "fixed"),
    [("aparch", {"gamma": 0.3, "omega": 0.2}), ("gjr", {"gamma": -0.02}), ("egarch", {"omega": 0.1})],
)
def test_gradients_in_the_callers_parameters_match_differences(volatility, fixed):
    likelihood, x = somewhere(volatility, "skew_student")
    space = search_space(likelihood, {f"volatility.{name}": value for name, value in fixed.items()}, 2.0)
    point, free = space.point(x), space.lower < space.upper
    numerical = differences(lambda moved: space.objective(moved)[0], point)
    np.testing.assert_allclose(space.objective(point)[1][free], numerical[free], rtol=1e-4, atol=1e-4)
