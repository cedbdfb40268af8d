"""A history against a plain calculation from the prices and the runs' own answers."""

import io
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from tailcast_store import retention
from tailcast_store.database import Database
from tailcast_store.settings import Settings
from tests import reference
from tests.servers import Deployment
from tests.service.helpers import path, post, problem, unique

MODEL = {"type": "historical", "lookback": 200}
HOSTILE = "<script>=1+1"
INSTRUMENTS = {"GE": {"fx": "FX"}, "XOM": {"kind": "future", "multiplier": 50}, "RATE": {"kind": "rate"}}


@pytest.fixture(scope="module")
def prices():
    """Autumn 2008, with a gap in a held stock, and a day on which only an unheld one trades."""
    returns = reference.frame("dji30_log_returns_1987_2009.csv").loc["2007-09-01":"2008-10-31"]
    frame = 50 * np.exp(returns[["IBM", "GE", "XOM", "C", "KO", "PG", "MRK"]].cumsum())
    frame = frame.assign(FX=frame.pop("KO") / 40, RATE=frame.pop("PG") / 10 - 5).round(4)
    frame.loc["2008-09-18", "C"] = np.nan
    frame.loc["2008-09-20"] = {"MRK": 31.0}
    return frame.sort_index()


def inline(frame):
    return {
        "prices": frame.astype(object).where(frame.notna(), None).to_dict("list"),
        "dates": list(frame.index),
    }


def book(evening):
    """It changes every evening."""
    return [
        {"instrument": "IBM", "quantity": 1000 + 10 * evening, "tags": {"desk": "eq", "book": HOSTILE}},
        {"instrument": "GE", "quantity": 2000, "tags": {"desk": "eq", "book": "abroad"}},
        {"instrument": "C", "value": 90_000, "tags": {"desk": "eq"}},
        {"instrument": "XOM", "quantity": -3, "tags": {"desk": "macro", "book": "oil"}},
        {
            "instrument": "RATE",
            "sensitivity": -9000 * (evening % 2),
            "tags": {"desk": "macro", "book": "swaps"},
        },
        {"cash": 5000},
    ]


def plain_gains(prices, positions, start, end):
    was, now = prices.ffill().loc[start], prices.ffill().loc[end]
    ibm, ge, c, xom, rate, _ = positions
    return {
        ("eq", HOSTILE): ibm["quantity"] * (now.IBM - was.IBM),
        ("eq", "abroad"): ge["quantity"] * (now.GE * now.FX - was.GE * was.FX),
        ("eq", None): c["value"] * (now.C / was.C - 1),
        ("macro", "oil"): xom["quantity"] * 50 * (now.XOM - was.XOM),
        ("macro", "swaps"): rate["sensitivity"] * (now.RATE - was.RATE),
    }


def run(client, label, data, positions, **more):
    body = {"label": label, "data": data, "model": MODEL, "instruments": INSTRUMENTS, "positions": positions}
    return post(client, "run", body | {"group_by": ["desk", "book"], "currency": "USD"} | more, wait=120)


def get(client, label, suffix="", **params):
    answer = client.get(f"/v1/history{suffix}", params={"label": label, **params})
    assert answer.status_code == 200, answer.text
    return answer


def of_data(history):
    """Its warnings, but for the one about the exceptions of autumn 2008."""
    found = [(each["code"], each["severity"]) for each in history["warnings"]]
    return [each for each in found if each[0] != "too_many_exceptions"]


def play(client, prices, days):
    """Each evening is a patch and a run."""
    label = unique("eod")
    post(client, "dataset", inline(prices.loc[: days[0]]), name=label)
    runs = {}
    for evening, day in enumerate(days):
        client.patch(
            f"/v1/datasets/{label}", json=inline(prices.loc[days[0] : day].tail(3))
        ).raise_for_status()
        runs[day] = run(client, label, {"dataset_id": label}, book(evening))
    return label, runs


def trading_days(prices, first="2008-09-11", last="2008-09-30"):
    return list(prices.loc[first:last].dropna(subset="IBM").index)


