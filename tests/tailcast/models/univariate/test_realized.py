"""Realized GARCH, against its definition written out slowly and against its authors' fit."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tailcast.errors import InputError
from tailcast.likelihood.extended import likelihood_of
from tailcast.likelihood.structure import model_structure
from tailcast.likelihood.terms import Terms
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.series.sample import Sample
from tests import reference
from tests.tailcast.likelihood.test_gradient import differences
from tests.tailcast.plain import group

TRUE = {"omega": 0.06, "beta": 0.68, "gamma1": 0.42, "gamma2": -0.13, "xi": -0.2, "phi": 1.0}
TRUE |= {"tau1": -0.07, "tau2": 0.07, "sigma_u": 0.4}


def expected_measure(p, level, z):
    return p["xi"] + p["phi"] * level + p["tau1"] * z + p["tau2"] * (z * z - 1)


def simulated(size, p=TRUE, seed=0, paths=(), level=0.0, last=0.0):
    """Returns and realized variances, (size, *paths)."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(size):
        z, u = rng.normal(size=(2, *paths))
        now = expected_measure(p, level, z) + p["sigma_u"] * u
        rows.append((np.exp(0.5 * level) * z, np.exp(now)))
        level, last = p["omega"] + p["beta"] * level + p["gamma1"] * now + p["gamma2"] * last, now
    return np.moveaxis(np.array(rows), 1, 0)


def slow(parameters, returns, measure):
    """The n + 1 volatilities, and each date's log-density of its normal return and of its measure."""
    p, mu = group(parameters, "volatility"), parameters.get("mean.mu", 0.0)
    levels, logs, terms = [p["start"]], [], []
    for r, x in zip(returns, measure, strict=True):
        level = levels[-1]
        z = (r - mu) * math.exp(-0.5 * level)
        logs.append(math.log(x) if x > 0 else expected_measure(p, level, min(max(z, -6), 6)))
        terms.append((z, logs[-1] - expected_measure(p, level, z) if x > 0 else np.nan))
        levels.append(p["omega"] + p["beta"] * level + p["gamma1"] * logs[-1] + p["gamma2"] * logs[-2:][0])
    (z, u), levels = np.array(terms).T, np.array(levels)
    return (
        np.exp(0.5 * levels),
        stats.norm.logpdf(z) - 0.5 * levels[:-1],
        np.nan_to_num(stats.norm.logpdf(u, 0, p["sigma_u"])),
    )


def sample_of(returns, measure):
    return replace(Sample.of(returns), measures={"realized_variance": measure})


def fit(returns, measure, **spec):
    spec = registry.parse_spec({"volatility": "realized_garch", "distribution": "normal"} | spec)
    return registry.estimate(spec, sample_of(returns, measure))


def law_at(model, origins, returns, measure, horizon=1, paths=1000):
    return model.predict(sample_of(returns, measure), np.array(origins), horizon, Simulation(paths))


RETURNS, WHOLE = simulated(700)
MEASURE = WHOLE.copy()
MEASURE[[0, 40, 41, 42, 650]], MEASURE[90], RETURNS[41] = np.nan, 0.0, -9.0


def test_hansen_huang_shek():
    """Rows 4 to 1,495. They take the measure before the first from row 3, which moves the first few variances."""
    returns, measure = reference.frame("spyreal_2002_2008.csv").to_numpy()[3:1495].T.copy()
    model = fit(returns, measure, mean="zero")
    found = group(model.parameters(), "volatility")
    expected = {
        "omega": 0.04125,
        "beta": 0.70121,
        "gamma1": 0.45068,
        "gamma2": -0.17604,
        "xi": -0.18,
        "phi": 1.03749,
    }
    expected |= {"tau1": -0.06781, "tau2": 0.07016, "sigma_u": 0.14537**0.5}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.01)
    assert model.log_likelihood == pytest.approx(-1710.34, abs=0.5)
    assert model.log_likelihood + slow(model.parameters(), returns, measure)[2].sum() == pytest.approx(
        -2388.75, abs=0.5
    )


def test_known_parameters_are_recovered():
    data = simulated(6000, seed=1)
    result = fit(*data).summary(sample_of(*data))
    for name, value in TRUE.items():
        estimate = result.parameters[f"volatility.{name}"]
        assert abs(estimate.value - value) < 3.5 * estimate.std_error, name
    p = {name: estimate.value for name, estimate in group(result.parameters, "volatility").items()}
    assert result.persistence == pytest.approx(p["beta"] + p["phi"] * (p["gamma1"] + p["gamma2"]))


