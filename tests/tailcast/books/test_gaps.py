"""Missing prices, short histories and proxies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tailcast
from tailcast.books.market import Market
from tailcast.books.revaluation import replay
from tailcast.series.table import Table
from tailcast.specs.data import Data
from tests.tailcast.books.helpers import (
    FIRM,
    MODELS,
    codes,
    day,
    every_model,
    figures,
    holding,
    prices,
    refusal,
    run,
)

STOCKS = ["IBM", "GE", "SAP", "XOM", "ES", "DAX"]


def window(frame, start, end):
    return [{"name": "w", "start": day(frame, start), "end": day(frame, end)}]


def test_a_missing_price_is_carried_and_a_missing_return_is_none():
    frame = prices(holidays=True)
    assert_allclose(figures(run(FIRM, frame).result), figures(run(FIRM, frame.ffill()).result), rtol=1e-12)
    book, carried = holding({"IBM": 1e5, "SAP": -7e4}), frame[STOCKS].ffill()
    returns = carried.pct_change().mask(frame[STOCKS].isna()).iloc[1:]
    asked = {"horizons": [1, 3], "stress": window(frame, 5, 60), "stressed": True}
    from_returns = run(book, returns=returns, return_type="simple", **asked).result
    from_prices = run(book, carried, instruments={}, **asked).result
    names = ("var", "es", "stressed_es")
    assert_allclose(figures(from_returns, names), figures(from_prices, names), rtol=1e-8)
    assert from_returns["groups"][0]["stress"] == pytest.approx(from_prices["groups"][0]["stress"])


def test_no_return_is_lost_on_a_day_that_nothing_held_trades():
    frame = prices(holidays=True)[STOCKS]
    returns = frame.ffill().pct_change().mask(frame.isna()).iloc[1:]
    job = run(holding({"IBM": 1e5}), returns=returns, return_type="simple", model="historical")
    expected = frame["XOM"][frame["IBM"].notna()].pct_change().iloc[-250:]
    assert_allclose(job.to_frame("scenarios")["change:XOM"], expected, atol=1e-14)


def test_a_stale_instrument_is_named_and_one_that_has_ended_is_serious():
    for rows, severity in ((1, "caution"), (30, "serious")):
        frame = prices()
        frame.loc[frame.index[-rows:], "SAP"] = np.nan
        result = run(FIRM, frame, contributions=True).result
        warning = codes(result)["stale_instrument"]
        assert warning["severity"] == severity
        assert "'SAP'" in warning["message"]
        assert day(frame, -rows - 1) in warning["message"]
        assert result["as_of"] == day(frame, -1)
        assert result["positions"][1]["value"] == pytest.approx(
            900 * frame["SAP"].iloc[-rows - 1] * frame["EUR"].iloc[-1]
        )
    alone = run(holding({"SAP": 1.0}), frame, instruments={}).result
    assert alone["as_of"] == day(frame, -31)
    assert codes(alone)["stale_instrument"]["severity"] == "serious"


@every_model
def test_a_short_history_is_filled_in_and_marked(model):
    frame, book = prices(400)[["IBM", "GE", "ES"]], holding({"IBM": 1e5, "ES": -6e4})
    result = run(book, frame.assign(IBM=frame["IBM"].iloc[-120:]), model=model, paths=5000).result
    assert result["filled"] == ["IBM"]
    assert "'IBM'" in codes(result)["history_filled"]["message"]
    assert_allclose(figures(result), figures(run(book, frame, model=model, paths=5000).result), rtol=0.3)


def test_a_stored_fit_on_untidy_data_gives_the_run_from_that_data():
    frame = prices(holidays=True)[STOCKS]
    frame = frame.assign(XOM=frame["XOM"].iloc[-120:], NEW=frame["ES"].iloc[-4:] * np.arange(5.0, 9.0))
    values, asked = (
        {"XOM": 1e5, "SAP": -4e4, "GE": 2e4},
        {"horizons": [1, 3], "stressed": True, "instruments": {}},
    )
    fit = tailcast.fit(prices=frame, model="filtered", missing="carry", portfolio={"weights": values})
    stored, fresh = (
        run(holding(values), fit_id=fit, **asked).result,
        run(holding(values), frame, **asked).result,
    )
    assert_allclose(
        figures(stored, ("var", "stressed_es")), figures(fresh, ("var", "stressed_es")), rtol=1e-9
    )
    assert stored["filled"] == fresh["filled"] == ["XOM"]
    assert refusal(holding({"NEW": 1.0}), fit_id=fit).code == "history_too_short"
    proxied = run(holding({"NEW": 1.0}), fit_id=fit, instruments={"NEW": {"proxy": "ES"}}).result
    assert_allclose(figures(proxied), figures(run(holding({"ES": 1.0}), fit_id=fit).result))


def test_a_young_share_alone_still_gets_the_whole_window():
    frame = prices()[STOCKS]
    job = run(holding({"IBM": 1e5}), frame.assign(IBM=frame["IBM"].iloc[-60:]), model="historical")
    assert len(job.to_frame("scenarios")) == 250
    assert job.result["filled"] == ["IBM"]


@every_model
def test_too_little_history_is_refused_until_a_proxy_stands_in(model):
    frame = prices(300)[["IBM", "GE", "ES"]]
    frame["NEW"] = prices(300)["XOM"].iloc[-4:]
    error = refusal(holding({"NEW": 1e5, "GE": 1e5}), frame, model=model)
    assert error.code == "history_too_short"
    assert "instruments.NEW.proxy" in error.message
    asked = {"model": model, "stressed": True}
    expected = run(holding({"IBM": 1e5, "GE": 1e5}), frame, stress=window(frame, 9, 30), **asked).result
    for name in ("NEW", "UNLISTED"):
        proxied = {"instruments": {name: {"proxy": "IBM"}}, "stress": window(frame, 9, 30)}
        result = run(holding({name: 1e5, "GE": 1e5}), frame, **proxied, **asked).result
        assert_allclose(figures(result), figures(expected), rtol=1e-9)
        assert result["groups"][0]["stress"] == pytest.approx(expected["groups"][0]["stress"])
        assert result["filled"] == [name]
        assert "proxy_used" in codes(result)


def test_a_proxy_lends_only_what_is_missing():
    frame = prices()[STOCKS]
    young = frame.assign(XOM=frame["XOM"].iloc[-101:])
    job = run(holding({"XOM": 1.0}), young, model=MODELS["historical"], instruments={"XOM": {"proxy": "GE"}})
    returns = frame.pct_change()
    expected = [*returns["GE"].iloc[-250:-100], *returns["XOM"].iloc[-100:]]
    assert_allclose(job.to_frame("scenarios")["gain"], expected, atol=1e-14)


@pytest.mark.parametrize(
    "missing",
    [slice(0, 200), slice(0, 110), slice(60, 160), slice(60, 110), slice(110, 200)],
    ids=["listed after", "listed within", "suspended", "suspended at the start", "suspended at the end"],
)
def test_what_a_stress_window_lacks_is_filled_in_from_the_factors(missing):
    frame = prices()[STOCKS]
    returns = frame.pct_change().fillna(0.0)
    returns.iloc[101:121] -= 0.015
    # The market's twin, so that the factors know nearly all of its fall.
    returns["TWIN"] = returns.mean(axis=1)
    frame = (1 + returns).cumprod()
    true = frame["TWIN"].iloc[120] / frame["TWIN"].iloc[100] - 1
    frame.iloc[missing, -1] = np.nan
    result = run(holding({"TWIN": 1.0}), frame, model="historical", stress=window(frame, 100, 120)).result
    assert true < -0.15
    assert result["groups"][0]["stress"]["w"] == pytest.approx(true, rel=0.05)
    assert result["filled"] == ["TWIN"]
    assert "'w'" in codes(result)["history_filled"]["message"]


def test_one_ancient_column_does_not_stand_for_the_market():
    frame = prices(1500)[STOCKS]
    returns = frame.pct_change().fillna(0.0)
    returns.iloc[501:511] -= 0.06
    returns["TWIN"] = returns.mean(axis=1)
    frame = (1 + returns).cumprod()
    true = frame["TWIN"].iloc[510] / frame["TWIN"].iloc[500] - 1
    frame.iloc[:400], frame.iloc[:600, -1] = np.nan, np.nan
    wild = np.random.default_rng(2).normal(size=1500) * np.where(np.arange(1500) < 400, 0.1, 0.005)
    frame["GOLD"] = np.exp(wild.cumsum())
    asked = {"stressed": True, "stress": window(frame, 500, 510), "instruments": {}}
    result = run(holding({"TWIN": 1.0}), frame, **asked).result
    assert result["groups"][0]["stress"]["w"] == pytest.approx(true, rel=0.05)
    assert (
        day(frame, 400)
        < result["stressed_window"]["start"]
        <= day(frame, 510)
        <= result["stressed_window"]["end"]
    )


def test_in_the_books_a_price_that_is_missing_has_not_moved():
    matrix = np.array([[10.0, 20.0], [11.0, np.nan], [12.1, 25.0]])
    market = Market.of(Table("prices", ("A", "B"), matrix), Data(dataset_id="any"), {})
    both = np.array([True, True])
    changes = [replay(market, both, a, a + 1, priced_at=a, carry=True).moves.changes[:, 0] for a in (0, 1)]
    assert_allclose(changes, [[0.1, 0.0], [0.1, 0.25]])
