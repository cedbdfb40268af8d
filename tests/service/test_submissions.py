"""What each kind of job makes and rests on."""

import pytest

from tailcast.backtesting import rolling
from tailcast.backtesting.evaluation import evaluate
from tailcast.forecasting.inputs import prepare
from tailcast.operations.registry import KINDS, operation
from tailcast.series.example import example_table
from tailcast.specs.backtests import BacktestRequest
from tests.faulty import PART_SECONDS
from tests.service.helpers import (
    EQUITY,
    GARCH,
    LONG_BACKTEST,
    SHORT_BACKTEST,
    days,
    everything,
    fetch,
    hold,
    listed,
    outcome,
    path,
    post,
    problem,
    returns,
    start,
    without_ids,
)

HISTORICAL = {"type": "historical"}
SHORT = {key: value for key, value in SHORT_BACKTEST.items() if key != "model"}


def named(**models):
    return [{"name": name, "model": model} for name, model in models.items()]


def test_a_forecast_stores_its_fit_which_gives_the_same_forecast(alice):
    options = {"horizons": [1, 4], "paths": 1000}
    first = post(alice, "forecast", {"data": {"returns": returns()}, "portfolio": {"value": 100}, **options})
    fit_id = first["result"]["fit_id"]
    fit = alice.get(f"/v1/fits/{fit_id}").json()
    assert fit["result"] == first["result"]["fit"] == post(alice, "fit", fit["request"])["result"]
    assert post(alice, "forecast", {"fit_id": fit_id, **options})["result"] == first["result"]
    # With no simulation there is no queue, and so no need to wait.
    direct = post(alice, "forecast", {"fit_id": fit_id}, wait=0)
    assert direct["result"]["risk"] == first["result"]["risk"][:2]
    assert fetch(alice, direct) == direct


@pytest.mark.parametrize("horizon", [1, 2])
def test_new_data_follows_the_fits_unit_and_leaves_the_fit_alone(alice, horizon):
    data = {"returns": [100 * value for value in returns()], "unit": "percent", "dates": days(600)}
    fit = post(alice, "fit", {"data": data})
    request = {"fit_id": fit["id"], "horizons": [horizon], "paths": 5000}
    before = post(alice, "forecast", request)["result"]
    job = post(alice, "forecast", {**request, "new_data": {"returns": [-6.0], "dates": days(601)[-1:]}})
    assert job["result"]["as_of"] == days(601)[-1]
    assert job["result"]["risk"][0]["var"] > 1.5 * before["risk"][0]["var"]
    assert job["request"]["new_data"]["dataset_id"].startswith("ds_")
    assert post(alice, "forecast", job["request"])["result"] == job["result"]
    assert post(alice, "forecast", request)["result"] == before
    assert fetch(alice, fit) == fit


def test_columns_keep_the_order_they_were_sent_in(alice):
    columns = {"zulu": returns(), "a": returns()[::-1], "mike": returns(900)[300:]}
    body = {"data": {"returns": columns}, "model": {"type": "dcc"}, "contributions": True}
    job = post(alice, "forecast", body)
    again = post(alice, "forecast", {"fit_id": job["result"]["fit_id"], "contributions": True})
    assert again["result"] == job["result"]
    assert list(again["result"]["risk"][0]["contributions"]) == list(columns)


def test_what_a_kept_job_rests_on_cannot_be_deleted(alice):
    forecast = post(alice, "forecast", {"data": {"returns": returns()}})
    fit_id, data = forecast["result"]["fit_id"], {"dataset_id": forecast["request"]["data"]["dataset_id"]}
    fit, dataset = f"/v1/fits/{fit_id}", f"/v1/datasets/{data['dataset_id']}"
    direct = post(alice, "forecast", {"fit_id": fit_id})
    assert problem(alice.delete(fit), 409, "in_use")["dependents"] == [direct["id"], forecast["id"]]
    assert set(problem(alice.delete(dataset), 409, "in_use")["dependents"]) == {fit_id, forecast["id"]}
    assert [alice.delete(each).status_code for each in (path(direct), path(forecast), fit, dataset)] == [
        204
    ] * 4
    # Both are still in the API's cache.
    problem(alice.post("/v1/forecasts", json={"fit_id": fit_id}), 404, "not_found")
    problem(alice.post("/v1/forecasts", json={"data": data}), 404, "not_found")


