"""Moving averages, premiums and regressors, with every volatility that takes them."""

import numpy as np
import pytest

from tailcast.likelihood.extended import likelihood_of
from tailcast.likelihood.moving_average import from_reflections, to_reflections
from tailcast.likelihood.search_space import search_space
from tailcast.likelihood.structure import model_structure
from tailcast.likelihood.terms import Regressor, Terms
from tailcast.volatility import VOLATILITIES
from tailcast.volatility.long_memory import LongMemory
from tests.tailcast import plain
from tests.tailcast.likelihood.test_gradient import differences

RETURNS = plain.simulated(103)
RETURNS /= RETURNS.std()
COLUMNS = {"a": np.random.default_rng(2).normal(3, 2, 103), "b": np.random.default_rng(3).gamma(4, 5, 103)}
A, B = (Regressor.of(name, values) for name, values in COLUMNS.items())
TERMS = {
    "ma": Terms(ma_order=1),
    "linear": Terms(ma_order=3, mean_regressors=(A, B)),
    "premium": Terms(premium=1),
    "driven": Terms(variance_regressors=(A, B)),
    "all": Terms(ma_order=2, premium=2, mean_regressors=(A,), variance_regressors=(B,)),
}


def _takes(volatility, terms):
    if isinstance(volatility, LongMemory):
        return not (terms.premium or terms.variance_regressors)
    return volatility.name != "ewma" or not terms.variance_regressors


every_case = pytest.mark.parametrize(
    ("volatility", "terms"),
    [(name, key) for name in plain.TRUE for key in TERMS if _takes(VOLATILITIES[name], TERMS[key])],
)


def somewhere(volatility, terms, targeted=False):
    structure = model_structure("arma", 2, volatility, "skew_student", targeted, TERMS[terms])
    x = structure.start + np.random.default_rng(1).uniform(0.002, 0.01, structure.size)
    x[: structure.first] *= 20
    if structure.constrained:
        x[structure.memory] = 0.75
    known = TERMS[terms].known_before(
        np.array([COLUMNS[each.column] for each in TERMS[terms].regressors]).reshape(-1, 103)
    )
    return likelihood_of(structure, RETURNS, RETURNS.mean(), known), x


@every_case
def test_gradients_match_differences(volatility, terms):
    for targeted in {False, not VOLATILITIES[volatility].integrated}:
        likelihood, x = somewhere(volatility, terms, targeted)
        numerical = differences(lambda point, likelihood=likelihood: likelihood.objective(point)[0], x)
        np.testing.assert_allclose(likelihood.objective(x)[1], numerical, rtol=1e-5, atol=1e-5)
        np.testing.assert_allclose(likelihood.scores(x).sum(axis=1), likelihood.objective(x)[1], atol=1e-8)


@every_case
def test_the_likelihood_and_each_score_match_the_plain_version(volatility, terms):
    likelihood, x = somewhere(volatility, terms)
    structure, direction = likelihood.structure, np.random.default_rng(4).normal(size=x.size)

    def slow(point):
        parameters = dict(zip(structure.names, structure.to_parameters(point, 1.0), strict=True))
        means, sigmas, _ = plain.filtered(
            RETURNS, volatility, "skew_student", parameters, COLUMNS, structure.terms.premium
        )
        z, shape = (RETURNS - means[:-1]) / sigmas[:-1], structure.natural(point)[None, structure.last :]
        return structure.distribution.log_density(shape, z[None])[0] - np.log(sigmas[:-1])

    assert likelihood.objective(x)[0] == pytest.approx(slow(x).sum(), abs=1e-5)
    numerical = (slow(x + 1e-6 * direction) - slow(x - 1e-6 * direction)) / 2e-6
    np.testing.assert_allclose(direction @ likelihood.scores(x), numerical, rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(structure.to_coordinates(structure.to_parameters(x, 1.0)), x, atol=1e-9)


def test_gradients_hold_where_the_variance_meets_its_floor():
    likelihood, x = somewhere("garch", "driven")
    x[likelihood.structure.last - 1] = 0.4
    assert likelihood.filtered(x)[0].min() == pytest.approx(0.03**2)
    numerical = differences(lambda point: likelihood.objective(point)[0], x)
    np.testing.assert_allclose(likelihood.objective(x)[1], numerical, rtol=1e-3)


@pytest.mark.parametrize(
    ("volatility", "terms", "fixed"),
    [
        ("cgarch", "linear", {"volatility.phi": 0.02, "mean.ma2": 0.1, "mean.regressor.a": 0.01}),
        ("figarch", "ma", {"volatility.beta": 0.3}),
        ("aparch", "all", {"volatility.omega": 0.1, "volatility.regressor.b": 0.001, "mean.mu": 0.0}),
    ],
)
def test_gradients_in_the_callers_parameters_match_differences(volatility, terms, fixed):
    likelihood, x = somewhere(volatility, terms)
    space = search_space(likelihood, fixed, 2.0)
    point, free = space.point(x), space.lower < space.upper
    numerical = differences(lambda moved: space.objective(moved)[0], point)
    np.testing.assert_allclose(space.objective(point)[1][free], numerical[free], rtol=1e-4, atol=1e-4)


def test_the_box_of_reflections_holds_only_invertible_averages():
    reflections = np.random.default_rng(5).uniform(-0.999, 0.999, (5, 200))
    weights = from_reflections(reflections)
    assert max(np.abs(np.roots([1.0, *each])).max() for each in weights.T) < 1
    np.testing.assert_allclose(to_reflections(weights), reflections, atol=1e-7)
