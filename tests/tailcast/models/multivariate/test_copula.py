import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tailcast.models.base import Simulation
from tailcast.series.sample import Sample
from tests.tailcast.models.multivariate import plain
from tests.tailcast.models.multivariate.helpers import (
    FITTED,
    GARCH,
    P,
    assert_recovered,
    fit,
    fitted,
    four_factors,
    next_law,
    three_assets,
)


@functools.cache
def published(copula, correlation):
    sample, marginal = four_factors()
    spec = {"type": "copula", "marginal": marginal, "copula": copula, "correlation": correlation}
    return fit(spec, sample).summary(sample)


# Each figure from an independent reproduction, then from Fortin, Simonato and Dionne's Table 4.
@pytest.mark.parametrize(
    ("copula", "correlation", "log_likelihood", "ranges"),
    [
        ("normal", "constant", (150.4, 151.5), {}),
        ("student", "constant", (392.2, 395.6), {"nu": (4.98, 5.19)}),
        ("normal", "cdcc", (1101.8, 1107.1), {"alpha": (0.0836, 0.083), "beta": (0.8917, 0.891)}),
        (
            "student",
            "cdcc",
            (1200.0, 1206.9),
            {"alpha": (0.0884, 0.087), "beta": (0.8892, 0.888), "nu": (9.94, 10.39)},
        ),
    ],
)
def test_published_copulas(copula, correlation, log_likelihood, ranges):
    summary = published(copula, correlation)
    assert log_likelihood[0] - 3 < summary.copula_log_likelihood < log_likelihood[1] + 3
    marginals = sum(marginal.log_likelihood for marginal in summary.marginals.values())
    assert summary.log_likelihood == pytest.approx(marginals + summary.copula_log_likelihood)
    for name, ends in ranges.items():
        assert 0.99 * min(ends) < summary.parameters[f"dependence.{name}"].value < 1.01 * max(ends)


@pytest.mark.parametrize(
    ("correlation", "gain", "lambdas", "errors"),
    [
        ("constant", 13.8, [-0.003, -0.074, 0.065, -0.156], [0.031, 0.032, 0.031, 0.038]),
        ("cdcc", 8.7, [-0.077, -0.180, 0.092, -0.141], [0.056, 0.058, 0.054, 0.055]),
    ],
)
def test_published_skewed_t_copula(correlation, gain, lambdas, errors):
    skewed, symmetric = published("skew_student", correlation), published("student", correlation)
    assert skewed.copula_log_likelihood - symmetric.copula_log_likelihood == pytest.approx(gain, abs=3)
    for column, value, error in zip(skewed.marginals, lambdas, errors, strict=True):
        estimate = skewed.parameters[f"dependence.lambda.{column}"]
        assert estimate.value == pytest.approx(value, abs=error)
        assert estimate.opg_std_error == pytest.approx(error, rel=0.15)


def test_recovers_a_dynamic_skewed_t_copula():
    rng, nu, skew = np.random.default_rng(0), 9.0, np.array([-0.4, -0.3, 0.1])
    kappa = nu / (nu - 2)
    extra = 2 * kappa**2 / (nu - 4) * np.outer(skew, skew)
    s = np.sqrt(kappa + np.diag(extra))

    def draw(correlation):
        mixing, factor = (
            nu / rng.chisquare(nu),
            np.linalg.cholesky((np.outer(s, s) * correlation - extra) / kappa),
        )
        return (skew * (mixing - kappa) + np.sqrt(mixing) * factor @ rng.standard_normal(3)) / s

    shocks = plain.simulate("cdcc", 0.02, 0.95, plain.CORRELATION, 5000, draw)
    sample = Sample.of(plain.garch(stats.norm.ppf(stats.rankdata(shocks, axis=0) / 5001)))
    spec = {"type": "copula", "copula": "skew_student", "marginal": GARCH | {"distribution": "normal"}}
    lambdas = {f"lambda.asset{i + 1}": value for i, value in enumerate(skew)}
    assert_recovered(fit(spec, sample).summary(sample), {"alpha": 0.02, "beta": 0.95, "nu": nu, **lambdas})


@pytest.mark.parametrize("copula", ["normal", "student", "skew_student"])
def test_joint_density_integrates_to_one_and_gives_the_simulated_tail(copula):
    sample = Sample.of(three_assets().returns[:, :2])
    model, t = fit({"type": "copula", "copula": copula}, sample), np.linspace(-5.0, 5.0, 150)
    outlook = model.outlook(sample.returns, np.array([len(sample)]))
    points = np.array(np.meshgrid(np.sinh(t), np.sinh(t))).reshape(2, -1).T
    widths = np.cosh(t) * (t[1] - t[0])
    # One date's state, at every point of the grid.
    matrices = model.dependence.recursion.covariance(outlook._state(0))
    masses = (
        np.exp(model._link(sample.returns.T).log_density(matrices, points.T.copy()))
        * np.outer(widths, widths).ravel()
    )
    assert masses.sum() == pytest.approx(1.0, abs=1e-4)
    returns, law = outlook.mean.T + outlook.scale.T * points, next_law(model, sample, paths=400_000)
    shortfall = np.maximum(law.quantile(P)[0, 0] - returns @ sample.weights, 0.0) @ masses / P[0]
    error = law.standard_errors(P)[1][0, 0]
    assert law.quantile(P)[0, 0] - shortfall == pytest.approx(law.tail_mean(P)[0, 0], abs=4 * error)
    density = np.exp(law.joint_log_density(returns[9000:9001])[0])
    assert density * outlook.scale.prod() * widths[60] * widths[0] == pytest.approx(masses[9000])


@pytest.mark.parametrize("name", ["copula", "copula-skew", "copula-evt", "copula-empirical"])
@pytest.mark.parametrize("horizon", [1, 3])
def test_one_holding_has_the_risk_of_its_marginal_model(name, horizon):
    model, sample = fitted(name), three_assets(weights=(0.0, 1.0, 0.0))
    joint = next_law(model, sample, horizon, 100_000)
    alone = next_law(model.marginals.models[1], sample.column(1), horizon, 400_000)
    for upper in (False, True):
        error = joint.standard_errors(P, upper)[1]
        assert (abs(joint.tail_mean(P, upper) - alone.tail_mean(P, upper)) < 4.5 * error).all()


def test_normal_copula_on_normal_marginals_is_the_normal_dcc():
    sample = three_assets()
    spec = {"marginal": GARCH | {"distribution": "normal"}, "correlation": "constant"}
    dcc, copula = (
        fit({"type": "dcc", "distribution": "normal", **spec}, sample),
        fit({"type": "copula", "copula": "normal", **spec}, sample),
    )
    exact, drawn = (
        next_law(dcc, sample),
        next_law(replace(copula, dependence=dcc.dependence), sample, paths=200_000),
    )
    assert (abs(drawn.quantile(P) - exact.quantile(P)) < 4 * drawn.standard_errors(P)[0]).all()
    point = sample.returns[:1]
    assert drawn.joint_log_density(point) == pytest.approx(exact.joint_log_density(point))


def test_a_crash_in_new_data_moves_correlation_no_more_than_the_worst_rank():
    model, sample = fitted("copula"), three_assets().rows(0, FITTED + 1)
    matrices = []
    for crash in (-20.0, -2000.0):
        sample.returns[-1, :2] = crash
        matrices.append(model.correlation(sample).values)
        law = model.predict(sample, np.array([FITTED]), 1, Simulation(100))
        assert np.isfinite(law.joint_log_density(sample.returns[-1:])).all()
    assert matrices[0] == matrices[1]
