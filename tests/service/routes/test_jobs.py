"""The job contract, in both modes."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tailcast import __version__
from tailcast.models.registry import FORMAT_VERSION
from tailcast.operations.registry import operation
from tests import reference
from tests.service.helpers import (
    EQUITY,
    GARCH,
    LONG_BACKTEST,
    SHORT_BACKTEST,
    days,
    fetch,
    hold,
    listed,
    outcome,
    path,
    post,
    problem,
    returns,
    start,
    unique,
    without_ids,
)

# Fiorentini, Calzolari and Panattoni: the estimate, then its Hessian, outer-product and robust errors.
DEM_GBP = {
    "mean.mu": (-0.00619041, 0.00846212, 0.00843359, 0.00918935),
    "volatility.omega": (0.0107613, 0.00285271, 0.00132298, 0.00649319),
    "volatility.alpha": (0.153134, 0.0265228, 0.0139737, 0.0535317),
    "volatility.beta": (0.805974, 0.0335527, 0.0165604, 0.0724614),
}


def test_the_dem_gbp_benchmark(alice):
    data = {"returns": reference.frame("dem_gbp_returns.csv")["return"].tolist(), "unit": "percent"}
    fit = post(alice, "fit", {"data": data, "model": GARCH})["result"]
    assert fit["log_likelihood"] == pytest.approx(-1106.608, abs=5e-4)
    for name, (value, *errors) in DEM_GBP.items():
        found = fit["parameters"][name]
        assert found["value"] == pytest.approx(value, rel=1e-4)
        assert [found[f"{kind}std_error"] for kind in ("", "opg_", "robust_")] == pytest.approx(
            errors, rel=1e-3
        )


def test_a_forecast_from_a_file_of_sp500_prices(alice):
    content = reference.path("sp500_prices.csv").read_bytes()
    dataset = alice.post("/v1/datasets", content=content, params={"values": "prices"}).json()
    result = post(alice, "forecast", {"data": {"dataset_id": dataset["id"]}})["result"]
    assert result["as_of"] == reference.frame("sp500_prices.csv").index[-1]
    usual = reference.log_returns("sp500").iloc[-60:].std() / 100
    at_975, at_99 = result["risk"]
    assert 1.5 * usual < at_975["var"] < at_99["var"] < at_99["es"] < 5 * usual


def _requests():
    two = {"zulu": returns(), "alpha": returns()[::-1]}
    models = [{"name": "garch", "model": GARCH}, {"name": "historical", "model": {"type": "historical"}}]
    gappy = {"returns": [None, *returns()], "missing": "drop", "dates": days(601), "start": "2020-01-01"}
    return [
        ("fit", {"data": gappy}),
        (
            "forecast",
            {"data": {"returns": two}, "portfolio": {"weights": {"zulu": 2, "alpha": -1}}, "horizons": [3]},
        ),
        ("backtest", {"data": {"returns": returns(), "return_type": "log"}, "window": 500}),
        ("evaluation", operation("evaluation").examples["var_and_es"][1]),
        ("comparison", {"data": {"returns": two}, "models": models, "per_column": True, "window": 500}),
    ]


@pytest.mark.parametrize(("kind", "body"), _requests(), ids=[kind for kind, _ in _requests()])
def test_a_job_is_stored_listed_reproduced_and_deleted(alice, kind, body):
    label = unique()
    answer = alice.post(f"/v1/{kind}s", json={**body, "label": label})
    job = answer.json()
    assert (answer.status_code, answer.headers["location"]) == (201, path(job)), job
    assert (job["status"], job["progress"], job["error"]) == ("succeeded", 1, None)
    assert (job["version"], job["format_version"]) == (__version__, FORMAT_VERSION)
    assert fetch(alice, job) == job
    if "data" in body:
        assert job["request"]["data"]["returns"] is None
        assert job["request"]["data"]["unit"] == "decimal"

    again = post(alice, kind, job["request"])
    assert again["request"] == job["request"]
    assert without_ids(again["result"]) == without_ids(job["result"])
    headings = [{key: value for key, value in each.items() if key != "result"} for each in (again, job)]
    assert listed(alice, kind, label=label, status="succeeded") == headings
    assert listed(alice, kind, label=label, status="failed") == []

    assert alice.post(f"{path(job)}/cancel").json() == job
    assert alice.delete(path(job)).status_code == 204
    problem(alice.get(path(job)), 404, "not_found")


def test_both_modes_give_the_same_numbers(embedded, production):
    clients = [deployment.client("key-of-alice") for deployment in (embedded, production)]
    for kind, body in _requests():
        here, there = (without_ids(post(client, kind, body)["result"]) for client in clients)
        assert here == there


def test_an_unfinished_job_is_a_202_that_can_be_long_polled(deployment, alice):
    held = hold(deployment)
    answer = alice.post("/v1/forecasts", json={"data": EQUITY, "label": held.label}, params={"wait": 0.2})
    job = answer.json()
    assert (answer.status_code, answer.headers["location"], answer.headers["retry-after"]) == (
        202,
        path(job),
        "1",
    )
    held.holder()
    running = fetch(alice, job, 0.1)
    assert (running["status"], running["result"], running["finished_at"]) == ("running", None, None)
    with ThreadPoolExecutor(60) as pool:
        # More waiters than the API has threads or connections, and still it answers others.
        waiting = [pool.submit(fetch, alice, job, 60) for _ in range(60)]
        post(alice, "forecast", {"data": EQUITY})
        held.release()
        assert {future.result()["status"] for future in waiting} == {"succeeded"}


def test_cancelling_answers_the_waiting_post_and_frees_the_process(deployment, alice):
    held = hold(deployment)
    with ThreadPoolExecutor(1) as pool:
        posting = pool.submit(alice.post, "/v1/backtests", json={**LONG_BACKTEST, "label": held.label})
        held.holder()
        (job,) = listed(alice, "backtest", label=held.label)
        assert 0 < job["progress"] < 1
        problem(alice.get(f"{path(job)}/series"), 409, "no_result")
        assert alice.post(f"{path(job)}/cancel").json()["status"] == "cancelled"
        assert problem(posting.result(), 409, "job_cancelled")["job_id"] == job["id"]
    post(alice, "backtest", SHORT_BACKTEST)  # On the only study process.
    assert len(held.runs()) == 2


def test_fits_and_forecasts_do_not_wait_behind_a_study(deployment, alice, bob):
    held = hold(deployment)
    study = start(alice, "backtest", {**SHORT_BACKTEST, "label": held.label})
    held.holder()
    behind = start(alice, "backtest", SHORT_BACKTEST)
    for client in (alice, bob):
        post(client, "fit", {"data": EQUITY})
        post(client, "forecast", {"data": EQUITY, "horizons": [5]})
    assert fetch(alice, behind)["status"] == "queued"
    assert alice.delete(path(study)).status_code == 204
    outcome(alice, behind)


def test_a_failed_job_is_a_problem_with_its_id(deployment, alice):
    flat_start = {"data": {"returns": [0.01] * 300 + returns(100)}, "window": 300}
    refusal = problem(alice.post("/v1/backtests", json=flat_start), 422, "no_variation")
    job = alice.get(f"/v1/backtests/{refusal.pop('job_id')}").json()
    assert (job["status"], job["result"], job["error"]) == ("failed", None, refusal)

    answer = alice.post("/v1/fits", json={"data": EQUITY, "label": "bug"})
    job_id = problem(answer, 500, "internal_error")["job_id"]
    assert "secret" not in answer.text
    lines = (deployment.workers or [deployment.api])[0].lines()
    assert any(line.get("job_id") == job_id and "secret" in line.get("traceback", "") for line in lines)


def test_an_idempotency_key_gives_the_first_job(alice):
    body, key = {"data": {"returns": returns()}, "label": unique()}, {"Idempotency-Key": unique()}
    with ThreadPoolExecutor(4) as pool:
        jobs = list(pool.map(lambda _: post(alice, "forecast", body, headers=key), range(4)))
    assert jobs == [jobs[0]] * 4
    assert post(alice, "forecast", {"seed": 0, **body}, headers=key) == jobs[0]
    assert len(listed(alice, "forecast", label=body["label"])) == 1
    problem(alice.post("/v1/forecasts", json={**body, "seed": 1}, headers=key), 422, "idempotency_key_reused")
    problem(alice.post("/v1/fits", json=body, headers=key), 422, "idempotency_key_reused")


def test_pages_follow_their_cursors(alice):
    label = unique()
    ids = [post(alice, "fit", {"data": EQUITY, "label": label})["id"] for _ in range(3)]
    first = alice.get("/v1/fits", params={"label": label, "limit": 2}).json()
    second = alice.get("/v1/fits", params={"label": label, "limit": 2, "cursor": first["next_cursor"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == ids[::-1]
    assert second["next_cursor"] is None


def test_a_list_leaves_out_a_long_request(alice):
    label = unique()
    post(
        alice,
        "evaluation",
        {"realized": returns(2000), "forecasts": [{"level": 0.99, "var": [0.03] * 2000}], "label": label},
    )
    assert [job["request"] for job in listed(alice, "evaluation", label=label)] == [None]
