"""Estimates against published tables."""

import numpy as np
import pytest

from tailcast.models.base import Simulation
from tests import reference
from tests.tailcast.plain import fit, group, sample_of, summary


def values(result, kind="value"):
    return [getattr(estimate, kind) for estimate in result.parameters.values()]


def dem_gbp():
    return reference.frame("dem_gbp_returns.csv")["return"]


def assert_close(parameters, expected):
    """Within 1% or 0.005."""
    for name, value in expected.items():
        assert parameters[name] == pytest.approx(value, rel=0.01, abs=0.005), name


def test_fiorentini_calzolari_panattoni():
    result = summary(dem_gbp(), volatility="garch", distribution="normal")
    np.testing.assert_allclose(values(result), [-0.00619041, 0.0107613, 0.153134, 0.805974], rtol=5e-5)
    for kind, published in {
        "std_error": [0.00846212, 0.00285271, 0.0265228, 0.0335527],
        "opg_std_error": [0.00843359, 0.00132298, 0.0139737, 0.0165604],
        "robust_std_error": [0.00918935, 0.00649319, 0.0535317, 0.0724614],
    }.items():
        np.testing.assert_allclose(values(result, kind), published, rtol=1e-4)
    assert result.log_likelihood == pytest.approx(-1106.608, abs=5e-4)


def test_laurent_aparch():
    returns = reference.frame("nikkei_returns_1984_2000.csv")["return"]
    result = summary(returns, volatility="aparch", distribution="normal")
    np.testing.assert_allclose(
        values(result), [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403], rtol=1e-3
    )
    assert result.log_likelihood == pytest.approx(-6549.458, abs=1e-3)


def test_egarch_benchmark():
    result = summary(dem_gbp(), volatility="egarch", distribution="normal")
    np.testing.assert_allclose(
        values(result), [-0.011679, -0.126339, 0.333056, -0.038458, 0.912654], rtol=0.01
    )


RUGARCH = {
    "normal": (-6935.73, -6826.55, -6805.18, -6780.85),
    "skew_student": (-6811.37, -6716.46, -6693.79, -6672.51),
    "skew_ged": (-6799.88, -6710.39, -6689.37, -6669.18),
    "johnson_su": (-6806.93, -6712.60, -6689.70, -6668.39),
    "gh_skew_t": (-6807.59, -6712.78, -6689.57, -6668.46),
}


@pytest.mark.parametrize("distribution", RUGARCH)
@pytest.mark.parametrize(("column", "volatility"), list(enumerate(["garch", "gjr", "aparch", "fgarch"])))
def test_rugarch_log_likelihoods(column, volatility, distribution):
    model = fit(reference.arch_sp500(), mean="ar", volatility=volatility, distribution=distribution)
    assert model.log_likelihood >= RUGARCH[distribution][column] - 1


@pytest.mark.parametrize(("volatility", "name", "bound"), [("gjr", "alpha", 0), ("aparch", "gamma", 1)])
def test_an_optimum_on_a_bound_is_reported_as_one(volatility, name, bound):
    result = summary(reference.arch_sp500(), mean="ar", volatility=volatility)
    estimate = result.parameters.pop(f"volatility.{name}")
    assert (estimate.value, estimate.at_bound, estimate.std_error) == (bound, True, None)
    assert all(other.std_error > 0 and not other.at_bound for other in result.parameters.values())
    assert "parameter_at_bound" in {warning.code for warning in result.warnings}


@pytest.mark.parametrize(
    ("distribution", "shape", "log_likelihood"),
    [
        ("normal", {}, -2972.55),
        ("student", {"nu": 8.41}, -2947.61),
        ("skew_normal", {"xi": 0.9385}, None),
        ("skew_student", {"nu": 8.40, "xi": 0.9357}, -2944.69),
        ("ged", {"shape": 1.46}, None),
    ],
)
def test_braione_scholtes(distribution, shape, log_likelihood):
    returns = reference.frame("nss_djia10_open_to_close.csv")[:2200].mean(axis=1)
    model = fit(returns, mean="zero", volatility="garch", distribution=distribution, variance_targeting=True)
    assert_close(group(model.parameters(), "distribution"), shape)
    assert log_likelihood is None or model.log_likelihood == pytest.approx(log_likelihood, abs=0.5)


@pytest.mark.parametrize(
    ("volatility", "law_variance", "shape", "log_likelihood"),
    [
        ("aparch", 1.401, {"nu": 10.27, "gamma": -0.447}, -2929),
        ("garch", 1.628, {"nu": 8.35, "gamma": -0.337}, -2955),
    ],
)
def test_the_fast_estimator_has_the_papers_weights_in_any_unit(
    volatility, law_variance, shape, log_likelihood
):
    returns = reference.frame("nss_djia10_open_to_close.csv")[:2200].mean(axis=1)
    spec = {"volatility": volatility, "distribution": "noncentral_t"}
    for unit in (1, 0.01):
        model = fit(unit * returns, estimator="fast", **spec)
        own = group(model.parameters(), "volatility")
        assert own["omega"] == pytest.approx(0.01 * law_variance * unit**2, rel=1e-3)
        assert own["alpha"] == pytest.approx(0.05 * law_variance)
        assert_close(group(model.parameters(), "distribution"), shape)
        assert model.log_likelihood + 2200 * np.log(unit) == pytest.approx(log_likelihood, abs=0.5)


def sp500_1987():
    return reference.frame("sp500ret_1987_2009.csv")["log_return"]


