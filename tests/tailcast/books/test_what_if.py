import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailcast
from tests.tailcast.books.helpers import (
    FIRM,
    by_path,
    codes,
    every_model,
    figures,
    holding,
    prices,
    refusal,
    run,
)

ASKED = {"group_by": ["desk", "book"], "horizons": [1, 4], "paths": 300}


def assert_is_a_new_run(job, trades, again):
    answer, before, after = tailcast.what_if(job, trades), by_path(job.result), by_path(again.result)
    leaves = [tuple(trade.get("tags", {}).get(tag) for tag in job.request["group_by"]) for trade in trades]
    touched = {(), *(leaf[:depth] for leaf in leaves for depth in range(len(leaf) + 1))}
    assert list(by_path(answer)) == [path for path in after if path in touched]
    assert answer["as_of"] == again.result["as_of"]
    for path, group in by_path(answer).items():
        new = figures({"groups": [after[path]]})
        old = figures({"groups": [before[path]]}) if path in before else 0.0
        assert_allclose(figures({"groups": [group]}), new, rtol=1e-12)
        assert_allclose(figures({"groups": [group]}, ("var_change", "es_change")), new - old, atol=1e-7)
        keys = ("level", "horizon")
        assert (figures({"groups": [group]}, keys) == figures({"groups": [after[path]]}, keys)).all()
    return answer


def untidy():
    """With a coin that trades at weekends and a day later, and a share that was listed late."""
    frame = prices(350)[["IBM", "GE", "SAP", "ES", "EUR", "UST"]]
    frame["LATE"] = prices(350)["XOM"].iloc[200:]
    frame = frame.reindex(pd.date_range(frame.index[0], frame.index[-1] + pd.Timedelta(days=1)))
    frame["COIN"] = np.exp(np.cumsum(np.random.default_rng(1).normal(0, 0.03, len(frame))))
    return frame


@every_model
def test_it_is_a_new_run_with_the_trades_added(model):
    frame, held = untidy(), [FIRM[0], FIRM[2], FIRM[4], FIRM[9]]
    job = run(held, frame, model=model, **ASKED)
    same_days = [{"instrument": "IBM", "quantity": -500, "tags": FIRM[0]["tags"]}, FIRM[1], FIRM[6]]
    for trades in (same_days, holding({"LATE": 9e4}, desk="new"), holding({"COIN": 2e4})):
        answer = assert_is_a_new_run(job, trades, run(held + trades, frame, model=model, **ASKED))
        if trades is same_days:
            assert answer["warnings"] == []
    assert answer["as_of"] > job.result["as_of"]
    assert {"scenarios_changed", "stale_instrument"} <= set(codes(answer))


def test_it_serves_an_empty_book_a_stored_fit_and_no_trades():
    frame, trades = prices()[["IBM", "GE", "ES"]], holding({"GE": 1e5}, desk="a")
    assert_is_a_new_run(run([], frame, **ASKED), trades, run(trades, frame, **ASKED))
    fit, held = tailcast.fit(prices=frame, model="filtered"), FIRM[:1]
    job = run(held, fit_id=fit, **ASKED)
    assert_is_a_new_run(job, trades, run(held + trades, fit_id=fit, **ASKED))
    assert_is_a_new_run(job, [], job)


def test_a_trade_that_closes_a_book_leaves_no_risk():
    job = run(FIRM[:1])
    (whole,) = tailcast.what_if(job, [{"instrument": "IBM", "quantity": -1200}])["groups"]
    assert [(row["es"], row["es_change"]) for row in whole["risk"]] == [
        (0.0, -row["es"]) for row in job.result["groups"][0]["risk"]
    ]


@pytest.mark.parametrize(
    "trade",
    [
        {"instrument": "IBN", "value": 1.0},
        {"instrument": "UST", "value": 1.0},
        {"instrument": "NEW", "value": 1.0},
        {"instrument": "BROKEN", "value": 1.0},
    ],
    ids=lambda trade: trade["instrument"],
)
def test_it_refuses_what_a_new_run_would(trade):
    frame = prices().assign(
        NEW=prices()["XOM"].iloc[-5:], BROKEN=prices()["XOM"].mask(lambda p: p == p.iloc[-9], 0)
    )
    error = refusal(run(FIRM, frame), [trade], call=tailcast.what_if)
    expected = refusal([trade, *FIRM], frame)
    assert (error.code, error.message) == (expected.code, expected.message.replace("positions[", "trades["))


def test_making_scenarios_anew_is_held_to_the_limits(monkeypatch):
    job = run(FIRM[:1], untidy())
    monkeypatch.setenv("TAILCAST_MAX_RESULT_VALUES", "100")
    assert tailcast.what_if(job, FIRM[2:3])["groups"]
    assert refusal(job, holding({"COIN": 1.0}), call=tailcast.what_if).code == "limit_exceeded"
