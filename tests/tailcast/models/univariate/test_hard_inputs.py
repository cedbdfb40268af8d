"""Kinds of input that make other tools fail, or answer wrongly without a word."""

import numpy as np
import pytest

from tailcast.errors import InputError
from tailcast.forecasting.risk import forecast
from tailcast.series.sample import Sample
from tailcast.specs.forecasts import ForecastOptions
from tailcast.volatility import VOLATILITIES
from tests import reference
from tests.tailcast import plain
from tests.tailcast.plain import codes, fit, summary

RETURNS = plain.simulated(1200, seed=5)
OPTIONS = ForecastOptions(sides=["long", "short"], horizons=[1, 5], paths=20_000)


def forecast_of(returns, new=(), **spec):
    model = fit(returns, **spec)
    result = model.summary(Sample.of(returns))
    return forecast(model, Sample.of(np.append(returns, new)), OPTIONS, value=None, fit_id="fit", fit=result)


def risk(result):
    return np.array([(row.var, row.es) for row in result.risk])


@pytest.mark.parametrize("tail", ["parametric", "evt"])
@pytest.mark.parametrize("volatility", plain.FROM_RETURNS)
def test_results_scale_exactly_with_the_unit(volatility, tail):
    base = forecast_of(RETURNS, mean="ar", volatility=volatility, tail=tail)
    for factor in (0.01, 100, 1e6):
        scaled = forecast_of(factor * RETURNS, mean="ar", volatility=volatility, tail=tail)
        np.testing.assert_allclose(
            risk(scaled), factor * risk(base), rtol=1e-10 if tail == "parametric" else 1e-6
        )
        parameters = {name: estimate.value for name, estimate in scaled.fit.parameters.items()}
        slow = plain.filtered(factor * RETURNS, volatility, "skew_student", parameters)[2]
        assert scaled.fit.log_likelihood == pytest.approx(slow, abs=1e-3)


@pytest.mark.parametrize(
    ("returns", "code", "words"),
    [
        (np.full(500, 0.01), "no_variation", "no variation"),
        (np.diff(np.log(1.01 ** np.arange(500))), "no_variation", "no variation"),
        (RETURNS[:38], "too_few_observations", "at least 100"),
        (RETURNS * (np.arange(1200) % 5 < 2), "too_many_zeros", "720 of the 1200 returns are zeros"),
    ],
)
def test_refusals_name_the_cause(returns, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        fit(returns)
    assert refusal.value.code == code


def test_short_or_stale_samples_get_a_warning():
    assert "short_sample" in codes(summary(RETURNS[:499]))
    assert "zero_returns" in codes(summary(RETURNS * (np.arange(1200) % 4 > 0)))
    assert "zero_returns" in codes(summary(np.insert(RETURNS, 600, np.zeros(8))))
    assert not codes(summary(RETURNS)) & {"short_sample", "zero_returns", "weak_volatility_dynamics"}


@pytest.mark.parametrize("distribution", ["normal", "skew_student"])
@pytest.mark.parametrize("volatility", plain.FROM_RETURNS)
@pytest.mark.parametrize(("day", "size"), [(600, 50), (600, -31), (1199, -50), (1199, 50), (0, 50)])
def test_one_huge_day_converges_to_a_finite_forecast(day, size, volatility, distribution):
    returns = RETURNS.copy()
    returns[day] = size * RETURNS.std()
    result = forecast_of(returns, volatility=volatility, distribution=distribution)
    assert np.isfinite(risk(result)).all()
    constant = fit(returns, volatility="constant", distribution=distribution)
    assert VOLATILITIES[volatility].integrated or result.fit.log_likelihood >= constant.log_likelihood - 0.05


def test_egarch_survives_huge_new_data_and_says_so():
    result = forecast_of(RETURNS, new=[-50.0, 500.0, -5000.0], volatility="egarch")
    assert np.isfinite(risk(result)).all()
    assert "extreme_volatility" in codes(result)


@pytest.mark.parametrize("volatility", ["garch", "gjr", "aparch", "fgarch", "ngarch", "egarch"])
def test_white_noise_fits_with_a_warning(volatility):
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(size=1000)
        result = summary(noise, volatility=volatility, distribution="normal")
        assert "weak_volatility_dynamics" in codes(result)
        assert (
            result.log_likelihood
            >= fit(noise, volatility="constant", distribution="normal").log_likelihood - 1e-3
        )


@pytest.mark.parametrize("targeting", [False, True])
@pytest.mark.parametrize("volatility", ["garch", "gjr", "aparch", "ngarch"])
def test_persistence_never_passes_its_cap(volatility, targeting):
    returns = RETURNS * np.exp(np.linspace(0, 5, 1200))
    result = summary(returns, volatility=volatility, variance_targeting=targeting)
    assert result.persistence <= 0.9999
    assert ("persistence_at_cap" in codes(result)) == (result.persistence > 0.99989)
    assert targeting or result.persistence > 0.99989


def test_fgarch_is_at_least_as_good_as_an_aparch_with_a_power_below_one():
    returns = reference.panel()["MMM"][-2500:]
    aparch, fgarch = (summary(returns, volatility=name) for name in ("aparch", "fgarch"))
    assert aparch.parameters["volatility.delta"].value < 1
    assert fgarch.log_likelihood >= aparch.log_likelihood - 1e-4
    assert fgarch.parameters["volatility.theta"].at_bound
    assert fgarch.parameters["volatility.delta"].value < 1