@pytest.mark.parametrize(
    ("mean", "ma_order", "distribution"), [("constant", 0, "normal"), ("arma", 2, "skew_student")]
)
def test_gradients_and_scores_match_differences(mean, ma_order, distribution):
    terms, returns, measure = Terms(ma_order=ma_order, measure_centre=0.3), RETURNS[:120], MEASURE[:120]
    structure = model_structure(mean, 1, "realized_garch", distribution, False, terms)
    known = terms.known_before(np.log(np.where(measure > 0, measure, np.nan))[None])
    likelihood, x = likelihood_of(structure, returns, 0.0, known), structure.start + 0.01
    numerical = differences(lambda point: likelihood.objective(point)[0], x)
    np.testing.assert_allclose(likelihood.objective(x)[1], numerical, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(likelihood.scores(x).sum(axis=1), likelihood.objective(x)[1], atol=1e-8)
    if distribution == "normal":
        named = lambda point: dict(zip(structure.names, structure.to_parameters(point, 1.0), strict=True))  # noqa: E731
        numerical = differences(lambda point: sum(slow(named(point), returns, measure)[1:]), x)
        np.testing.assert_allclose(likelihood.scores(x), numerical, rtol=1e-4, atol=1e-4)


def test_a_stored_fit_filters_new_rows_and_gaps_as_its_parameters_say():
    returns, measure = 0.02 * RETURNS, 7 * MEASURE
    model = fit(returns[:600], measure[:600])
    stored = registry.load(json.loads(json.dumps(registry.save(model), sort_keys=True, allow_nan=False)))
    sigmas, of_returns, _ = slow(model.parameters(), returns, measure)
    np.testing.assert_allclose(law_at(stored, range(701), returns, measure).volatility, sigmas, rtol=1e-7)
    assert model.log_likelihood == pytest.approx(of_returns[:600].sum(), abs=1e-4)
    in_own_units = law_at(fit(RETURNS[:600], MEASURE[:600]), [700], RETURNS, MEASURE)
    assert sigmas[-1] == pytest.approx(0.02 * in_own_units.volatility[0], rel=1e-6)


def test_no_forecast_moves_with_its_own_rows_measure():
    model, changed = (
        fit(RETURNS[:600], MEASURE[:600], tail="evt"),
        MEASURE * (1 + 9 * (np.arange(700) >= 620)),
    )
    for horizon in (1, 3):
        before, after = (
            law_at(model, [620, 621], RETURNS, each, horizon).volatility for each in (MEASURE, changed)
        )
        assert before[0] == after[0]
        assert after[1] > 1.3 * before[1]


def test_several_periods_draw_the_measure_too():
    model = fit(RETURNS, WHOLE, mean="zero", fixed={"volatility.sigma_u": 1.2})
    p, level = (
        group(model.parameters(), "volatility"),
        2 * np.log(slow(model.parameters(), RETURNS, WHOLE)[0][-1]),
    )
    expected, without = (
        simulated(8, each, 5, (100_000,), np.full(100_000, level), np.log(WHOLE[-1]))[0].sum(axis=0).std()
        for each in (p, p | {"sigma_u": 0})
    )
    assert law_at(model, [700], RETURNS, WHOLE, 8, 100_000).volatility[0] == pytest.approx(
        expected, rel=0.015
    )
    assert expected > 1.04 * without


@pytest.mark.parametrize("name", ["omega", "beta", "xi", "phi", "start"])
def test_fixing_a_parameter_at_its_estimate_changes_nothing(name):
    data, name = (0.02 * RETURNS, 7 * MEASURE), f"volatility.{name}"
    free = fit(*data)
    assert fit(*data, fixed={name: free.parameters()[name]}).optimum.value == pytest.approx(
        free.optimum.value, abs=1e-4
    )


@pytest.mark.parametrize(
    "measures",
    [{}, {"realized_variance": np.ones(700)}, {"realized_variance": WHOLE * (np.arange(700) < 30)}],
)
def test_it_needs_realized_variances(measures):
    with pytest.raises(InputError) as refusal:
        registry.estimate(
            registry.parse_spec({"volatility": "realized_garch"}),
            replace(Sample.of(RETURNS), measures=measures),
        )
    assert refusal.value.code == "no_realized_variance"
