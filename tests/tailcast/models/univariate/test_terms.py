"""Moving averages, premiums and regressors, from a spec to a forecast."""

import json

import numpy as np
import pytest
from arch.univariate import FIGARCH
from pydantic import ValidationError
from scipy import signal

from tailcast.errors import InputError
from tailcast.models import registry
from tailcast.models.base import Simulation
from tests.tailcast import plain
from tests.tailcast.plain import fit, sample_of, summary


def columns_of(size):
    noise = np.random.default_rng(7).normal(size=(2, size))
    return {"signal": 2 + noise[0], "fear": 20 * np.exp(0.1 * signal.lfilter([1], [1, -0.9], noise[1]))}


COLUMNS = columns_of(900)
TRUTH = {"mean": {"ma1": 0.3, "premium": 0.15, "regressor.signal": 0.1}, "regressor.fear": 0.01}
RETURNS = plain.simulated(900, ar=-0.1, columns=COLUMNS, **TRUTH)
ALL = {
    "mean": "arma",
    "in_mean": "volatility",
    "mean_regressors": ["signal"],
    "variance_regressors": ["fear"],
}
SPECS = {
    "arma": {"mean": "arma", "ar_order": 2, "ma_order": 2},
    "ma": {"mean": "arma", "ar_order": 0, "volatility": "egarch"},
    "premium": {"in_mean": "variance", "volatility": "aparch"},
    "log premium": {"in_mean": "volatility", "volatility": "egarch", "variance_regressors": ["fear"]},
    "mean regressors": {"mean_regressors": ["signal", "fear"], "volatility": "ngarch"},
    "targeted": {"variance_regressors": ["fear"], "mean": "zero", "variance_targeting": True},
    "constant": {"variance_regressors": ["fear"], "volatility": "constant"},
    "cgarch": {"mean": "arma", "mean_regressors": ["signal"], "volatility": "cgarch"},
    "figarch": {"mean": "arma", "mean_regressors": ["signal"], "volatility": "figarch"},
    "all": ALL,
}
every_spec = pytest.mark.parametrize("spec", SPECS.values(), ids=list(SPECS))


def first(rows, columns=COLUMNS):
    return {name: values[:rows] for name, values in columns.items()}


def law_at(model, origins, returns=RETURNS, columns=COLUMNS, horizon=1, paths=500):
    return model.predict(sample_of(returns, columns), np.array(origins), horizon, Simulation(paths))


def test_known_parameters_are_recovered():
    columns = columns_of(8000)
    result = summary(
        plain.simulated(8000, ar=0.3, columns=columns, **TRUTH), columns, **ALL, distribution="student"
    )
    truth = {"mu": 0.05, "ar1": 0.3, "nu": 7, "regressor.fear": 0.01} | TRUTH["mean"] | plain.TRUE["gjr"]
    for name, estimate in plain.group(result.parameters, "").items():
        assert abs(estimate.value - truth[name]) < 3.5 * estimate.std_error, name


@every_spec
def test_a_stored_fit_filters_new_rows_as_its_parameters_say(spec):
    model = fit(3 * RETURNS[:800], first(800), **spec)
    stored = registry.load(json.loads(json.dumps(registry.save(model), sort_keys=True, allow_nan=False)))
    plainly = model.spec.volatility, "skew_student", model.parameters()
    premium = 2 if spec.get("in_mean") == "variance" else 1
    means, sigmas, _ = plain.filtered(3 * RETURNS, *plainly, COLUMNS, premium, fitted=800)
    law = law_at(stored, range(901), 3 * RETURNS)
    np.testing.assert_allclose([law.mean, law.volatility], [means, sigmas], rtol=1e-6, atol=1e-7)
    slow = plain.filtered(3 * RETURNS[:800], *plainly, first(800), premium)[2]
    assert model.log_likelihood == pytest.approx(slow, abs=1e-4)


@every_spec
def test_no_forecast_moves_with_its_own_row_or_with_other_dates(spec):
    model = fit(RETURNS[:800], first(800), **spec)
    later = np.arange(900) >= 850
    changed = RETURNS + 5 * later, {name: values + 9 * later for name, values in COLUMNS.items()}
    for horizon in (1, 3):
        alone, among = (
            law_at(model, [850], horizon=horizon),
            law_at(model, [820, 850, 851], *changed, horizon),
        )
        assert (alone.mean[0], alone.volatility[0]) == (among.mean[1], among.volatility[1])
        assert law_at(model, [851], horizon=horizon).volatility[0] != among.volatility[2]


