"""Real processes are killed, frozen and restarted. Every job must end once, with undisturbed numbers."""

import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from tailcast_store.database import Database
from tailcast_store.settings import Settings
from tailcast_worker.broker import Broker, queue_name
from tests.servers import Deployment, is_gone, until
from tests.service.helpers import (
    EQUITY,
    LONG_BACKTEST,
    SHORT_BACKTEST,
    fetch,
    hold,
    listed,
    metrics,
    outcome,
    path,
    post,
    problem,
    start,
    without_ids,
)

FORECAST = {"data": EQUITY, "horizons": [2], "paths": 1000}
REQUESTS = {"forecast": FORECAST, "backtest": LONG_BACKTEST}


@pytest.fixture(scope="module")
def undisturbed(_embedded):
    api = _embedded.ready().client("key-of-alice")
    return {kind: without_ids(post(api, kind, body, wait=120)["result"]) for kind, body in REQUESTS.items()}


class MidJob:
    """Jobs that are held in mid-run, the backtest with one part stored."""

    def __init__(self, deployment, undisturbed, *kinds):
        self.client, self.undisturbed = deployment.client("key-of-alice"), undisturbed
        self.before = metrics(self.client)
        self.holds = {kind: hold(deployment) for kind in kinds}
        self.jobs = {
            kind: start(self.client, kind, {**REQUESTS[kind], "label": self.holds[kind].label})
            for kind in kinds
        }
        self.processes = [psutil.Process(held.holder()) for held in self.holds.values()]

    def release(self):
        for held in self.holds.values():
            held.release()

    def added(self, *key):
        return metrics(self.client)[key] - self.before[key]

    def check(self, retries=None):
        self.release()
        for kind, job in self.jobs.items():
            assert without_ids(outcome(self.client, job)) == self.undisturbed[kind]
            assert self.added("tailcast_jobs_total", kind, "succeeded") == 1
            assert retries is None or self.added("tailcast_retries_total", kind) == retries
        if held := self.holds.get("forecast"):
            assert len(listed(self.client, "fit", label=held.label)) == 1
        if held := self.holds.get("backtest"):
            parts = [run["part"] for run in held.runs()]
            assert parts.count(parts[0]) == 1, "the stored part was run again"


def runner_of(deployment):
    return (deployment.workers or [deployment.api])[0]


def test_pool_children_are_killed(deployment, undisturbed):
    mid = MidJob(deployment, undisturbed, "forecast", "backtest")
    for process in mid.processes:
        process.kill()
    mid.check(retries=1)


def test_a_whole_worker_is_killed_and_leaves_no_orphan(deployment, undisturbed):
    mid, runner = MidJob(deployment, undisturbed, "forecast", "backtest"), runner_of(deployment)
    family = runner.family()
    runner.stop(signal.SIGKILL)
    until(lambda: all(map(is_gone, family)), 20)
    if deployment.workers:
        until(lambda: mid.client.get("/readyz").status_code == 503)
        assert "tailcast worker" in problem(mid.client.get("/readyz"), 503, "not_ready")["detail"]
    deployment.ready()
    mid.check(retries=1)


def test_the_parent_of_the_pool_children_is_killed(deployment, undisturbed):
    mid = MidJob(deployment, undisturbed, "forecast")
    mid.processes[0].parent().kill()
    until(lambda: is_gone(mid.processes[0]), 20)
    mid.check(retries=1)
    if not deployment.workers:
        deployment.api.kill()  # Its new pool is a fresh interpreter, without tests.faulty.


def test_the_api_is_killed(production, undisturbed):
    mid = MidJob(production, undisturbed, "forecast")
    production.api.kill()
    mid.release()
    production.ready()
    mid.check(retries=0)


def test_a_frozen_worker_wakes_after_its_lease_has_passed(deployment, undisturbed):
    mid = MidJob(deployment, undisturbed, "forecast")
    (frozen,), held = mid.processes, mid.holds["forecast"]
    freeze_outside_transactions(deployment, frozen)
    try:
        assert held.holder(2) != frozen.pid
        mid.check(retries=1)
        job = fetch(mid.client, mid.jobs["forecast"])
    finally:
        frozen.resume()
    lines = runner_of(deployment).lines
    until(
        lambda: (
            is_gone(frozen)
            or any((line["pid"], line.get("job_id")) == (frozen.pid, job["id"]) for line in lines())
        )
    )
    assert fetch(mid.client, job) == job
    mid.check(retries=1)


def freeze_outside_transactions(deployment, process):
    """Postgres ends a frozen process's transaction, but nothing can take SQLite's write lock away."""
    if deployment.postgres:
        return process.suspend()
    with closing(Database(Settings(data_dir=deployment.folder))) as database, database.write():
        process.suspend()
        until(lambda: process.status() == psutil.STATUS_STOPPED)


def test_a_job_that_always_kills_its_process_fails_alone(deployment, alice):
    poison = hold(deployment, "die")
    job = start(alice, "fit", {"data": EQUITY, "label": poison.label})
    error = outcome(alice, job, "failed")
    assert (error["code"], error["status"]) == ("worker_lost", 500)
    assert len(poison.runs()) == 3
    post(alice, "fit", {"data": EQUITY})


