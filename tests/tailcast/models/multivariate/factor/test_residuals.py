from dataclasses import replace

import numpy as np
import pytest

from tailcast.models import registry
from tailcast.series.sample import Convention
from tests import reference
from tests.tailcast.models.multivariate.helpers import P, backtest, fit, next_law, sample_of

FINANCIALS = ["AIG", "AXP", "BAC", "C", "JPM"]
FACTOR = {"type": "factor", "factors": ["SP500"]}
FILTERED = FACTOR | {"residuals": "filtered"}


def financials_against_the_rest():
    stocks, index = (
        reference.frame(name) for name in ("dji30_log_returns_1987_2009.csv", "sp500ret_1987_2009.csv")
    )
    frame = np.expm1(stocks.join(index.iloc[:, 0].rename("SP500"), how="inner")).iloc[-1250:]
    weights = np.where(frame.columns.isin(FINANCIALS), 1 / 5, -1 / 25) * (frame.columns != "SP500")
    return sample_of(frame, Convention("decimal", "simple")).with_weights(weights)


def test_the_default_is_the_papers():
    assert registry.parse_spec(FACTOR).residuals == "resampled"


def test_a_sector_in_crisis_is_hit_about_as_often_as_under_its_own_gjr():
    def hits(spec):
        record = backtest(spec, financials_against_the_rest(), window=1000, levels=[0.99], paths=20_000)
        assert len(record) == 250
        return int((-record.realized > record.tails[0].var).sum())

    resampled, filtered, gjr = map(hits, (FACTOR, FILTERED, {"volatility": "gjr"}))
    assert resampled > 30
    assert filtered <= gjr + 2


def test_three_large_moves_raise_that_stocks_var_alone():
    calm = financials_against_the_rest().rows(0, 703)
    moved, column = replace(calm, returns=calm.returns.copy()), calm.columns.index
    moved.returns[-3:, column("KO")] = -0.1, 0.1, -0.1

    def rise(spec, stock):
        model, weights = fit(spec, calm.rows(0, 700)), np.eye(31)[column(stock)]
        laws = (next_law(model, sample.with_weights(weights), paths=20_000) for sample in (moved, calm))
        return np.divide(*(law.quantile(P)[0, 0] for law in laws))

    assert rise(FACTOR, "KO") == 1.0
    assert rise(FILTERED, "KO") > 2.5
    assert rise(FILTERED, "XOM") == pytest.approx(1.0, abs=0.25)


def test_the_correlation_and_the_hindcast_follow_the_filter():
    sample = financials_against_the_rest()
    model, unit = fit(FILTERED, sample.rows(0, 1000)), np.eye(31)
    a, b = sample.columns.index("BAC"), sample.columns.index("C")
    first, second, hedge = (
        next_law(model, sample.with_weights(weights), paths=100_000).volatility[0]
        for weights in (unit[a], unit[b], unit[a] - unit[b])
    )
    implied = (first**2 + second**2 - hedge**2) / (2 * first * second)
    assert model.correlation(sample).values[a][b] == pytest.approx(implied, abs=0.02)
    quick = model.hindcast(sample, np.array([1000, 1150, 1249])).volatility
    exact = [next_law(model, sample.rows(0, row), paths=20_000).volatility[0] for row in (1000, 1150, 1249)]
    np.testing.assert_allclose(quick, exact, rtol=0.05)


@pytest.mark.parametrize("horizon", [1, 10])
def test_filtering_adds_no_drift(horizon):
    sample = replace(financials_against_the_rest(), convention=Convention())
    model = fit(FILTERED | {"factor_model": {"type": "dcc", "marginal": {"mean": "zero"}}}, sample)
    law = next_law(model, sample, horizon, paths=40_000)
    expected = horizon * model.coefficients[0] @ sample.weights[:-1]
    assert law.mean[0] == pytest.approx(expected, abs=3 * law.volatility[0] / 200)
