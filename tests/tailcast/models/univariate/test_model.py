import json

import numpy as np
import pytest
from scipy import stats

from tailcast.distributions import DISTRIBUTIONS
from tailcast.errors import InputError
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.series.sample import Convention, Sample
from tailcast.volatility import VOLATILITIES
from tests.tailcast import plain
from tests.tailcast.plain import codes, fit, summary

RETURNS = plain.simulated(1500)
P = np.array([0.025, 0.01])
SHAPES = {
    "normal": (),
    "student": (6.0,),
    "ged": (1.3,),
    "skew_normal": (0.8,),
    "skew_student": (6.0, 0.85),
    "skew_ged": (1.3, 1.2),
    "hansen_skew_t": (7.0, -0.2),
    "johnson_su": (-0.5, 1.8),
    "sgt": (-0.15, 1.7, 5.0),
    "gh_skew_t": (-0.6, 9.0),
    "nig": (-0.25, 1.5),
    "pearson_iv": (1.5, 6.0),
    "noncentral_t": (7.0, -0.5),
    "azzalini_skew_normal": (2.0,),
    "azzalini_skew_t": (-0.9, 6.0),
}


def next_law(model, returns, horizon=1, paths=100_000, convention=None):
    sample = Sample.of(returns, convention)
    return model.predict(sample, np.array([len(returns)]), horizon, Simulation(paths))


@pytest.mark.parametrize(
    ("volatility", "distribution"),
    [*((name, "skew_student") for name in plain.TRUE), *(("gjr", name) for name in SHAPES)],
)
def test_known_parameters_are_recovered(volatility, distribution):
    shape = SHAPES[distribution]
    size = 2000 if volatility == "ewma" else 12_000  # An integrated variance dies away in a long sample.
    returns = plain.simulated(size, volatility, distribution, shape, seed=3, mu=0.0, ar=0.1)
    result = summary(returns, mean="ar", volatility=volatility, distribution=distribution)
    truth = [0.0, 0.1, *plain.TRUE[volatility].values(), *shape]
    for (name, estimate), value in zip(result.parameters.items(), truth, strict=True):
        assert abs(estimate.value - value) <= (0 if estimate.fixed else 3.5 * estimate.std_error), name


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("volatility", plain.FROM_RETURNS)
def test_every_pair_reports_the_likelihood_and_forecast_of_its_parameters(volatility, distribution):
    returns, spec = 3 * RETURNS[:600], {"mean": "ar", "volatility": volatility, "distribution": distribution}
    model = fit(returns, **spec)
    means, sigmas, log_likelihood = plain.filtered(returns, volatility, distribution, model.parameters())
    law = next_law(model, returns)
    assert model.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert (law.mean[0], law.volatility[0]) == pytest.approx((means[-1], sigmas[-1]), rel=1e-6)


@pytest.mark.parametrize("volatility", ["egarch", "aparch"])
def test_standard_errors_match_the_spread_of_estimates_where_there_are_kinks(volatility):
    changes = {"delta": 1.0} if volatility == "aparch" else {}
    samples = [plain.simulated(2000, volatility, "normal", (), seed, **changes) for seed in range(40)]
    results = [summary(returns, volatility=volatility, distribution="normal") for returns in samples]
    means = [result.parameters["mean.mu"] for result in results]
    errors, spread = np.array([m.std_error for m in means]), np.std([m.value for m in means])
    assert errors.min() > 0.5 * spread
    assert np.median(errors) == pytest.approx(spread, rel=0.3)


@pytest.mark.parametrize("volatility", [name for name in plain.TRUE if not VOLATILITIES[name].integrated])
def test_targeting_sets_the_long_run_level(volatility):
    result = summary(RETURNS, volatility=volatility, variance_targeting=True)
    p = {name.partition(".")[2]: estimate.value for name, estimate in result.parameters.items()}
    variance = np.mean((RETURNS - p["mu"]) ** 2)
    level = np.log(variance) if volatility == "egarch" else variance ** (p.get("delta", 2) / 2)
    assert p["omega"] / (1 - result.persistence) == pytest.approx(level, rel=1e-6)
    assert result.parameters["volatility.omega"].fixed


@pytest.mark.parametrize("volatility", ["gjr", "aparch", "fgarch", "egarch"])
def test_fixing_any_parameter_at_its_estimate_changes_nothing(volatility):
    returns = 5 * RETURNS
    free = fit(returns, volatility=volatility)
    for name, value in free.parameters().items():
        held = summary(returns, volatility=volatility, fixed={name: value})
        assert held.log_likelihood == pytest.approx(free.log_likelihood, abs=2e-3), name
        assert (held.parameters[name].value, held.parameters[name].fixed) == (value, True)


