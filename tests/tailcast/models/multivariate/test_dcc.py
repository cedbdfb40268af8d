import functools

import numpy as np
import pytest

from tailcast.series.sample import Convention, Sample
from tests import reference
from tests.tailcast.models.multivariate import plain
from tests.tailcast.models.multivariate.helpers import (
    GARCH,
    P,
    assert_recovered,
    backtest,
    dow_stocks,
    fit,
    next_law,
    sample_of,
    three_assets,
)

#: Diks and Fang's Table 5, projected models, at 99, 95, 90 and 85%.
PUBLISHED = {
    "normal": [0.0120, 0.0432, 0.0828, 0.1236],
    "student": [0.0076, 0.0469, 0.0935, 0.1417],
    "azzalini_skew_normal": [0.0101, 0.0378, 0.0754, 0.1184],
    "azzalini_skew_t": [0.0096, 0.0473, 0.0915, 0.1359],
}


@functools.cache
def three_stocks_backtest(distribution):
    """They refit daily; this refits yearly."""
    prices = reference.frame("aa_mcd_mrk_prices_1984_2015.csv")
    sample = sample_of(100 * np.log(prices).diff().dropna(), Convention("percent")).with_weights(
        [0.7, 0.2, 0.1]
    )
    first_step = "normal" if distribution.endswith("normal") else "student"
    marginal = {"mean": "zero", "volatility": "garch", "distribution": first_step}
    spec = {"type": "dcc", "marginal": marginal, "distribution": distribution}
    return backtest(spec, sample, levels=[0.99, 0.95, 0.9, 0.85], refit_every=250)


def hit_rates(distribution, widening=1.0):
    record = three_stocks_backtest(distribution)
    return np.array([np.mean(-record.realized > widening * tail.var) for tail in record.tails])


def sampling_error():
    """Of a hit rate over their 6,845 days."""
    p = np.array([0.01, 0.05, 0.1, 0.15])
    return np.sqrt(p * (1 - p) / 6845)


@pytest.mark.parametrize("distribution", ["normal", "student"])
def test_diks_and_fang_projected_hit_rates(distribution):
    assert len(three_stocks_backtest(distribution)) == 6845
    assert (abs(hit_rates(distribution) - PUBLISHED[distribution]) < sampling_error()).all()


@pytest.mark.parametrize(
    ("skewed", "symmetric"), [("azzalini_skew_normal", "normal"), ("azzalini_skew_t", "student")]
)
def test_diks_and_fangs_skewed_rates_are_those_of_a_wider_law(skewed, symmetric):
    """At a given mean and variance, skewness hardly moves the 15% quantile, which lies near −1σ.

    Their univariate rates agree, rising by 0.0003 and 0.0004 there. Their projected ones fall by over 0.005,
    as ours do when VaR is made 3.5% wider.
    """
    assert hit_rates(skewed)[-1] == pytest.approx(hit_rates(symmetric)[-1], abs=0.0015)
    assert (abs(hit_rates(skewed, 1.035) - PUBLISHED[skewed]) < sampling_error())[2:].all()


@pytest.mark.parametrize("kind", ["dcc", "rbekk", "copula"])
def test_all_thirty_dow_stocks_fit_with_mercks_crash(kind):
    sample = sample_of(dow_stocks().iloc[-2500:], Convention("percent"))
    assert sample.returns[:, sample.columns.index("MRK")].min() < -31
    model = fit({"type": kind}, sample)
    summary, law = model.summary(sample), next_law(model, sample, paths=20_000)
    for estimate in summary.parameters.values():
        assert 0 < estimate.robust_std_error < 0.2 * estimate.value
    assert np.linalg.eigvalsh(summary.correlation.values).min() > 0
    recent = np.std(sample.portfolio[-60:])
    assert 1.0 * recent < -law.quantile(P)[0, 0] < 3.5 * recent


@pytest.mark.parametrize("correlation", ["dcc", "cdcc"])
def test_recovers_a_student_model(correlation):
    draw = plain.student_draw(np.random.default_rng(0), 7.0)
    sample = Sample.of(plain.garch(plain.simulate(correlation, 0.04, 0.93, plain.CORRELATION, 4000, draw)))
    summary = fit({"type": "dcc", "marginal": GARCH, "correlation": correlation}, sample).summary(sample)
    assert_recovered(summary, {"alpha": 0.04, "beta": 0.93, "nu": 7.0})