def test_every_group_equals_a_plain_count(alice, bob, prices):
    days = trading_days(prices)
    label, runs = play(alice, prices, days)
    gains = [plain_gains(prices, book(at), days[at], days[at + 1]) for at in range(len(days) - 1)]
    for group in [(), ("eq",), ("macro",), *gains[0]]:
        found = get(alice, label, group=[step or "" for step in group]).json()
        pnl = [sum(gain for leaf, gain in day.items() if leaf[: len(group)] == group) for day in gains]
        assert (found["dates"], found["missing"]) == (days[1:], [])
        alarming = binom.sf(sum(found["risk"][1]["hit"]) - 1, len(pnl), 0.01) < 0.01
        assert [each["code"] for each in found["warnings"]] == ["too_many_exceptions"] * bool(alarming)
        assert found["pnl"] == pytest.approx(pnl, abs=1e-7)
        made = [
            next(g for g in runs[day]["result"]["groups"] if g["path"] == list(group)) for day in days[:-1]
        ]
        for at, risk in enumerate(found["risk"]):
            assert (risk["var"], risk["es"]) == tuple(
                [g["risk"][at][name] for g in made] for name in ("var", "es")
            )
            assert risk["hit"] == [-gain > var for gain, var in zip(pnl, risk["var"], strict=True)]
        assert found["basel"]["exceptions"] == sum(found["risk"][1]["hit"])

    whole = get(alice, label).json()
    assert whole["basel"]["exceptions"] >= 2
    worst = whole["exceptions"][0]
    losers = sorted((gain, leaf) for leaf, gain in gains[days.index(worst["date"]) - 1].items() if gain < 0)
    assert [(cause["pnl"], tuple(cause["path"])) for cause in worst["causes"]] == [
        (pytest.approx(gain), leaf) for gain, leaf in losers
    ]
    sheet = pd.read_csv(io.StringIO(alice.get(whole["links"]["csv"]).text))
    assert (sheet["pnl"].tolist(), sheet["hit_0.99"].tolist()) == (whole["pnl"], whole["risk"][1]["hit"])
    own = [{name: risk[name] for name in ("level", "var", "es")} for risk in whole["risk"]]
    evaluated = post(
        alice, "evaluation", {"realized": whole["pnl"], "dates": whole["dates"], "forecasts": own}
    )
    evaluated["result"]["warnings"][:0] = whole["warnings"]
    assert alice.get(whole["links"]["tests"]).json() == evaluated["result"]
    page = alice.get(whole["links"]["report"]).text
    assert "<svg" in page
    assert "has held" not in page
    assert worst["date"] in page
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    some = get(alice, label, start=days[3], end=days[6]).json()
    assert (some["dates"], some["pnl"]) == (days[3:7], whole["pnl"][2:6])
    problem(bob.get("/v1/history", params={"label": label}), 404, "not_found")
    problem(alice.get("/v1/history", params={"label": label, "group": "ek"}), 404, "not_found")


def test_gaps_reruns_and_corrections(api, prices):
    days = trading_days(prices, last="2008-09-17")
    label, _ = play(api, prices, [*days[:2], *days[3:]])
    before = get(api, label).json()
    assert (before["dates"], before["missing"]) == (days[1:], [days[3]])
    assert (before["pnl"][2], before["risk"][1]["var"][2], before["risk"][1]["hit"][2]) == (None, None, None)
    assert of_data(before) == [("missing_runs", "caution")]
    assert get(api, label, "/tests").json()["forecasts"] == 3

    # A run without a one-day figure of its own still gives history the same one.
    late = run(api, label, {"dataset_id": label, "end": days[2]}, book(7), horizons=[5])
    one_day = run(api, None, {"dataset_id": label, "end": days[2]}, book(7))["result"]["groups"][0]["risk"]
    again = run(api, label, {"dataset_id": label, "end": days[0]}, book(90))
    filled = get(api, label).json()
    assert (filled["missing"], filled["run_ids"][0], filled["run_ids"][2]) == ([], again["id"], late["id"])
    assert filled["risk"][1]["var"][2] == one_day[1]["var"]
    assert filled["pnl"][0] == pytest.approx(sum(plain_gains(prices, book(90), *days[:2]).values()))

    wrong = prices.loc[days[1], "IBM"]
    api.patch(
        f"/v1/datasets/{label}", json={"prices": {"IBM": [wrong - 2]}, "dates": [days[1]]}
    ).raise_for_status()
    run(api, label, {"dataset_id": label}, book(0))
    corrected = get(api, label).json()
    assert [risk["var"] for risk in corrected["risk"]] == [risk["var"] for risk in filled["risk"]]
    assert np.subtract(corrected["pnl"], filled["pnl"]) == pytest.approx(
        [-2 * 1900, 2 * 1010, 0, 0], abs=1e-7
    )

    halved = prices.loc[: days[-1], ["IBM"]] / 2
    api.patch(f"/v1/datasets/{label}", json=inline(halved)).raise_for_status()
    run(api, label, {"dataset_id": label}, book(0))
    assert of_data(get(api, label).json()) == [("prices_restated", "serious")]


