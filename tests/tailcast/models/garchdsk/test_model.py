import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from tailcast.errors import FitError, InputError
from tailcast.models.base import Simulation
from tailcast.models.registry import load, save
from tailcast.series.sample import Convention, Sample
from tests.tailcast.models.garchdsk.helpers import ALL_MOVING, Plain, fit, simulated

P = np.array([0.01, 0.025])


def predict(model, returns, origins=None, horizon=1, paths=20_000, seed=0, convention=None):
    origins = np.array([len(returns)] if origins is None else origins)
    return model.predict(Sample.of(returns, convention), origins, horizon, Simulation(paths, seed))


def risk(law):
    return np.array([method(P, upper) for method in (law.quantile, law.tail_mean) for upper in (False, True)])


def codes(model, returns):
    return {notice.code for notice in model.summary(Sample.of(returns)).warnings}


@pytest.mark.parametrize(("shape", "variance"), [(10, 1), (40, 5), (3, 9)])
def test_equals_the_plain_version_in_sample_and_on_new_data(shape, variance):
    y = simulated()[:700].copy()
    y[300:315] = 0.0
    model = fit(
        y[:600], mean="zero", dynamics="both", fixed=ALL_MOVING, shape_window=shape, variance_window=variance
    )
    plain, deviations, terms = Plain(ALL_MOVING, np.mean(y[:600] ** 2), shape, variance), [], []
    for e in y:
        deviations.append(plain.deviation)
        terms.append(plain.log_density(e))
        plain.see(e)
    law = predict(model, y, range(700))
    assert_allclose(law.volatility, deviations, rtol=1e-11)
    assert_allclose(law.log_density(y[:, None])[:, 0], terms, rtol=0, atol=1e-10)
    assert model.log_likelihood == pytest.approx(sum(terms[:600]), abs=1e-6)


def test_one_period_risk_and_moments_equal_quadrature():
    y = simulated()[:500]
    model, plain = fit(y, mean="zero", dynamics="both", fixed=ALL_MOVING), Plain(ALL_MOVING, np.mean(y**2))
    for e in y:
        plain.see(e)

    def moment(power, stop=np.inf):
        return integrate.quad(lambda e: e**power * np.exp(plain.log_density(e)), -np.inf, stop)[0]

    law = predict(model, y)
    quantile = law.quantile(P)[0, 0]
    assert moment(0, quantile) == pytest.approx(0.01, rel=1e-6)
    assert moment(1, quantile) / 0.01 == pytest.approx(law.tail_mean(P)[0, 0], rel=1e-6)
    assert moment(3) / moment(2) ** 1.5 == pytest.approx(law.skewness[0], rel=1e-6)
    assert moment(4) / moment(2) ** 2 == pytest.approx(law.kurtosis[0], rel=1e-6)


@pytest.mark.parametrize("factor", [0.01, 100, 1e6])
@pytest.mark.parametrize("fields", [{}, {"mean": "ar", "ar_order": 2}])
def test_risk_and_parameters_scale_with_the_data(factor, fields):
    y = simulated()[:600]
    model, scaled = fit(y, **fields), fit(y * factor, **fields)
    units = {"mean.mu": factor, "volatility.omega": factor**2}
    first, second = model.summary(Sample.of(y)), scaled.summary(Sample.of(y * factor))
    for name, one in first.parameters.items():
        unit, other = units.get(name, 1), second.parameters[name]
        assert other.value == pytest.approx(one.value * unit, rel=1e-8)
        assert other.robust_std_error == (
            one.robust_std_error and pytest.approx(one.robust_std_error * unit, rel=1e-4)
        )
    assert second.log_likelihood == pytest.approx(first.log_likelihood - y.size * np.log(factor))
    for horizon in (1, 3):
        laws = predict(model, y, None, horizon, 2000), predict(scaled, y * factor, None, horizon, 2000)
        assert_allclose(risk(laws[1]), factor * risk(laws[0]), rtol=1e-8)


def test_a_stored_fit_gives_identical_numbers():
    y = simulated()
    model = fit(y[:800], mean="ar")
    restored = load(json.loads(json.dumps(save(model), allow_nan=False, sort_keys=True)))
    for horizon in (1, 4):
        assert_array_equal(risk(predict(restored, y, None, horizon)), risk(predict(model, y, None, horizon)))
    assert restored.summary(Sample.of(y[:800])) == model.summary(Sample.of(y[:800]))


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_forecast_rests_on_earlier_rows_and_on_no_other_date(horizon):
    y = simulated()[:700]
    model, changed = fit(y[:600], mean="ar"), y.copy()
    changed[650] = -31.0
    origins = [0, 600, 650, 651]
    before, after = (risk(predict(model, each, origins, horizon, 2000)) for each in (y, changed))
    assert_array_equal(after[:, :3], before[:, :3])
    assert (np.abs(after[:, 3]) > np.abs(before[:, 3])).all()
    assert_array_equal(risk(predict(model, y[:650], None, horizon, 2000))[:, 0], before[:, 2])


@pytest.mark.parametrize("last", [4.0, 0.25])
def test_ten_day_variance_equals_the_closed_form(last):
    # With ν = 0 and r = 21, a² is 20σ²: this is a GARCH with ω = 0.05, whose long-run variance is 1.
    fixed = {"volatility.omega": 1.0, "volatility.alpha": 0.1, "volatility.beta": 0.85}
    fixed |= {"skewness.omega": 0.0, "kurtosis.omega": 21.0}
    y = np.tile([1.0, -1.0], 150) * np.sqrt(max((0.15 * last - 0.05) / 0.1, 1e-4))
    model = fit(y, mean="zero", dynamics="none", fixed=fixed)
    first = predict(model, y).volatility[0] ** 2
    expected = np.sum(1 + 0.95 ** np.arange(10) * (first - 1))
    assert predict(model, y, None, 10, 100_000).volatility[0] ** 2 == pytest.approx(expected, rel=0.02)
    assert abs(10 * first / expected - 1) > 0.1


