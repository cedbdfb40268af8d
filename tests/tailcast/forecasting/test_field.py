"""Real positions whose risk is known from another way of writing them."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailcast
from tests import reference
from tests.tailcast.forecasting.books import codes, figures


def run(name, **changes):
    body = json.loads(reference.path(f"../field/{name}.json").read_text()) | changes
    return tailcast.forecast(body.pop("data"), **body).result


def var(**fields):
    return tailcast.forecast(**{"levels": [0.99]} | fields).result["risk"][0]["var"]


def index(name):
    return reference.frame(f"{name}_prices.csv").iloc[:, 0]


def test_weights_in_money():
    assert run("money_weights")["risk"][1]["var"] == pytest.approx(1050, rel=0.02)


def test_a_levered_pair():
    assert run("long_short_10x")["risk"][1]["var_amount"] == pytest.approx(928_927, abs=1)


def test_a_short_by_its_weight():
    assert run("short_by_weight")["risk"][1]["var_amount"] == pytest.approx(327_713, abs=1)


def test_auto_on_a_short_after_a_crash():
    stocks = np.expm1(reference.frame("dji30_log_returns_1987_2009.csv").loc[:"2008-10-10"].iloc[-1000:, :5])
    sent = {"returns": stocks, "return_type": "simple", "model": "auto"}
    short = var(portfolio={"weights": dict.fromkeys(stocks, -0.2)}, **sent)
    assert short == pytest.approx(var(sides=["short"], **sent), rel=1e-12)


def test_a_delisted_column_that_is_not_held():
    result = run("unheld_delisted")
    assert result["as_of"] == "2008-10-15"
    assert result["risk"][0]["var_amount"] == pytest.approx(129_547, rel=1e-4)


def test_a_holiday_in_a_market_that_is_not_held():
    both = pd.DataFrame({name: index(name).pct_change() for name in ("sp500", "nikkei225")}).sort_index()
    both = both.loc["2003-01-01":"2008-09-16"]
    sent = {"return_type": "simple", "missing": "drop"}
    beside = var(returns=both, portfolio={"weights": {"sp500": 1}}, **sent)
    assert beside == pytest.approx(var(returns=both["sp500"].dropna(), **sent), rel=1e-12)
    assert beside == pytest.approx(0.0548, abs=5e-5)


def test_a_monthly_fund_beside_a_daily_index():
    returns = pd.read_csv(reference.path("../field/monthly_fund_daily_index_returns.csv"), index_col=0)
    model = {"type": "historical", "lookback": 152}
    found = var(returns=returns, return_type="simple", missing="drop", model=model, levels=[0.95])
    assert found == pytest.approx(0.0583, abs=5e-5)


def test_gas_after_a_spike_loses_at_most_its_value():
    result = run("gas_over_100pct")
    assert_allclose(figures(result, ("var_amount", "es_amount"))[0], 1e6)
    assert figures(result, ("es_amount",)).max() <= 1e6
    assert "loss_capped" in codes(result, "serious")


def test_gas_in_log_returns_keeps_var_below_es_below_the_value():
    for row in run("gas_log_es_amount")["risk"]:
        assert row["var_amount"] < row["es_amount"] < 1e6


def test_differences_of_prices_times_a_value():
    sent = {"prices": index("sp500")[-1000:], "return_type": "additive", "levels": [0.99]}
    result = tailcast.forecast(portfolio={"value": 1e6}, **sent).result
    assert result["risk"][0]["var_amount"] == pytest.approx(1e6 * var(**sent))
    assert "money_times_money" in codes(result, "serious")


def test_a_backtest_that_cuts_its_weight():
    prices = index("nasdaq100")[-1012:].to_frame("NDX")
    portfolio = {"weights": {"NDX": 1}, "schedule": [{"start": 1010, "weights": {"NDX": 0.2}}]}
    job = tailcast.backtest(prices=prices, portfolio=portfolio, window=1000, refit_every=250, levels=[0.99])
    found = job.to_frame("series").filter(like="var").iloc[-1, 0]
    assert found == pytest.approx(var(prices=prices[10:-1], portfolio={"weights": {"NDX": 0.2}}), rel=1e-4)


def test_brent_with_a_zero_mean_and_an_empirical_tail():
    model = {"mean": "zero", "tail": "empirical"}
    sent = {"prices": index("brent")[-520:], "return_type": "log", "horizons": [20], "levels": [0.99]}
    (risk,) = tailcast.forecast(model=model, **sent).result["risk"]
    assert abs(risk["mean"]) < 4 * risk["volatility"] / 100_000**0.5
    assert risk["var"] == pytest.approx(0.290, abs=0.006)