def test_actual_pnl_counts_too_and_the_greater_count_stands(alice, prices):
    days = trading_days(prices, "2008-08-01", "2008-08-11")
    label, _ = play(alice, prices, days)

    def send(*entries):
        return alice.patch("/v1/history", params={"label": label}, json={"actual_pnl": entries})

    assert send(*({"date": day, "pnl": -1e9} for day in days[1:])).status_code == 204
    send(
        {"date": days[1], "pnl": None}, {"date": days[2], "group": ["eq", None], "pnl": 5.0}
    ).raise_for_status()
    found = get(alice, label).json()
    assert found["actual_pnl"] == [None, *[-1e9] * 5]
    assert sum(found["risk"][1]["hit"]) < 5
    assert [found["basel"][name] for name in ("exceptions", "zone", "multiplier")] == [5, "yellow", 1.7]
    assert get(alice, label, "/tests", pnl="actual").json()["evaluations"][1]["violations"] == 5
    assert get(alice, label, group=["eq", ""]).json()["actual_pnl"][1] == 5.0
    assert "Actual P&amp;L" in get(alice, label, "/report").text
    problem(send({"date": "August", "pnl": 1.0}), 422, "invalid_date")
    problem(send({"date": days[1], "pnl": 1.0}, {"date": days[1], "pnl": 2.0}), 422, "duplicate_date")
    problem(send({"date": days[1], "group": ["ek"], "pnl": 1.0}), 404, "not_found")


def test_data_that_is_sent_whole_each_evening_and_drops_a_column(api, prices):
    days, label = trading_days(prices, last="2008-09-16"), unique("inline")
    for at, day in enumerate(days):
        window = prices.loc[:day].tail(230).drop(columns=["C"] * (at == 3))
        run(
            api, label, inline(window), [each for each in book(at) if at < 2 or each.get("instrument") != "C"]
        )
    gains = [plain_gains(prices, book(at), days[at], days[at + 1]) for at in range(3)]
    del gains[2]["eq", None]
    assert get(api, label).json()["pnl"] == pytest.approx([sum(day.values()) for day in gains])


def test_one_run_is_a_history_without_dates(api):
    label = unique("first")
    post(api, "run", {"label": label, "data": {"dataset_id": "sample"}, "positions": [{"cash": 1}]})
    found = get(api, label).json()
    assert (found["dates"], found["basel"]) == ([], None)
    assert "no Basel zone" in get(api, label, "/report").text
    problem(api.get(found["links"]["tests"]), 422, "too_few_observations")


def test_it_outlives_retention_and_its_runs_and_data_until_it_is_deleted(tmp_path, prices):
    with (
        Deployment(tmp_path, concurrency=1) as deployment,
        closing(Database(Settings(data_dir=tmp_path))) as database,
    ):
        client = deployment.client()
        label, runs = play(client, prices, trading_days(prices, last="2008-09-16"))
        before = get(client, label).json()
        while retention.remove_old(database, 0):
            pass
        assert [client.get(path(job)).status_code for job in runs.values()] == [404] * 4
        assert client.delete(f"/v1/datasets/{label}").status_code == 204
        deployment.api.stop()
        client = deployment.ready().client()
        assert get(client, label).json() == before
        assert client.delete("/v1/history", params={"label": label}).status_code == 204
        problem(client.get("/v1/history", params={"label": label}), 404, "not_found")
