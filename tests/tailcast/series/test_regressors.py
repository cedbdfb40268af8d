"""Regressors as users send them: beside prices or returns, with gaps, and a new row each evening."""

import numpy as np
import pandas as pd
import pytest

import tailcast
from tests.tailcast import plain
from tests.tailcast.models.univariate.test_terms import columns_of

FEAR = columns_of(701)["fear"]
RETURNS = plain.simulated(701, columns={"fear": FEAR}, **{"regressor.fear": 0.03}) / 100
PRICES = pd.DataFrame(
    {"share": np.cumprod(1 + RETURNS), "fear": FEAR}, pd.bdate_range("2020-01-01", periods=701)
)
MODEL = {"distribution": "student", "mean_regressors": ["fear"], "variance_regressors": ["fear"]}
OPTIONS = {"horizons": [1, 5], "paths": 1000}


def risk(job):
    return np.array([(row["var"], row["es"]) for row in job.result["risk"]])


def severities(job):
    return {warning["code"]: warning["severity"] for warning in job.result["warnings"]}


def with_gaps(share=(), fear=()):
    prices = PRICES.copy()
    prices.iloc[list(share), 0] = prices.iloc[list(fear), 1] = np.nan
    return prices


def prices(frame, **more):
    return {
        "prices": {name: [None if np.isnan(v) else v for v in frame[name]] for name in frame},
        "dates": list(frame.index.strftime("%F")),
        **more,
    }


def test_a_regressor_beside_prices_is_read_as_it_stands():
    returns = {"returns": {"share": RETURNS[1:].tolist(), "fear": FEAR[1:].tolist()}, "return_type": "simple"}
    from_prices = tailcast.forecast(prices(PRICES), model=MODEL, **OPTIONS)
    np.testing.assert_allclose(
        risk(tailcast.forecast(returns, model=MODEL, **OPTIONS)), risk(from_prices), rtol=1e-6
    )
    direct = plain.fit(RETURNS[1:], {"fear": FEAR[1:]}, **MODEL).parameters()
    assert {
        name: each["value"] for name, each in from_prices.result["fit"]["parameters"].items()
    } == pytest.approx(direct, rel=1e-4)
    assert "serious" not in severities(from_prices).values()
    assert severities(from_prices)["regressors_lagged"] == "info"


def test_columns_weights_and_the_regressors_unit_change_nothing():
    expected = risk(tailcast.forecast(prices(PRICES, return_type="log"), model=MODEL, **OPTIONS))
    other = PRICES.assign(fear=1e7 * (FEAR - 25), spare=1.0)
    for data, more in (({"columns": ["share"]}, {}), ({}, {"portfolio": {"weights": {"share": 1.0}}})):
        found = tailcast.forecast(prices(other, return_type="log", **data), model=MODEL, **OPTIONS, **more)
        np.testing.assert_allclose(risk(found), expected, rtol=1e-5)
        assert "extreme_return" not in severities(found)


def test_a_dropped_row_takes_its_regressor_with_it():
    gappy, without = with_gaps(share=[100, 101, 650]), PRICES.drop(PRICES.index[[100, 101, 650]])
    found, expected = (tailcast.forecast(prices(frame), model=MODEL, **OPTIONS) for frame in (gappy, without))
    np.testing.assert_array_equal(risk(found), risk(expected))


@pytest.mark.parametrize(
    ("rows", "severity"), [([0, 1, 300], "info"), ([700], "caution"), (range(690, 701), "serious")]
)
def test_a_missing_regressor_costs_no_row_and_is_reported(rows, severity):
    job = tailcast.forecast(prices(with_gaps(fear=rows)), model=MODEL)
    assert job.result["fit"]["observations"] == 700
    assert severities(job)["regressor_missing"] == severity


def test_a_missing_value_is_its_own_forecast():
    fit, gaps = tailcast.fit(prices(PRICES[:690]), model=MODEL), FEAR[1:689] - FEAR[1:689].mean()
    filled, memory = PRICES.copy(), gaps[1:] @ gaps[:-1] / (gaps @ gaps)
    filled.iloc[699:, 1] = FEAR[1:689].mean() + (FEAR[698] - FEAR[1:689].mean()) * memory ** np.array([1, 2])
    found, expected = (
        tailcast.forecast(fit_id=fit, new_data=prices(frame[690:]), **OPTIONS)
        for frame in (with_gaps(fear=[699, 700]), filled)
    )
    np.testing.assert_allclose(risk(found), risk(expected), rtol=1e-7)


@pytest.mark.parametrize("first", [679, 680])
@pytest.mark.parametrize("share", [(), (685, 690), (679,)])
def test_new_data_gives_the_backtests_forecast_and_its_own_row_never_counts(first, share):
    frame = with_gaps(share=share, fear=[300, 695])
    window = 679 - (679 in share)
    fit = tailcast.fit(prices(frame[:680]), model=MODEL)
    forecast = tailcast.forecast(fit_id=fit, new_data=prices(frame[first:700]), levels=[0.99])
    frame.iloc[700, 1] = 500.0
    backtest = tailcast.backtest(prices(frame), model=MODEL, window=window, refit_every=100, levels=[0.99])
    assert backtest.to_frame("series").filter(like="var").iloc[-1, 0] == pytest.approx(
        risk(forecast)[0, 0], rel=1e-9
    )


def test_new_data_must_bring_the_regressor_in_its_unit():
    fit = tailcast.fit(prices(PRICES[:690]), model=MODEL)
    with pytest.raises(tailcast.TailcastError, match="regressor 'fear', but new_data has only 'share'"):
        tailcast.forecast(fit_id=fit, new_data=prices(PRICES[690:][["share"]]))
    assert "unusual_new_data" not in severities(tailcast.forecast(fit_id=fit, new_data=prices(PRICES[690:])))
    for factor in (0.01, 100):
        job = tailcast.forecast(fit_id=fit, new_data=prices(PRICES[690:] * [1, factor]))
        assert severities(job)["unusual_new_data"] == "serious"


@pytest.mark.parametrize(("columns", "code"), [(["share"], "unknown_column"), (["fear"], "zero_weights")])
def test_the_data_must_hold_a_series_and_the_regressor(columns, code):
    with pytest.raises(tailcast.TailcastError) as refusal:
        tailcast.fit(prices(PRICES[columns]), model=MODEL)
    assert refusal.value.code == code


def test_a_marginal_takes_no_regressors():
    with pytest.raises(tailcast.TailcastError, match="own column alone"):
        tailcast.fit(prices(PRICES), model={"type": "dcc", "marginal": MODEL})


@pytest.mark.slow
def test_models_with_and_without_regressors_are_compared_on_one_series():
    data = prices(with_gaps(fear=[620]).assign(other=PRICES["share"][::-1].to_numpy()))
    models = [
        {"name": "with", "model": {"type": "ensemble", "members": [MODEL, {}]}},
        {"name": "without", "model": {}},
    ]
    design = {"models": models, "window": 600, "refit_every": 100}
    each = tailcast.compare(data, per_column=True, **design).result
    assert {entry["series"] for entry in each["backtests"]} == {"share", "other"}
    assert tailcast.compare(data | {"columns": ["share"]}, **design).result["backtests"]
    signed = prices(PRICES.assign(fear=FEAR - 20))
    both = [{"name": name, "model": MODEL | {"volatility": name}} for name in ("garch", "gjr")]
    assert len(tailcast.compare(signed, **design | {"models": both}).result["backtests"]) == 2
    with pytest.raises(tailcast.TailcastError, match=r"Send portfolio\.weights"):
        tailcast.compare(data, **design)