@every_spec
def test_a_path_is_one_that_the_filter_retraces_as_the_regressors_return_to_their_means(spec):
    model = fit(RETURNS, COLUMNS, **spec)
    names = model.unweighted_columns(model.spec)
    values = np.array([COLUMNS[name] for name in names]) if names else None
    z, paths = np.random.default_rng(0).normal(size=(6, 4)), model.paths(RETURNS, 900, 4, values)
    future = np.array([paths.step(draws) for draws in z])[:, -1]
    ahead = {}
    for name, column in COLUMNS.items():
        gaps = column - column[:-1].mean()
        memory = gaps[1:-1] @ gaps[:-2] / (gaps[:-1] @ gaps[:-1])
        ahead[name] = np.append(column, column[:-1].mean() + gaps[-1] * memory ** np.arange(1, 7))
    law = law_at(model, range(900, 906), np.append(RETURNS, future), ahead)
    np.testing.assert_allclose((future - law.mean) / law.volatility, z[:, -1], atol=1e-7)


@pytest.mark.slow
@every_spec
def test_risk_follows_the_returns_unit_and_not_the_regressors(spec):
    other = {"signal": 1e7 - 1e6 * COLUMNS["signal"], "fear": COLUMNS["fear"] / 100}
    base, scaled = fit(RETURNS, COLUMNS, **spec), fit(0.01 * RETURNS, other, **spec)
    for horizon in (1, 3):
        expected = 0.01 * law_at(base, [900], horizon=horizon).tail_mean(np.array([0.025]))
        found = law_at(scaled, [900], 0.01 * RETURNS, other, horizon).tail_mean(np.array([0.025]))
        np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize(
    "name",
    [
        "log premium",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("arma", "cgarch", "figarch", "all")),
    ],
)
def test_fixing_any_parameter_at_its_estimate_changes_nothing(name):
    spec = SPECS[name] | {"distribution": "normal"}
    free = fit(5 * RETURNS, COLUMNS, **spec)
    for held in (*([each] for each in free.parameters()), free.parameters()):
        model = fit(5 * RETURNS, COLUMNS, **spec, fixed={each: free.parameters()[each] for each in held})
        assert model.log_likelihood == pytest.approx(free.log_likelihood, abs=2e-3), held


def test_terms_fixed_at_zero_leave_the_plain_model():
    zeros = dict.fromkeys(
        ["mean.ma1", "mean.premium", "mean.regressor.signal", "volatility.regressor.fear"], 0.0
    )
    whole, bare = summary(RETURNS, COLUMNS, **ALL, fixed=zeros), summary(RETURNS, mean="ar")
    assert whole.aic == pytest.approx(bare.aic, abs=1e-6)
    for name, expected in bare.parameters.items():
        found = whole.parameters[name]
        assert (found.value, found.robust_std_error) == pytest.approx(
            (expected.value, expected.robust_std_error), rel=2e-3
        )


def test_figarch_has_the_variances_of_arch():
    model = fit(RETURNS, mean="zero", volatility="figarch")
    variances, bounds = np.empty(900), np.tile([0.0, np.inf], (900, 1))
    own = np.array(list(plain.group(model.parameters(), "volatility").values()))
    FIGARCH().compute_variance(own, RETURNS, variances, np.mean(RETURNS**2), bounds)
    np.testing.assert_allclose(model.filter(RETURNS)[1][:-1] ** 2, variances, rtol=1e-8)


def test_a_regressor_far_outside_its_range_cannot_take_the_variance_to_nothing():
    model = fit(RETURNS[:800], first(800), variance_regressors=["fear"])
    sigmas = law_at(
        model, range(901), columns={"fear": np.append(COLUMNS["fear"][:800], [-500] * 100)}
    ).volatility
    np.testing.assert_allclose(sigmas[801:], 0.5 * sigmas[:801].min(), rtol=1e-6)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"ma_order": 2}, "no effect"),
        ({"mean": "ar", "ar_order": 0}, "1 or more"),
        ({"mean": "zero", "in_mean": "variance"}, "fix mean.mu at 0"),
        ({"volatility": "figarch", "variance_regressors": ["fear"]}, "takes no variance_regressors"),
        ({"volatility": "cgarch", "in_mean": "volatility"}, "takes no in_mean"),
        ({"volatility": "ewma", "variance_regressors": ["fear"]}, "no omega"),
        (
            {"volatility": "garch", "distribution": "noncentral_t", "estimator": "fast", "mean": "arma"},
            "fast",
        ),
    ],
)
def test_terms_that_do_not_go_together_are_refused(spec, words):
    with pytest.raises(ValidationError, match=words):
        registry.parse_spec(spec)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"variance_regressors": ["flat"]}, "'flat' has no values that vary"),
        ({"volatility": "figarch", "variance_targeting": True}, "no long-run level"),
        (
            {"volatility": "figarch", "fixed": {"volatility.d": 0.1, "volatility.beta": 0.9}},
            "beta ≤ d \\+ phi",
        ),
        ({"volatility": "cgarch", "fixed": {"volatility.phi": 0.5, "volatility.beta": 0.1}}, "phi ≤ beta"),
        ({"mean": "arma", "ma_order": 2, "fixed": {"mean.ma1": 1.5, "mean.ma2": 0.1}}, "invertible"),
    ],
)
def test_refusals_name_the_cause(spec, words):
    with pytest.raises(InputError, match=words):
        fit(RETURNS, COLUMNS | {"flat": np.full(900, 3.0)}, **spec)