@pytest.mark.parametrize("distribution", ["azzalini_skew_normal", "azzalini_skew_t"])
def test_recovers_a_slant(distribution):
    """The draws are by Azzalini and Capitanio's reflection, which shares nothing with our sampler."""
    rng, slant, nu = np.random.default_rng(0), np.array([-2.0, 0.0, 1.0]), 7.0
    factor = np.linalg.cholesky(plain.CORRELATION)
    normal = rng.standard_normal((5000, 3))
    canonical = normal * np.where(rng.standard_normal(5000) < normal @ factor.T @ slant, 1.0, -1.0)[:, None]
    if distribution == "azzalini_skew_t":
        canonical *= np.sqrt(nu / rng.chisquare(nu, (5000, 1)))
    variances, axes = np.linalg.eigh(np.cov(canonical.T))
    white = (canonical - canonical.mean(axis=0)) @ (axes / np.sqrt(variances)) @ axes.T
    sample = Sample.of(plain.garch(white @ factor.T))
    marginal = GARCH | {"mean": "zero", "distribution": "normal"}
    spec = {"type": "dcc", "marginal": marginal, "correlation": "constant", "distribution": distribution}
    truth = {f"slant.asset{i + 1}": value for i, value in enumerate(slant)}
    assert_recovered(
        fit(spec, sample).summary(sample), truth | ({"nu": nu} if distribution[-1] == "t" else {})
    )


def test_the_order_of_the_columns_does_not_matter():
    sample, spec = three_assets(), {"type": "dcc", "marginal": GARCH, "distribution": "azzalini_skew_t"}
    turned = Sample(
        sample.returns[:, ::-1].copy(), sample.columns[::-1], sample.weights[::-1], sample.convention
    )
    np.testing.assert_allclose(*(next_law(fit(spec, s), s).tail_mean(P) for s in (sample, turned)), rtol=1e-5)


ADCC = {"type": "dcc", "correlation": "adcc", "marginal": GARCH}


def test_asymmetric_dcc_reaches_the_reference_fit_of_five_indices():
    """tsmarch's demo, with N the mean of nn′ as Cappiello, Engle and Sheppard have it."""
    returns = reference.frame("globalindices5_weekly.csv").iloc[:1600]
    sample = sample_of(returns - returns.mean())
    model = fit(ADCC | {"marginal": {"mean": "zero", "volatility": "gjr", "distribution": "normal"}}, sample)
    summary = model.summary(sample)
    found = {
        name.removeprefix("dependence."): estimate.value for name, estimate in summary.parameters.items()
    }
    assert found == pytest.approx(
        {"alpha": 0.00588, "gamma": 0.02659, "beta": 0.95721, "nu": 8.727}, rel=2e-3
    )
    assert summary.log_likelihood == pytest.approx(19710.75, abs=0.05)


@functools.cache
def asymmetric_shocks():
    """N must be the process's own mean of nn′, which a pilot run finds."""
    draw = plain.student_draw(np.random.default_rng(0), 7.0)
    falls = np.minimum(plain.simulate("dcc", 0.05, 0.9, plain.CORRELATION, 3000, draw), 0.0)
    return plain.simulate(
        "adcc", 0.02, 0.9, plain.CORRELATION, 5000, draw, gamma=0.05, falls=falls.T @ falls / 3000
    )


def test_recovers_an_asymmetric_model():
    sample = Sample.of(plain.garch(asymmetric_shocks()))
    model = fit(ADCC, sample)
    summary = model.summary(sample)
    assert_recovered(summary, {"alpha": 0.02, "beta": 0.9, "gamma": 0.05, "nu": 7.0})
    assert summary.parameters["dependence.gamma"].value > 3 * summary.parameters["dependence.gamma"].std_error

    recursion, z = model.dependence.recursion, model.marginals.residuals(sample.returns.T.copy()).T
    (alpha, beta, gamma), falls = recursion.dynamics, np.minimum(z, 0.0).T @ np.minimum(z, 0.0) / len(z)
    expected = plain.covariances("adcc", alpha, beta, z.T @ z / len(z), z, gamma=gamma, falls=falls)[-1]
    np.testing.assert_allclose(summary.correlation.values, expected, atol=1e-10)
    assert np.linalg.eigvalsh(recursion.constant).min() > 0
    assert alpha + beta < summary.persistence < 1


def test_without_asymmetry_gamma_is_zero_and_the_fit_is_dccs():
    """Here it is joint rises that raise the correlations."""
    sample = Sample.of(plain.garch(-asymmetric_shocks()[:2500]))
    both = fit(ADCC, sample).summary(sample), fit(ADCC | {"correlation": "dcc"}, sample).summary(sample)
    gamma = both[0].parameters["dependence.gamma"]
    assert (gamma.value, gamma.at_bound) == (0.0, True)
    assert both[0].log_likelihood == pytest.approx(both[1].log_likelihood, abs=1e-6)