def test_rugarch_arma_garch():
    model = fit(sp500_1987(), mean="arma", volatility="garch", distribution="normal")
    found = group(model.parameters(), "")
    assert_close(found, {"ar1": 0.8706, "ma1": -0.8978, "alpha": 0.0877, "beta": 0.9050})
    # Theirs is the mean, and ours the intercept.
    assert found["mu"] / (1 - found["ar1"]) == pytest.approx(0.000522, rel=0.01)
    assert model.log_likelihood == pytest.approx(17902.41, abs=0.05)


def test_rugarch_arma_figarch():
    model = fit(sp500_1987(), mean="arma", volatility="figarch", distribution="normal")
    assert_close(group(model.parameters(), "volatility"), {"phi": 0.2176, "beta": 0.5532, "d": 0.4375})
    assert model.log_likelihood == pytest.approx(17918.6, abs=0.6)


def test_tsgarch_component_and_integrated_garch():
    returns = reference.frame("dmbp_with_monday.csv")["return"][:1800]
    component, integrated = (
        fit(returns, volatility=name, distribution="normal") for name in ("cgarch", "igarch")
    )
    found = [component.parameters()[f"volatility.{name}"] for name in ("rho", "phi", "alpha", "beta")]
    np.testing.assert_allclose(found, [0.993806, 0.044053, 0.152853, 0.507915], atol=1e-5)
    assert component.log_likelihood == pytest.approx(-1060.7082, abs=1e-4)
    assert integrated.log_likelihood == pytest.approx(-1082.64, abs=0.005)


def test_gretl_variance_regressors():
    bars = reference.frame("msft_1990_2009.csv")
    returns = 100 * np.log(bars["adj_close"]).diff().to_numpy()[1:]
    columns = {
        "volume": np.log(bars["volume"] / 1e6)[1:],
        "range": 100 * np.log(bars["high"] / bars["low"])[1:],
    }
    spec = {
        "mean": "ar",
        "volatility": "garch",
        "distribution": "skew_ged",
        "variance_regressors": list(columns),
    }
    model = fit(returns, columns, **spec)
    found = group(model.parameters(), "")
    found["lambda"] = (found["xi"] ** 2 - 1) / (found["xi"] ** 2 + 1)
    expected = {"mu": 0.04748, "ar1": -0.02487, "omega": 0.16913, "alpha": 0.03314, "beta": 0.78755}
    expected |= {
        "regressor.volume": -0.12563,
        "regressor.range": 0.42597,
        "shape": 1.38025,
        "lambda": 0.03305,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.005)
    # They condition on the first return, which enters our likelihood too.
    law = model.predict(sample_of(returns, columns), np.array([0]), 1, Simulation())
    assert model.log_likelihood - law.log_density(returns[:1, None])[0, 0] == pytest.approx(
        -9964.532, abs=0.05
    )


def weekly_factors():
    return np.log1p(reference.frame("ff_weekly_factors_1963_2019.csv").drop(columns="rf") / 100)


def ngarch(returns, distribution, **spec):
    model = fit(returns, volatility="ngarch", distribution=distribution, variance_targeting=True, **spec)
    return model, group(model.parameters(), "")


@pytest.mark.parametrize(
    ("distribution", "expected", "log_likelihood"),
    [
        ("normal", {"beta": 0.709, "alpha": 0.219, "theta": 0.076}, 10861),
        (
            "hansen_skew_t",
            {"beta": 0.733, "alpha": 0.202, "theta": -0.038, "nu": 6.352, "kappa": -0.183},
            10973,
        ),
    ],
)
def test_fortin_table_2(distribution, expected, log_likelihood):
    model, parameters = ngarch(np.log1p(np.expm1(weekly_factors()).mean(axis=1)), distribution)
    assert_close(parameters, expected)
    assert model.log_likelihood == pytest.approx(log_likelihood, abs=0.5)


FORTIN_TABLE_3 = {
    ("normal", "market"): (8.93e-4, 0.012, 0.053, 0.011, 0.707, 0.142, 0.788),
    ("normal", "size"): (1.52e-4, 0.076, 0.092, 0.056, 0.849, 0.107, 0.160),
    ("normal", "value"): (4.22e-4, 0.111, 0.029, 0.069, 0.876, 0.107, 0.080),
    ("normal", "momentum"): (1.50e-3, 0.091, 0.014, -0.020, 0.844, 0.103, -0.659),
    ("hansen_skew_t", "market"): (9.71e-4, -0.002, 0.043, 0.017, 0.730, 0.128, 0.831, 10.753, -0.225),
    ("hansen_skew_t", "size"): (1.39e-4, 0.095, 0.111, 0.060, 0.860, 0.098, 0.185, 7.900, -0.059),
    ("hansen_skew_t", "value"): (3.51e-4, 0.125, 0.039, 0.073, 0.889, 0.095, 0.042, 7.776, 0.036),
    ("hansen_skew_t", "momentum"): (1.55e-3, 0.083, 0.017, -0.011, 0.839, 0.110, -0.603, 8.068, -0.157),
}


@pytest.mark.parametrize(("distribution", "factor"), FORTIN_TABLE_3)
def test_fortin_table_3(distribution, factor):
    _, parameters = ngarch(weekly_factors()[factor], distribution, mean="ar", ar_order=3)
    names = ("mu", "ar1", "ar2", "ar3", "beta", "alpha", "theta", "nu", "kappa")
    for name, published in zip(names, FORTIN_TABLE_3[distribution, factor], strict=False):
        assert parameters[name] == pytest.approx(published, abs=0.1 if name == "nu" else 0.005), name
