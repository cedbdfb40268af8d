import numpy as np
import pytest

from tailcast.errors import InputError
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.series.sample import Convention, Sample
from tailcast.specs.models import HistoricalSpec
from tests.tailcast import plain

RETURNS = plain.simulated(900)
MODEL = plain.fit(RETURNS[:600], type="historical", lookback=500)


def test_the_window_moves_with_new_data():
    law = MODEL.predict(Sample.of(RETURNS), np.array([600, 900]), 1, Simulation())
    expected = [[np.sort(RETURNS[end - 500 : end])[4]] for end in (600, 900)]
    np.testing.assert_array_equal(law.quantile(np.array([1 - 0.99])), expected)


def test_several_periods_draw_from_the_window():
    law, window = MODEL.predict(Sample.of(RETURNS), np.array([900]), 10, Simulation()), RETURNS[400:]
    assert law.method == "simulation"
    assert law.volatility[0] == pytest.approx(10**0.5 * window.std(), rel=0.01)


def test_its_series_has_nulls_and_a_reason_before_the_first_window():
    series = MODEL.series(Sample.of(RETURNS[:600]))
    assert [value is None for value in series.pit] == [True] * 500 + [False] * 100
    assert "first 500 rows" in series.reason


COLUMNS = 0.01 * np.random.default_rng(3).standard_t(4, (300, 3))
WEIGHTS = np.array([0.5, 0.3, 0.2])
P = np.array([0.01, 0.025, 0.1])
METHODS = ["resampled", "overlapping", "square_root"]
SIMULATION = Simulation(paths=30_000)


def book(weights=WEIGHTS, return_type="simple"):
    return Sample.of(COLUMNS, Convention("decimal", return_type)).with_weights(weights)


def model(**options):
    return registry.estimate(HistoricalSpec(type="historical", **options), book())


def law(sample, horizon, **options):
    return model(**options).predict(sample, np.array([300]), horizon, SIMULATION)


@pytest.mark.parametrize(("rule", "method"), [("excel", "linear"), ("n_plus_one", "weibull")])
def test_interpolated_quantiles_are_numpys(rule, method):
    p, window = np.array([0.001, 0.01, 0.025, 0.3]), (COLUMNS @ WEIGHTS)[50:]
    found = law(book(), 1, quantile=rule)
    np.testing.assert_allclose(found.quantile(p)[0], np.quantile(window, p, method=method))
    np.testing.assert_allclose(found.quantile(p, True)[0], np.quantile(window, 1 - p, method=method))
    every = np.linspace(0.001, 0.4, 400)
    assert (found.tail_mean(every) <= found.quantile(every)).all()


def test_overlapping_returns_compound_each_run_in_the_window():
    daily = (COLUMNS @ WEIGHTS)[41:]
    runs = sorted(np.prod(1 + daily[i : i + 10]) - 1 for i in range(250))
    found = law(book(), 10, horizon_method="overlapping", lookback=259)
    assert found.method == "empirical"
    np.testing.assert_allclose(found.ordered[0], runs)
    with pytest.raises(InputError, match="at least 259"):
        law(book(), 250, horizon_method="overlapping")


def test_square_root_multiplies_one_period():
    one, nine = (law(book(), horizon, horizon_method="square_root") for horizon in (1, 9))
    np.testing.assert_allclose(nine.quantile(P), 3 * one.quantile(P))
    np.testing.assert_allclose(nine.tail_mean(P, True), 3 * one.tail_mean(P, True))


@pytest.mark.parametrize("rule", ["rank", "excel", "n_plus_one"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("return_type", ["simple", "log", "additive"])
def test_contributions_add_up(return_type, method, rule):
    for weights in (WEIGHTS, np.array([2.0, -3.0, 0.0])):
        found = law(book(weights, return_type), 5, horizon_method=method, quantile=rule)
        for upper in (False, True):
            var, es = found.contributions(P, upper)
            np.testing.assert_allclose(var.sum(axis=2), found.quantile(P, upper))
            np.testing.assert_allclose(es.sum(axis=2), found.tail_mean(P, upper))


@pytest.mark.parametrize(("method", "horizon"), [("resampled", 1), ("overlapping", 5), ("square_root", 5)])
@pytest.mark.parametrize("rule", ["rank", "excel"])
def test_contributions_are_weight_times_derivative(method, horizon, rule):
    def at(weights):
        return law(book(weights, "additive"), horizon, horizon_method=method, quantile=rule)

    var, es = at(WEIGHTS).contributions(P)
    for column, step in enumerate(1e-7 * np.diag(WEIGHTS)):
        up, down = at(WEIGHTS + step), at(WEIGHTS - step)
        np.testing.assert_allclose(var[..., column], (up.quantile(P) - down.quantile(P)) / 2e-7, atol=1e-8)
        np.testing.assert_allclose(es[..., column], (up.tail_mean(P) - down.tail_mean(P)) / 2e-7, atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_a_columns_scenarios_are_its_forecast_alone(method):
    one, five = model(horizon_method=method).scenarios(book(), [1, 5], SIMULATION, differences=[2])
    np.testing.assert_array_equal(one.returns, COLUMNS[one.rows].T)
    for column, return_type in enumerate(["simple", "simple", "additive"]):
        alone = law(book(np.eye(3)[column], return_type), 5, horizon_method=method)
        np.testing.assert_allclose(np.sort(five.returns[column]), alone.ordered[0], atol=1e-15)
    if method == "overlapping":
        np.testing.assert_allclose(
            five.returns[2], [COLUMNS[row - 4 : row + 1, 2].sum() for row in five.rows]
        )
    assert (five.rows is None) == (method == "resampled")
