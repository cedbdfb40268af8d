from dataclasses import replace

import numpy as np
import pytest

from tailcast.errors import InputError
from tailcast.models import registry
from tailcast.series.sample import Convention, Sample
from tests.tailcast.models.multivariate import plain
from tests.tailcast.models.multivariate.helpers import GARCH, P, fit, next_law, three_assets

SPEC = {
    "type": "factor",
    "factors": ["F1", "F2", "F3"],
    "risk_free": "RF",
    "factor_model": {"type": "dcc", "marginal": GARCH},
}


def market(stocks, rows):
    """Simple percent returns, whose residuals share a sector that no factor covers; and the true loadings."""
    rng, factors = np.random.default_rng(1), plain.garch(plain.some_shocks(rows).T)
    loadings, cash = rng.normal([1.0, 0.2, 0.0], 0.3, (stocks, 3)), np.linspace(0.0, 0.3, rows)[:, None]
    residuals = rng.standard_normal((rows, stocks)) + 0.7 * rng.standard_normal((rows, 1))
    returns = np.hstack([cash, cash + 0.02 + factors @ loadings.T + residuals, factors])
    columns = ("RF", *(f"S{i}" for i in range(stocks)), "F1", "F2", "F3")
    weights = np.r_[0.0, np.full(stocks, 1 / stocks), 0.0, 0.0, 0.0]
    return Sample(returns, columns, weights, Convention("percent", "simple")), loadings


def test_five_hundred_stocks_on_fewer_days():
    sample, loadings = market(500, 450)
    model = fit(SPEC, sample)
    summary, law = model.summary(sample), next_law(model, sample, paths=100_000)
    found = [
        [summary.marginals[f"S{i}"].parameters[f"regression.loading.F{j}"] for j in (1, 2, 3)]
        for i in range(500)
    ]
    misses = (np.array([[e.value for e in row] for row in found]) - loadings) / [
        [e.robust_std_error for e in row] for row in found
    ]
    assert 0.7 < np.sqrt(np.mean(misses**2)) < 1.3
    assert summary.correlation.columns == ["F1", "F2", "F3"]
    assert registry.model_type("factor").unweighted_columns(model.spec) == ("F1", "F2", "F3", "RF")
    assert law.contributions(P)[1].sum(axis=2) == pytest.approx(law.tail_mean(P))

    # The factors' exact law at the portfolio's loadings, mixed over the portfolio's own residuals.
    factors, excess = sample.returns[:, -3:], sample.portfolio - sample.returns[:, 0]
    slopes = np.linalg.lstsq(np.column_stack([np.ones(450), factors]), excess)[0][1:]
    systematic = next_law(model.factor_model, Sample(factors, ("F1", "F2", "F3"), slopes))
    for p, var in zip(P, law.quantile(P)[0], strict=True):
        chance = systematic.cdf((var - 0.3 - (excess - factors @ slopes))[None]).mean()
        assert chance == pytest.approx(p, abs=4 * np.sqrt(p / 100_000))


def test_log_returns_are_regressed_as_simple_ones():
    simple = market(4, 300)[0]
    logs = replace(
        simple, returns=100 * np.log1p(simple.returns / 100), convention=Convention("percent", "log")
    )
    np.testing.assert_allclose(fit(SPEC, logs).coefficients, fit(SPEC, simple).coefficients, atol=1e-10)


def test_factors_and_cash_can_be_held():
    sample = market(4, 300)[0]
    model, weights = fit(SPEC, sample), np.array([2.0, 0.0, 0.0, 0.0, 0.0, 0.0, -1.0, 0.0])
    law = next_law(model, sample.with_weights(weights), paths=100_000)
    exact = next_law(model.factor_model, Sample(sample.returns[:, -3:], ("F1", "F2", "F3"), weights[-3:]))
    assert (abs(law.tail_mean(P) - 0.6 - exact.tail_mean(P)) < 4 * law.standard_errors(P)[1]).all()
    np.testing.assert_allclose(law.contributions(P)[0][0, :, :6], [[0.6, 0, 0, 0, 0, 0]] * 2, atol=1e-9)


def test_correlation_gives_the_simulated_variance_of_a_hedge():
    sample = market(4, 300)[0]
    model, identity = fit(SPEC, sample), np.eye(8)
    matrix = model.correlation(sample)
    assert matrix.columns == list(sample.columns[1:])
    first, second, hedge = (
        next_law(model, sample.with_weights(weights), paths=100_000).volatility[0]
        for weights in (identity[1], identity[2], identity[1] - identity[2])
    )
    assert matrix.values[0][1] == pytest.approx(
        (first**2 + second**2 - hedge**2) / (2 * first * second), abs=0.01
    )


@pytest.mark.parametrize(
    ("roles", "code", "named"),
    [
        ({"factors": ["A", "Z"]}, "unknown_column", "'Z'"),
        ({"factors": ["A"], "risk_free": "Z"}, "unknown_column", "'Z'"),
        ({"factors": ["A"], "risk_free": "A"}, "duplicate_columns", "'A'"),
        ({"factors": ["A", "B"], "risk_free": "C"}, "too_few_columns", "'C'"),
    ],
)
def test_wrong_roles_are_named(roles, code, named):
    with pytest.raises(InputError, match=named) as caught:
        fit({"type": "factor", **roles}, three_assets())
    assert caught.value.code == code
