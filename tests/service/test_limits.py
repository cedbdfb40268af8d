import gzip

import psutil
import pytest

from tests.conftest import GUARDED
from tests.servers import Deployment, is_gone, until
from tests.service.helpers import (
    EQUITY,
    GARCH,
    JSON,
    SHORT_BACKTEST,
    everything,
    hold,
    outcome,
    path,
    post,
    problem,
    start,
)

SMALL = {
    "max_body_bytes": 100_000,
    "max_unpacked_bytes": 200_000,
    "max_observations": 3000,
    "max_columns": 5,
    "max_values": 8000,
    "max_backtests": 6,
    "max_queued_jobs": 2,
    "quick_time_limit_seconds": 2,
}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("small"), **GUARDED, **SMALL) as deployment:
        yield deployment


def nested(depth):
    return {"type": "ensemble", "members": [nested(depth - 1)]} if depth else {}


def models(count):
    return [{"name": str(number), "model": GARCH} for number in range(count)]


def refused(client, kind, body, setting):
    before = everything(client)
    assert (
        f"TAILCAST_{setting}"
        in problem(client.post(f"/v1/{kind}s", json=body), 422, "limit_exceeded")["detail"]
    )
    assert everything(client) == before


@pytest.mark.parametrize(
    ("kind", "body", "setting"),
    [
        ("forecast", {"paths": 10**7 + 1}, "MAX_PATHS"),
        ("forecast", {"horizons": [1, 1001]}, "MAX_HORIZON"),
        ("backtest", {"horizon": 1001}, "MAX_HORIZON"),
        ("fit", {"model": nested(5)}, "MAX_MODEL_DEPTH"),
        ("comparison", {"models": [*models(1), {"name": "deep", "model": nested(5)}]}, "MAX_MODEL_DEPTH"),
        ("fit", {"model": {"type": "ensemble", "members": [{}] * 200}}, "MAX_MODEL_PARTS"),
        ("comparison", {"models": models(101)}, "MAX_MODELS"),
        # Each value is within its own limit, but they multiply.
        ("backtest", {"horizon": 500, "overlap": True, "paths": 10**7}, "MAX_WORK_SECONDS"),
        (
            "comparison",
            {"models": models(100), "horizon": 10, "overlap": True, "paths": 10**7},
            "MAX_WORK_SECONDS",
        ),
        (
            "comparison",
            {"models": models(100), "moving_step": 1, "sides": ["long", "short"]},
            "MAX_RESULT_VALUES",
        ),
    ],
)
def test_a_default_limit_is_named(api, kind, body, setting):
    refused(api, kind, {"data": EQUITY, **body}, setting)


@pytest.mark.parametrize(
    ("kind", "body", "setting"),
    [
        ("fit", {"data": {"returns": [1] * 3001}}, "MAX_OBSERVATIONS"),
        ("evaluation", {"realized": [1] * 3001}, "MAX_OBSERVATIONS"),
        ("dataset", {"returns": {str(number): [1] for number in range(6)}}, "MAX_COLUMNS"),
        ("fit", {"data": {"returns": dict.fromkeys("abc", [1] * 3000)}}, "MAX_VALUES"),
        (
            "comparison",
            {"data": {"dataset_id": "sample"}, "models": models(2), "per_column": True},
            "MAX_BACKTESTS",
        ),
    ],
)
def test_a_configured_limit_is_named(small, kind, body, setting):
    refused(small.client("key-of-alice"), kind, body, setting)


@pytest.mark.parametrize("route", ["/v1/fits", "/v1/datasets"])
def test_a_large_body_is_refused_whether_declared_or_chunked(small, route):
    for content in (b" " * 100_001, iter([b" " * 10_000] * 11)):
        answer = small.client("key-of-alice").post(route, content=content, headers=JSON)
        assert "TAILCAST_MAX_BODY_BYTES" in problem(answer, 413, "body_too_large")["detail"]


def test_a_file_is_held_to_the_same_limits(small):
    alice = small.client("key-of-alice")
    bomb = alice.post("/v1/datasets", content=gzip.compress(b"1\n" * 200_000))
    assert "TAILCAST_MAX_UNPACKED_BYTES" in problem(bomb, 413, "file_too_large")["detail"]
    long = alice.post("/v1/datasets?values=returns", content=b"r\n" + b"0.1\n" * 3500)
    assert "TAILCAST_MAX_OBSERVATIONS" in problem(long, 422, "too_many_rows")["detail"]


def test_a_full_queue_refuses_that_key_alone_and_not_its_retries(small):
    alice, bob, held = small.client("key-of-alice"), small.client("key-of-bob"), hold(small)
    body, key = {**SHORT_BACKTEST, "label": held.label}, {"Idempotency-Key": held.label}
    jobs = [post(alice, "backtest", body, 202, headers=key, wait=0), start(alice, "backtest", body)]
    answer = alice.post("/v1/backtests", json=body)
    problem(answer, 429, "too_many_jobs")
    assert int(answer.headers["retry-after"]) > 0
    assert post(alice, "backtest", body, 202, headers=key, wait=0)["id"] == jobs[0]["id"]
    bobs = start(bob, "backtest", SHORT_BACKTEST)
    for job in jobs:
        alice.post(f"{path(job)}/cancel")
    outcome(bob, bobs)
    post(alice, "backtest", SHORT_BACKTEST)


def test_the_time_limit_stops_a_job_that_heeds_nothing(small):
    alice, stuck = small.client("key-of-alice"), hold(small, "stuck")
    job = start(alice, "fit", {"data": EQUITY, "label": stuck.label})
    process = psutil.Process(stuck.holder())
    error = outcome(alice, job, "failed")
    assert (error["code"], error["status"]) == ("time_limit_exceeded", 422)
    until(lambda: is_gone(process))
    assert len(stuck.runs()) == 1