def test_a_process_that_grew_is_replaced_after_its_task_and_no_other_is(deployment, alice):
    fat, plain, before = hold(deployment, "fat"), hold(deployment), metrics(alice)
    plain.release()
    jobs = [start(alice, "backtest", {**SHORT_BACKTEST, "label": held.label}) for held in (fat, plain, plain)]
    assert len({str(without_ids(outcome(alice, job))) for job in jobs}) == 1
    ((grown,), (second, third)) = ([run["pid"] for run in held.runs()] for held in (fat, plain))
    assert grown != second == third
    until(lambda: not psutil.pid_exists(grown), 20)
    assert (
        metrics(alice)["tailcast_retries_total", "backtest"] == before["tailcast_retries_total", "backtest"]
    )
    (ended,) = (
        line
        for line in runner_of(deployment).lines()
        if line.get("job_id") == jobs[0]["id"] and "peak_mb" in line
    )
    assert ended["peak_mb"] > 350


def test_cancelling_stops_work_that_heeds_nothing(deployment, alice):
    stuck = hold(deployment, "stuck")
    job = start(alice, "backtest", {**SHORT_BACKTEST, "label": stuck.label})
    process = psutil.Process(stuck.holder())
    alice.post(f"{path(job)}/cancel")
    until(lambda: is_gone(process), 20)
    post(alice, "backtest", SHORT_BACKTEST)
    assert len(stuck.runs()) == 1


def test_sigterm_lets_a_short_task_finish_and_hands_back_a_long_one(deployment, undisturbed):
    mid, runner = MidJob(deployment, undisturbed, "forecast", "backtest"), runner_of(deployment)
    family = runner.family()
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(fetch, mid.client, mid.jobs["backtest"], 100)
        time.sleep(0.3)  # For that request to arrive.
        runner.popen.terminate()
        mid.holds["forecast"].release()
        assert runner.popen.wait(30) == 0
        until(lambda: all(map(is_gone, family)), 5)
        deployment.ready()
        mid.check(retries=0)
        assert waiting.result()["status"] == ("succeeded" if deployment.workers else "running")
    assert len(mid.holds["forecast"].runs()) == 1


def test_messages_are_delivered_twice(production, undisturbed):
    mid = MidJob(production, undisturbed, "forecast")
    Broker(Settings(broker_url=production.redis.url)).ring("quick", 3)
    until(lambda: not production.redis.client().llen(queue_name("quick")))
    mid.check(retries=0)
    assert len(mid.holds["forecast"].runs()) == 1


def test_redis_is_flushed_with_a_job_queued(production, undisturbed):
    alice, worker = production.client("key-of-alice"), production.workers[0]
    worker.signal_all(signal.SIGSTOP)
    try:
        jobs = [start(alice, "forecast", FORECAST) for _ in range(2)]
        until(lambda: production.redis.client().llen(queue_name("quick")) == 2)
        production.redis.client().flushall()
    finally:
        worker.signal_all(signal.SIGCONT)
    for job in (*jobs, start(alice, "forecast", FORECAST)):
        assert without_ids(outcome(alice, job)) == undisturbed["forecast"]


@pytest.mark.parametrize("fault", ["dead", "silent"])
def test_jobs_are_accepted_and_run_while_redis_is_down(production, undisturbed, fault):
    mid, redis = MidJob(production, undisturbed, "backtest"), production.redis
    redis.kill() if fault == "dead" else redis.signal_all(signal.SIGSTOP)
    try:
        answer = mid.client.post("/v1/fits", json={"data": EQUITY}, params={"wait": 0}, timeout=5)
        assert answer.status_code == 202
        assert "Redis" in problem(mid.client.get("/readyz", timeout=5), 503, "not_ready")["detail"]
        assert fetch(mid.client, answer.json(), 60)["status"] == "succeeded"
        mid.check(retries=0)
        during = len(production.workers[0].family())
    finally:
        redis.start() if fault == "dead" else redis.signal_all(signal.SIGCONT)
    until(lambda: len(production.workers[0].family()) == during - 3, what="the stand-ins to leave")
    post(mid.client, "fit", {"data": EQUITY})


def test_postgres_crashes_and_comes_back(production, undisturbed):
    mid = MidJob(production, undisturbed, "forecast", "backtest")
    production.postgres.crash()
    try:
        mid.holds["forecast"].release()
        for answer in (
            mid.client.post("/v1/fits", json={"data": EQUITY}, timeout=5),
            mid.client.get("/v1/fits", timeout=5),
        ):
            problem(answer, 503, "database_unavailable")
            assert int(answer.headers["retry-after"]) > 0
        problem(mid.client.get("/readyz", timeout=5), 503, "not_ready")
        assert mid.client.get("/healthz").is_success
        assert metrics(mid.client)["tailcast_database_up",] == 0
    finally:
        production.postgres.start()
    mid.check()


def test_postgres_freezes_with_its_connections_open(production, undisturbed):
    mid = MidJob(production, undisturbed, "forecast")
    with production.postgres.frozen():
        mid.release()
        problem(mid.client.post("/v1/fits", json={"data": EQUITY}, timeout=20), 503, "database_unavailable")
        problem(mid.client.get("/readyz", timeout=20), 503, "not_ready")
    mid.check()


def test_servers_share_one_sqlite_file(embedded, undisturbed, tmp_path):
    settings = {key: embedded.settings[key] for key in ("data_dir", "api_keys", "lease_seconds")}
    mid = MidJob(embedded, undisturbed, "forecast")
    with Deployment(tmp_path, **settings, concurrency=1) as other:
        client = other.client("key-of-alice")
        assert fetch(client, mid.jobs["forecast"])["status"] == "running"
        embedded.api.kill()
        mid.client = client
        mid.check(retries=1)
