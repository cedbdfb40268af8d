"""What must hold of each multivariate model."""

from dataclasses import replace

import numpy as np
import pytest

from tailcast.models.base import Simulation
from tests.tailcast.models.multivariate.helpers import (
    EXACT,
    FITTED,
    MODELS,
    P,
    backtest,
    fit,
    fitted,
    next_law,
    reloaded,
    three_assets,
)

SAMPLE = three_assets()
WINDOW = SAMPLE.rows(0, FITTED)
SIMULATION = Simulation(2000, 1)


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_fit_gives_identical_numbers(name):
    model, copy = fitted(name), reloaded(fitted(name))
    assert copy.summary(WINDOW) == model.summary(WINDOW)
    for horizon in (1, 3):
        np.testing.assert_array_equal(*(next_law(m, SAMPLE, horizon).tail_mean(P) for m in (model, copy)))


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("horizon", [1, 2])
def test_a_forecast_ignores_later_rows_and_the_other_dates(name, horizon):
    model, origins, changed = fitted(name), FITTED + np.arange(0, 12, 3), SAMPLE.returns.copy()
    changed[FITTED + 6 :] *= -3.0
    before = model.predict(SAMPLE, origins, horizon, SIMULATION).quantile(P)
    after = model.predict(replace(SAMPLE, returns=changed), origins, horizon, SIMULATION).quantile(P)
    np.testing.assert_array_equal(before[:3], after[:3])
    assert (before[3] != after[3]).all()
    alone = model.predict(SAMPLE.rows(0, origins[1]), origins[1:2], horizon, SIMULATION)
    np.testing.assert_allclose(alone.quantile(P)[0], before[1], rtol=1e-12)


@pytest.mark.parametrize("name", ["rbekk-skew", "dcc", "cdcc-skew-t", "copula-skew", "factor"])
@pytest.mark.parametrize("scales", [[1e-2] * 3, [1e6, 1.0, 1e-3]])
def test_each_column_may_have_its_own_unit(name, scales):
    scaled = replace(SAMPLE, returns=SAMPLE.returns * scales, weights=100.0 * SAMPLE.weights / scales)
    model = fit(MODELS[name], scaled.rows(0, FITTED))
    for horizon in (1, 2):
        expected = 100.0 * next_law(fitted(name), SAMPLE, horizon).tail_mean(P)
        np.testing.assert_allclose(next_law(model, scaled, horizon).tail_mean(P), expected, rtol=1e-5)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("return_type", ["additive", "simple", "log"])
def test_contributions_add_up(name, return_type):
    sample, p = three_assets(return_type), np.array([0.0001, 0.0123, 0.3])
    for horizon, upper in [(1, False), (1, True), (3, False)]:
        law = fitted(name).predict(sample, np.array([FITTED, FITTED + 5]), horizon, SIMULATION)
        var, es = law.contributions(p, upper)
        assert var.shape == es.shape == (2, 3, 3)
        np.testing.assert_allclose(var.sum(axis=2), law.quantile(p, upper), rtol=1e-9)
        np.testing.assert_allclose(es.sum(axis=2), law.tail_mean(p, upper), rtol=1e-9)
        assert (law.method == "analytic") == (name in EXACT and horizon == 1 and return_type != "log")
        assert (
            (law.method == "analytic")
            == (law.standard_errors(p) is None)
            == (law.log_density(var[:, 0]) is not None)
        )
        seconds = type(fitted(name)).forecast_seconds(fitted(name).spec, sample, horizon, 2000)
        assert (law.method == "analytic") == (seconds == 0)


