import numpy as np
import pandas as pd
import pytest

import tailcast
from tailcast.models.filtered.history import fill_history
from tests.tailcast.models.filtered.helpers import SIMPLE, market

RETURNS = market(400, 12)
NAMES = list("ABCDEFGHIJKL")


def young(returns, **known):
    returns = returns.copy()
    for name, rows in known.items():
        returns[:-rows, NAMES.index(name)] = np.nan
    return returns


def prices(**known):
    levels = 100 * np.cumprod(1 + np.vstack([np.zeros(12), RETURNS]), axis=0)
    matrix = young(levels, **{name: rows + 1 for name, rows in known.items()})
    return pd.DataFrame(matrix, pd.bdate_range("2020-01-01", periods=401), NAMES)


def forecast(weights, **fields):
    fields = {"model": "filtered"} | fields if "fit_id" not in fields else fields
    return tailcast.forecast(portfolio={"weights": weights}, horizons=[1, 3], paths=5000, **fields).result


def figures(result):
    return [[row["var"], row["es"]] for row in result["risk"]]


def codes(result):
    return {notice["code"]: notice for notice in result["warnings"]}


def test_it_says_what_it_filled_and_keeps_what_was_known():
    returns = young(RETURNS, A=19, B=20, C=300)
    history = fill_history(returns, SIMPLE)
    np.testing.assert_array_equal(history.returns[~np.isnan(returns)], returns[~np.isnan(returns)])
    assert history.filled.tolist() == [0, 380, 100] + [0] * 9
    assert history.too_short.tolist() == [True] + [False] * 11
    assert np.isfinite(history.returns).all()


def test_a_column_that_the_factors_explain_is_recovered():
    returns = np.column_stack([RETURNS[:, :2], 2 * RETURNS[:, 0] - RETURNS[:, 1]])
    history = fill_history(young(returns, C=40), SIMPLE)
    np.testing.assert_allclose(history.returns, returns, atol=1e-12)
    assert history.explained[2] == pytest.approx(1.0)


def test_without_own_risk_it_is_the_expectation_given_the_factors():
    rng = np.random.default_rng(0)
    old = 0.01 * rng.standard_normal(6000)
    returns = young(np.column_stack([old, 1.5 * old + 0.01 * rng.standard_normal(6000)]), B=5000)
    np.testing.assert_allclose(
        fill_history(returns, SIMPLE, own_risk=False).returns[:1000, 1], 1.5 * old[:1000], 0.03
    )


@pytest.mark.parametrize("known", [20, 60, 250])
@pytest.mark.parametrize(("past", "growth"), [(1.0, (1.0, 1.15)), (0.3, (1.0, 1.15)), (3.0, (1.4, 3.0))])
def test_own_risk_is_not_understated_and_grows_in_a_restless_past(known, past, growth):
    rng = np.random.default_rng(known)
    old = 0.01 * (rng.standard_normal((400, 1)) + 0.5 * rng.standard_normal((400, 12)))
    old[:-known] *= past
    returns = np.hstack([old, old[:, :1] + 0.03 * rng.standard_normal((400, 200))])
    returns[:-known, 12:] = np.nan
    own = fill_history(returns, SIMPLE).returns - fill_history(returns, SIMPLE, own_risk=False).returns
    degrees, ratio = 3 + known / 10, np.sqrt(np.mean(own[:-known, 12:] ** 2)) / 0.03
    assert growth[0] <= ratio < growth[1] * np.sqrt(degrees / (degrees - 2))


def test_young_columns_keep_the_dependence_of_their_own_risks():
    shared = 0.05 * np.random.default_rng(0).standard_normal((400, 1)) * (np.arange(12) < 2)
    filled = fill_history(young(RETURNS + shared, A=70, B=80), SIMPLE).returns[:320]
    assert np.corrcoef(filled[:, 0], filled[:, 1])[0, 1] > 0.7


def test_a_filled_simple_return_has_a_floor_and_a_rate_has_none():
    returns = young(np.column_stack([RETURNS[:, 0], 5 * RETURNS[:, 0], 5 * RETURNS[:, 0]]), B=50, C=50)
    returns[10, 0] = -0.5
    assert fill_history(returns, SIMPLE, differences=[2]).returns[10] == pytest.approx([-0.5, -1.0, -2.5])


def test_a_forecast_of_unequal_histories_is_that_of_the_filled_ones():
    weights, table = {"A": 0.5, "B": 0.3, "C": 0.2}, prices(A=40, D=5, E=200)
    result = forecast(weights, prices=table)
    assert result["fit"]["observations"] == 400
    assert set(codes(result)) == {"history_filled", "columns_not_held", "short_sample"}
    assert "for 'A'. The shortest has 40 of the 400" in codes(result)["history_filled"]["message"]
    returns = table.pct_change().iloc[1:]
    filled = pd.DataFrame(fill_history(returns.to_numpy(), SIMPLE).returns, returns.index, NAMES)
    filled["D"] = 0.0  # Too short to fill in, so it is left out of the factors.
    for data in ({"returns": filled}, {"returns": returns, "missing": "drop"}):
        np.testing.assert_allclose(figures(forecast(weights, return_type="simple", **data)), figures(result))


def test_a_stored_fit_takes_new_rows_and_weights_on_a_young_column_but_names_one_too_young():
    table = prices(A=60, D=15)
    fit = tailcast.fit(prices=table[:-10], model="filtered", portfolio={"weights": {"B": 1.0}})
    fresh = forecast({"A": 1.0}, prices=table[:-10])
    assert figures(forecast({"A": 1.0}, fit_id=fit)) == figures(fresh)
    later = forecast({"A": 1.0}, fit_id=fit, prices=table[-10:])
    assert later["as_of"] == str(table.index[-1].date())
    assert "history_filled" in codes(later)
    assert all(notice["severity"] != "serious" for notice in later["warnings"])
    for source in ({"fit_id": fit}, {"prices": table}):
        with pytest.raises(tailcast.TailcastError, match="too little history for 'D'") as refusal:
            forecast({"B": 0.5, "D": 0.5}, **source)
        assert refusal.value.code == "history_too_short"


def test_a_column_of_a_lower_frequency_is_not_filled_in_with_days():
    table = prices(A=370)
    table["A"] = table["A"].where(np.arange(401) % 3 == 1)
    result = forecast({"A": 0.5, "B": 0.5}, prices=table)
    assert "history_filled" not in codes(result)
    assert result["fit"]["observations"] == 123


def test_a_backtest_begins_when_it_can_and_never_looks_ahead():
    def backtest(table):
        job = tailcast.backtest(prices=table, model="filtered", window=150, levels=[0.95], progress=False)
        return job.result, job.to_frame("series").filter(like="var").to_numpy()[:, 0]

    table = prices(A=100)
    result, before = backtest(table)
    assert len(before) == 80
    assert [notice["code"] for notice in result["warnings"]].count("history_filled") == 1
    table.iloc[-50:] *= np.linspace(0.7, 0.9, 12)
    after = backtest(table)[1]
    np.testing.assert_array_equal(after[:31], before[:31])
    assert after[31] > 1.2 * before[31]


def test_it_is_compared_on_the_dates_of_a_model_that_waits_for_every_column():
    models = [{"name": name, "model": {"type": name, "lookback": 100}} for name in ("filtered", "historical")]
    job = tailcast.compare(
        prices=prices(A=293), models=models, window=100, horizon=4, paths=500, progress=False
    )
    assert not any(each["error"] for each in job.result["backtests"])
    assert {ranking["forecasts"] for ranking in job.result["rankings"]} == {(293 - 100) // 4}