def test_a_fixed_value_is_the_one_used():
    fixed = {"mean.mu": 0.2, "volatility.omega": 0.3, "volatility.gamma": -0.2, "distribution.nu": 5.0}
    model = fit(RETURNS, volatility="aparch", fixed=fixed)
    slow = plain.filtered(RETURNS, "aparch", "skew_student", model.parameters())[2]
    assert model.log_likelihood == pytest.approx(slow, abs=1e-5)


@pytest.mark.parametrize(
    ("spec", "code"),
    [
        ({"fixed": {"volatility.delta": 2}}, "unknown_parameter"),
        ({"fixed": {"distribution.nu": 2}}, "invalid_parameter"),
        ({"volatility": "constant", "fixed": {"mean.mu": 1e20}}, "invalid_parameter"),
        ({"fixed": {"volatility.omega": 0}}, "invalid_parameter"),
        ({"fixed": {"volatility.alpha": 0.05, "volatility.gamma": -0.1}}, "invalid_parameter"),
        ({"fixed": {"volatility.omega": 0.1}, "variance_targeting": True}, "invalid_parameter"),
        ({"volatility": "ewma", "variance_targeting": True}, "invalid_parameter"),
        (
            {"volatility": "garch", "fixed": {"volatility.alpha": 0.3, "volatility.beta": 0.8}},
            "not_stationary",
        ),
    ],
)
def test_impossible_settings_are_refused(spec, code):
    with pytest.raises(InputError) as refusal:
        fit(RETURNS, **spec)
    assert refusal.value.code == code


def test_riskmetrics_has_nothing_to_estimate():
    result = summary(RETURNS, volatility="ewma", mean="zero", distribution="normal")
    assert (result.persistence, result.aic) == (1, -2 * result.log_likelihood)
    assert not codes(result) & {"persistence_at_cap", "parameter_at_bound"}


def test_the_fast_estimator_searches_for_the_shape_alone():
    result = summary(RETURNS, volatility="aparch", distribution="noncentral_t", estimator="fast")
    held = {name: estimate.value for name, estimate in result.parameters.items() if estimate.fixed}
    assert set(result.parameters) - set(held) == {"distribution.nu", "distribution.gamma"}
    expected = [stats.trim_mean(RETURNS, 0.025), 0.01401 * RETURNS.var() / 1.644, 0.07005, 0.4, 0.9, 2]
    assert list(held.values()) == pytest.approx(expected)
    full = fit(RETURNS, volatility="aparch", distribution="noncentral_t", fixed=held)
    assert full.log_likelihood == pytest.approx(result.log_likelihood, abs=0.01)


@pytest.mark.parametrize("change", [{"variance_targeting": True}, {"fixed": {"volatility.alpha": 0.08}}])
def test_the_fast_estimator_targets_omega_once_its_weights_are_left(change):
    result = summary(RETURNS, volatility="garch", distribution="noncentral_t", estimator="fast", **change)
    p = {name: estimate.value for name, estimate in result.parameters.items()}
    variance = np.mean((RETURNS - p["mean.mu"]) ** 2)
    assert p["volatility.omega"] == pytest.approx(variance * (1 - result.persistence))


def test_a_fast_fit_stored_with_the_unscaled_alpha_keeps_its_numbers():
    spec = {"volatility": "aparch", "distribution": "noncentral_t", "estimator": "fast"}
    model = fit(RETURNS, **spec, fixed={"volatility.alpha": 0.05})
    saved = registry.save(model)
    saved["spec"]["fixed"] = {}
    del saved["state"]["preset"]
    stored = registry.load(registry.save(registry.load(saved | {"format": 1})))
    np.testing.assert_array_equal(stored.filter(RETURNS), model.filter(RETURNS))
    before, after = (each.summary(Sample.of(RETURNS)) for each in (model, stored))
    assert after.aic == before.aic
    assert after.parameters["distribution.nu"].std_error == pytest.approx(
        before.parameters["distribution.nu"].std_error
    )
    assert any("Fit it again" in warning.message for warning in after.warnings)


@pytest.mark.parametrize("fixed", [{}, {"volatility.alpha": 0.08}])
def test_the_fast_estimator_warns_unless_the_caller_chose_alpha(fixed):
    result = summary(RETURNS, volatility="aparch", distribution="noncentral_t", estimator="fast", fixed=fixed)
    assert ("preset_volatility" in [warning.code for warning in result.warnings]) == (not fixed)