def test_a_backtest_in_parts_is_the_librarys_with_one_worker_or_two(embedded, production, monkeypatch):
    monkeypatch.setattr(rolling, "_PART_SECONDS", PART_SECONDS)
    request = BacktestRequest.model_validate(LONG_BACKTEST)
    sample = prepare(example_table(), request.data, request.portfolio, request.model)
    assert len(rolling.plan(request, sample)) > 2
    expected = evaluate(rolling.run(request, sample), request).model_dump(mode="json")
    alice = production.client("key-of-alice")
    for client in (embedded.client("key-of-alice"), alice):
        assert post(client, "backtest", LONG_BACKTEST, wait=120)["result"] == expected
    second, held = production.add_worker(), hold(production)
    try:
        job = start(alice, "backtest", {**LONG_BACKTEST, "label": held.label})
        assert held.holder(1) != held.holder(2)
        held.release()
        assert outcome(alice, job) == expected
    finally:
        second.stop()
        production.workers.remove(second)


def test_a_model_that_fails_does_not_sink_a_comparison(alice):
    too_long = {"type": "historical", "lookback": 5000}
    models = named(garch=GARCH, historical=HISTORICAL, invalid=too_long, bug=GARCH)
    job = post(alice, "comparison", {**SHORT, "models": models})
    ranked = job["result"]["rankings"][0]["models"]
    assert {model["name"] for model in ranked} == {"garch", "historical"}
    failures = {each["name"]: each for each in job["result"]["backtests"] if each["error"]}
    for name, code in (("invalid", "too_few_observations"), ("bug", "internal_error")):
        assert alice.get(f"/v1/backtests/{failures[name]['backtest_id']}").json()["error"]["code"] == code
    member = f"/v1/backtests/{ranked[0]['backtest_id']}"
    assert problem(alice.delete(member), 409, "in_use")["dependents"] == [job["id"]]
    assert [alice.delete(each).status_code for each in (path(job), member)] == [204, 204]


def test_stored_backtests_and_evaluations_compare_like_fresh_ones(alice):
    fresh = post(alice, "comparison", {**SHORT, "models": named(a=GARCH, b=HISTORICAL), "losses": ["fz0"]})
    ids = {model["name"]: model["backtest_id"] for model in fresh["result"]["rankings"][0]["models"]}
    series = alice.get(f"/v1/backtests/{ids['b']}/series").json()
    forecasts = [{key: risk[key] for key in ("level", "side", "var", "es")} for risk in series["risk"]]
    own = {"realized": series["realized"], "dates": series["dates"], "forecasts": forecasts, "label": "b"}
    stored = post(
        alice,
        "comparison",
        {"backtest_ids": [ids["a"], post(alice, "evaluation", own)["id"]], "losses": ["fz0"]},
    )
    assert without_ids(stored["result"]["rankings"]) == without_ids(fresh["result"]["rankings"])
    assert post(alice, "comparison", stored["request"])["result"] == stored["result"]

    other = post(alice, "backtest", {**SHORT_BACKTEST, "data": {**EQUITY, "columns": ["GOLD"]}})
    before = everything(alice)
    assert "job_id" not in post(alice, "comparison", {"backtest_ids": [ids["a"], other["id"]]}, 422)
    assert everything(alice) == before


def test_cancelling_a_comparison_cancels_its_backtests(deployment, alice):
    held = hold(deployment)
    job = start(
        alice, "comparison", {**SHORT, "models": named(first=GARCH, **{held.label: GARCH}, last=GARCH)}
    )
    held.holder()
    assert fetch(alice, job)["progress"] == pytest.approx(1 / 3, abs=1e-3)
    alice.post(f"{path(job)}/cancel")
    statuses = {member["label"]: member["status"] for member in listed(alice, "backtest", limit=3)}
    assert statuses == {"first": "succeeded", held.label: "cancelled", "last": "cancelled"}


@pytest.mark.parametrize(
    ("kind", "body", "code"),
    [
        ("fit", {"data": {"returns": returns(38)}}, "too_few_observations"),
        (
            "forecast",
            {"data": {"returns": returns()}, "contributions": True},
            "contributions_need_multivariate",
        ),
        ("forecast", {"data": {"returns": returns(), "columns": ["x"]}}, "unknown_column"),
        ("backtest", {"data": {"returns": returns()}}, "too_few_observations"),
        (
            "comparison",
            {"data": {"returns": returns()}, "models": named(a=GARCH, b=HISTORICAL)},
            "too_few_observations",
        ),
        (
            "evaluation",
            {"realized": returns(), "forecasts": [{"level": 0.99, "var": [1.0]}]},
            "length_mismatch",
        ),
    ],
)
def test_a_refusal_leaves_nothing_behind(api, kind, body, code):
    before = everything(api)
    assert "job_id" not in problem(api.post(f"/v1/{kind}s", json=body), 422, code)
    assert everything(api) == before


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind in KINDS for name in operation(kind).examples]
)
def test_every_example_succeeds(api, kind, name):
    assert post(api, kind, operation(kind).examples[name][1], wait=120)["status"] == "succeeded"