def weight_differences(model, sample, step, upper, **options):
    """wᵢ ∂/∂wᵢ of the quantiles and of the tail means, (2, levels, columns)."""

    def risk(weights):
        law = next_law(model, sample.with_weights(weights), **options)
        return np.array([law.quantile(P, upper)[0], law.tail_mean(P, upper)[0]])

    moves = step * np.diag(sample.weights)
    return np.stack([risk(sample.weights + m) - risk(sample.weights - m) for m in moves], axis=-1) / (
        2 * step
    )


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.parametrize("upper", [False, True])
def test_exact_contributions_are_derivatives_in_the_weights(name, upper):
    found = np.array(next_law(fitted(name), SAMPLE).contributions(P, upper))[:, 0]
    np.testing.assert_allclose(found, weight_differences(fitted(name), SAMPLE, 1e-4, upper), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "horizon"), [("rbekk-skew", 1), ("copula-skew", 1), ("factor", 1), ("dcc", 2)]
)
def test_simulated_contributions_are_derivatives_in_the_weights(name, horizon):
    options = {"horizon": horizon, "paths": 200_000}
    law = next_law(fitted(name), SAMPLE, **options)
    var, es = law.contributions(P)
    np.testing.assert_allclose(
        es[0], weight_differences(fitted(name), SAMPLE, 1e-7, False, **options)[1], atol=1e-6
    )
    # A simulated VaR is one scenario's loss, so only a wide step averages out its noise.
    expected = weight_differences(fitted(name), SAMPLE, 0.25, False, **options)[0]
    np.testing.assert_allclose(var[0], expected, atol=-0.04 * law.quantile(P)[0, 0])


@pytest.mark.parametrize("name", EXACT)
def test_simulation_agrees_with_the_closed_form(name):
    exact = next_law(fitted(name), SAMPLE)
    drawn = (
        fitted(name)
        .outlook(SAMPLE.returns, np.array([len(SAMPLE)]))
        .simulated(SAMPLE, 1, Simulation(200_000))
    )
    for upper in (False, True):
        var_error, es_error = drawn.standard_errors(P, upper)
        assert (abs(drawn.quantile(P, upper) - exact.quantile(P, upper)) < 4 * var_error).all()
        assert (abs(drawn.tail_mean(P, upper) - exact.tail_mean(P, upper)) < 4 * es_error).all()
    np.testing.assert_allclose(
        drawn.contributions(P), exact.contributions(P), atol=-0.03 * exact.quantile(P)[0, 0]
    )


@pytest.mark.parametrize("name", [*EXACT, "rbekk-skew"])
def test_joint_densities_add_up_to_the_log_likelihood(name):
    law = fitted(name).predict(WINDOW, np.arange(FITTED), 1, Simulation(100))
    expected = fitted(name).summary(WINDOW).log_likelihood
    assert law.joint_log_density(WINDOW.returns).sum() == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", ["copula-evt", "copula-empirical", "factor"])
def test_resampled_parts_leave_no_joint_density(name):
    assert next_law(fitted(name), SAMPLE).joint_log_density(np.zeros((1, 3))) is None


@pytest.mark.parametrize("name", ["rbekk", "rbekk-skew", "copula-evt", "factor"])
def test_series_are_calibrated_and_have_marginals(name):
    series = fitted(name).series(WINDOW)
    assert np.std(series.residuals) == pytest.approx(1.0, abs=0.1)
    assert np.mean(np.array(series.pit) < 0.1) == pytest.approx(0.1, abs=0.03)
    assert series.marginals["B"].realized == WINDOW.returns[:, 1].tolist()
    assert np.std(series.marginals["B"].residuals) == pytest.approx(1.0, abs=0.1)
    assert (series.reason is not None) == (series.marginals["B"].pit[0] is None) == (name == "rbekk-skew")


@pytest.mark.parametrize("name", ["rbekk-skew", "dcc", "dcc-skew-normal", "copula-skew", "factor"])
def test_a_warm_start_reaches_the_cold_optimum(name):
    later, model = SAMPLE.rows(20, FITTED + 20), fitted(name)
    warm, cold = (type(model).estimate(model.spec, later, hint).parameters() for hint in (model, None))
    assert warm == pytest.approx(cold, rel=0.01, abs=0.002)


@pytest.mark.parametrize("name", ["dcc", "copula", "factor"])
def test_a_backtest_follows_weights_that_change_by_date(name):
    other = {"A": 0.1, "B": 0.2, "C": 0.7}
    options = {"window": FITTED, "paths": 2000, "levels": [0.99]}
    changing = backtest(
        MODELS[name], SAMPLE, portfolio={"schedule": [{"start": FITTED + 8, "weights": other}]}, **options
    )
    first = backtest(MODELS[name], SAMPLE, **options)
    second = backtest(MODELS[name], SAMPLE.with_weights(list(other.values())), **options)
    np.testing.assert_allclose(changing.tails[0].var, np.r_[first.tails[0].var[:8], second.tails[0].var[8:]])