@pytest.mark.parametrize("volatility", plain.FROM_RETURNS)
def test_new_data_is_filtered_through_the_stored_state(volatility):
    model = fit(RETURNS[:1000], volatility=volatility, mean="ar", ar_order=2, distribution="normal")
    stored = registry.load(json.loads(json.dumps(registry.save(model), sort_keys=True, allow_nan=False)))
    sigma = plain.filtered(RETURNS[:1001], volatility, "normal", model.parameters(), fitted=1000)[1][-1]
    assert next_law(stored, RETURNS[:1001]).volatility[0] == pytest.approx(sigma, rel=1e-6)
    np.testing.assert_array_equal(stored.filter(RETURNS)[1][:1001], model.filter(RETURNS[:1000])[1])


@pytest.mark.parametrize("volatility", plain.FROM_RETURNS)
def test_a_simulated_path_is_one_that_the_filter_retraces(volatility):
    model = fit(RETURNS, volatility=volatility, mean="ar", ar_order=3)
    z, paths = np.random.default_rng(0).normal(size=(8, 300)), model.paths(RETURNS, RETURNS.size, 300)
    future = np.array([paths.step(draws) for draws in z])[:, -1]
    mean, sigma = model.filter(np.append(RETURNS, future))
    np.testing.assert_allclose((future - mean[-9:-1]) / sigma[-9:-1], z[:, -1], rtol=1e-9)


@pytest.mark.parametrize("start", [4.0, 0.25])
def test_ten_day_variance_matches_the_closed_form(start):
    fixed = {"volatility.omega": 0.05, "volatility.alpha": 0.1, "volatility.beta": 0.85}
    model = fit(RETURNS, mean="zero", volatility="garch", distribution="normal", fixed=fixed)
    # Calm takes the variance to its floor of 1/3, the nearest that data can bring it to a quarter.
    returns = np.append(RETURNS, [0.0] * 200 + [max((start - 1 / 3) / 0.1, 0) ** 0.5])
    first = next_law(model, returns).volatility[0] ** 2
    simulated = next_law(model, returns, 10, 400_000).volatility[0] ** 2
    assert first == pytest.approx(max(start, 1 / 3))
    assert simulated == pytest.approx(10 + (first - 1) * (1 - 0.95**10) / 0.05, rel=0.01)
    assert simulated != pytest.approx(10 * first, rel=0.1)


def test_simulated_risk_and_its_errors_match_a_normal_sum():
    fixed = {"mean.mu": 0.1, "volatility.omega": 4.0}
    law = next_law(fit(RETURNS, volatility="constant", distribution="normal", fixed=fixed), RETURNS, 9)
    var_error, es_error = law.standard_errors(P)
    exact = stats.norm(0.9, 6.0)
    assert (abs(law.quantile(P) - exact.ppf(P)) < 3 * var_error).all()
    assert (abs(law.tail_mean(P) - (0.9 - 6 * stats.norm.pdf(stats.norm.ppf(P)) / P)) < 3 * es_error).all()


def test_simple_returns_compound():
    fixed = {"mean.mu": 10.0, "volatility.omega": 1e-4}
    model = fit(RETURNS, volatility="constant", distribution="normal", fixed=fixed)
    law = next_law(model, RETURNS, 3, 1000, Convention("percent", "simple"))
    assert law.mean[0] == pytest.approx(33.1, abs=0.01)


def test_an_empirical_tail_rescales_the_residuals():
    model = fit(RETURNS[:1000], tail="empirical")
    means, sigmas, _ = plain.filtered(RETURNS[:1000], "gjr", "skew_student", model.parameters())
    outcomes = np.sort(means[-1] + sigmas[-1] * (RETURNS[:1000] - means[:-1]) / sigmas[:-1])
    law = next_law(model, RETURNS[:1000])
    assert law.method == "empirical"
    np.testing.assert_allclose(law.quantile(P)[0], outcomes[[24, 9]], rtol=1e-7)
    np.testing.assert_allclose(
        law.tail_mean(P, True)[0], [outcomes[-25:].mean(), outcomes[-10:].mean()], rtol=1e-7
    )


@pytest.mark.parametrize("tail", ["empirical", "evt"])
def test_tails_from_the_residuals_agree_with_a_true_model(tail):
    returns = plain.simulated(30_000)
    for horizon in (1, 5):
        found, true = (
            next_law(fit(returns, tail=kind), returns, horizon, 1_000_000) for kind in (tail, "parametric")
        )
        np.testing.assert_allclose(found.tail_mean(P), true.tail_mean(P), rtol=0.04)