def test_simulation_carries_the_ar_mean_and_compounds_simple_returns():
    y = np.r_[simulated()[:500], 5.0, 8.0]
    model = fit(y, mean="ar", ar_order=2, fixed={"mean.mu": 1.0, "mean.ar1": 0.5, "mean.ar2": -0.2})
    law = predict(model, y, None, 3)
    assert law.mean[0] == pytest.approx(4.0 + 1.4 + 0.9, abs=4 * law.volatility[0] / np.sqrt(20_000))
    compounded = predict(model, y, None, 3, convention=Convention("percent", "simple"))
    assert compounded.mean[0] > law.mean[0] + 0.1
    assert law.skewness[0] == pytest.approx(stats.skew(law.ordered[0]))
    assert law.kurtosis[0] == pytest.approx(stats.kurtosis(law.ordered[0], fisher=False))


def test_monte_carlo_errors_equal_the_spread_over_seeds():
    y = simulated()
    model = fit(y)
    laws = [predict(model, y, None, 3, 4000, seed) for seed in range(60)]
    spread = np.std([[law.quantile(P), law.tail_mean(P)] for law in laws], axis=0, ddof=1)
    assert_allclose(np.mean([law.standard_errors(P) for law in laws], axis=0), spread, rtol=0.3)


def test_summary_and_series():
    sample = Sample.of(simulated())
    model = fit(simulated(), fixed={"volatility.beta": 0.88})
    summary = model.summary(sample)
    assert {name for name, each in summary.parameters.items() if each.fixed} == {
        "volatility.beta",
        "skewness.beta",
        "kurtosis.alpha",
        "kurtosis.beta",
    }
    assert summary.aic == pytest.approx(2 * 6 - 2 * summary.log_likelihood)
    assert summary.persistence == pytest.approx(summary.parameters["volatility.alpha"].value + 0.88)
    assert summary.warnings == []
    pit_test = stats.kstest(model.series(sample).pit, "uniform")
    assert summary.diagnostics["kolmogorov_smirnov"].statistic == pytest.approx(pit_test.statistic)


@pytest.mark.parametrize(
    ("fixed", "code", "words"),
    [
        ({"distribution.nu": 5.0}, "unknown_parameter", "kurtosis.omega"),
        ({"mean.ar1": 0.1}, "unknown_parameter", "mean.mu"),
        ({"kurtosis.omega": 3.0}, "invalid_parameter", "from 3.01"),
        ({"volatility.omega": 0.0}, "invalid_parameter", "above 0"),
        ({"skewness.beta": 0.5}, "invalid_parameter", "both"),
        ({"volatility.alpha": 0.2, "volatility.beta": 0.8}, "invalid_parameter", "sum to at most"),
    ],
)
def test_impossible_fixed_values_are_refused(fixed, code, words):
    with pytest.raises(InputError, match=words) as caught:
        fit(simulated(), fixed=fixed)
    assert (caught.value.code, caught.value.loc[:2]) == (code, ("model", "fixed"))


@pytest.mark.parametrize(
    ("returns", "words"),
    [
        (np.full(500, 0.01), "no variation"),
        (np.arange(38.0), "at least 100"),
        (np.where(np.arange(1000) % 5 < 3, 0.0, np.sin(np.arange(1000.0))), "zeros"),
    ],
)
def test_unusable_samples_are_refused(returns, words):
    with pytest.raises(InputError, match=words):
        fit(returns)


def test_a_long_flat_stretch_is_a_failed_fit():
    y = simulated()[:600].copy()
    y[-250:] = 0.0
    with pytest.raises(FitError, match="zeros"):
        fit(y, mean="zero")


@pytest.mark.parametrize("dynamics", ["none", "skewness", "both"])
@pytest.mark.parametrize("day", [400, -1])
def test_one_day_of_fifty_deviations(dynamics, day):
    y = simulated()[:800].copy()
    y[day] = -50 * y.std()
    model = fit(y, dynamics=dynamics)
    for horizon in (1, 10):
        assert np.abs(risk(predict(model, y, None, horizon, 2000))).max() < 2000 * y.std()


def test_new_data_that_overflows_is_refused():
    y = simulated()[:500]
    with pytest.raises(InputError, match="unit"):
        predict(fit(y, dynamics="none"), np.r_[y, 1e200])


@pytest.mark.parametrize("dynamics", ["none", "skewness", "both"])
def test_white_noise_and_a_lasting_change_are_warned_of(dynamics):
    noise = np.random.default_rng(8).standard_normal(400)
    model = fit(noise, dynamics=dynamics)
    assert {"parameter_at_bound", "short_sample"} <= codes(model, noise)
    assert predict(model, noise).quantile(P)[0, 0] == pytest.approx(-2.33, abs=0.4)
    growing = noise * np.exp(np.linspace(0, 5, noise.size))
    assert "persistence_at_cap" in codes(fit(growing, dynamics=dynamics), growing)


def test_the_most_extreme_shape_allowed_has_finite_risk():
    fixed = {"skewness.omega": 100.0, "skewness.alpha": 0.0, "skewness.beta": 0.999, "kurtosis.beta": 0.9}
    for omega in (3.01, 499.0):
        model = fit(simulated()[:300], dynamics="both", fixed=fixed | {"kurtosis.omega": omega})
        for horizon in (1, 2):
            assert np.isfinite(risk(predict(model, simulated()[:300], None, horizon, 2000))).all()
