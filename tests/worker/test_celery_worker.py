"""What an operator sees of the workers, through Redis, Celery's own tools and Flower."""

import importlib.util
import subprocess
import sys

import pytest

from tailcast_worker.broker import queue_name
from tests.faulty import Hold
from tests.reference import ROOT, unavailable
from tests.servers import FAULTY, TAILCAST, Deployment, Process, connect, environment, free_port, until
from tests.service.helpers import (
    EQUITY,
    GARCH,
    LONG_BACKTEST,
    fetch,
    hold,
    metrics,
    outcome,
    path,
    post,
    problem,
    start,
)

pytestmark = pytest.mark.slow

CELERY = (sys.executable, "-m", "celery", "-A", "tailcast_worker")
FIT = {"data": EQUITY, "model": GARCH}


def run(deployment, *command):
    return subprocess.run(
        command, env=environment(**deployment.settings), cwd=ROOT, capture_output=True, text=True
    )


def lengths(deployment):
    with deployment.redis.client() as redis:
        return tuple(redis.llen(queue_name(lane)) for lane in ("quick", "study"))


def test_queues_are_as_long_as_the_backlog_from_no_worker_to_one_lanes(postgres, tmp_path):
    deployment = Deployment(tmp_path, postgres, command=FAULTY, concurrency=1)
    try:
        assert run(deployment, *TAILCAST, "migrate").returncode == 0
        deployment.redis.start()
        deployment.api.start().await_output("Tailcast is ready")
        client = deployment.client()
        fits = [start(client, "fit", FIT) for _ in range(12)]
        study = start(client, "backtest", LONG_BACKTEST)
        parts = metrics(client)["tailcast_queue_depth", "study"]
        assert parts > 1
        until(lambda: lengths(deployment) == (12, parts), 10)
        client.post(f"{path(fits.pop())}/cancel")
        until(lambda: lengths(deployment) == (11, parts), 10)
        deployment.redis.client().flushall()
        until(lambda: lengths(deployment) == (11, parts), 10)

        deployment.workers.append(deployment.process("quick", "worker", "--lane", "quick"))
        deployment.workers[0].start().await_output("Worker ready")
        for job in fits:
            outcome(client, job)
        until(lambda: lengths(deployment) == (0, parts), 10)
        assert fetch(client, study)["status"] == "queued"
        assert run(deployment, *TAILCAST, "worker", "--check", "--lane", "quick").returncode == 0
        both = run(deployment, *TAILCAST, "worker", "--check")
        assert (both.returncode, "study lane" in both.stderr) == (1, True)
    finally:
        deployment.close()


def test_a_busy_worker_leaves_the_rest_in_the_queue(production):
    client, held = production.client("key-of-alice"), hold(production)
    jobs = [start(client, "fit", {**FIT, "label": held.label}) for _ in range(14)]
    held.holder(2)
    until(lambda: lengths(production) == (12, 0), 10)
    assert production.redis.client().hlen("unacked") == 2
    held.release()
    for job in jobs:
        outcome(client, job)
    until(lambda: lengths(production) == (0, 0), 10)


def test_each_lane_answers_a_ping(production):
    answer = run(production, *CELERY, "inspect", "ping", "--timeout", "3")
    assert answer.returncode == 0, answer.stderr
    assert [answer.stdout.count(word) for word in ("quick.", "study.", "pong")] == [1, 1, 2]


def test_flower_shows_each_task_with_its_kind_job_and_duration(production, tmp_path):
    if importlib.util.find_spec("flower") is None:
        unavailable("Flower is not installed: pip install flower")
    port, client = free_port(), production.client("key-of-alice")
    variables = environment(**production.settings) | {"FLOWER_UNAUTHENTICATED_API": "true"}
    command = [*CELERY, "flower", "--address=127.0.0.1", f"--port={port}"]
    flower = Process(command, tmp_path / "flower.log", env=variables, cwd=tmp_path).start()
    try:
        flower.await_output("Connected to")
        with connect(f"http://127.0.0.1:{port}") as page:

            def shown(job_id):
                tasks = page.get("/api/tasks").json().values()
                return [
                    task
                    for task in tasks
                    if job_id in task["kwargs"] and task["state"] in ("SUCCESS", "FAILURE")
                ]

            until(lambda: shown(post(client, "fit", FIT)["id"]), what="Flower to turn events on")
            runs = Hold(production.folder, "hold-for-flower")
            runs.release()
            study = post(client, "backtest", {**LONG_BACKTEST, "label": runs.label}, wait=120)
            until(lambda: len(shown(study["id"])) == len(runs.runs()) > 2, 20)
            for task in shown(study["id"]):
                assert (task["name"], task["state"], task["worker"][:6]) == (
                    "tailcast.backtest",
                    "SUCCESS",
                    "study.",
                )
                assert task["runtime"] > 0
            failed = post(client, "fit", {**FIT, "label": "bug"}, 500)
            (task,) = until(lambda: shown(failed["job_id"]), 20)
            assert (task["name"], task["state"], task["exception"]) == (
                "tailcast.fit",
                "FAILURE",
                "internal_error",
            )
    finally:
        flower.kill()


def test_a_user_without_channels_is_told_so_and_jobs_still_run(postgres, tmp_path):
    deployment = Deployment(tmp_path, postgres, concurrency=1)
    deployment.redis.command += ["--user", "mute", "on", ">hunter2", "~*", "resetchannels", "+@all"]
    deployment.settings["broker_url"] = deployment.redis.url.replace("//", "//mute:hunter2@")
    deployment.api.options["env"] = environment(**deployment.settings)
    with deployment:
        post(deployment.client(), "fit", FIT, wait=60)
        for process in (deployment.api, *deployment.workers):
            warned = {line["message"] for line in process.lines() if line["level"] != "info"}
            assert [text for text in warned if "allchannels" in text]
            assert "hunter2" not in process.output()


def test_a_read_only_postgres_gives_503_until_it_takes_writes_again(production):
    client, postgres = production.client("key-of-alice"), production.postgres

    def read_only(value):
        postgres.sql(f"ALTER SYSTEM SET default_transaction_read_only = {value}")
        postgres.sql("SELECT pg_reload_conf()")

    read_only("on")
    try:
        until(lambda: client.get("/readyz").status_code == 503, 10)
        assert "no writes" in problem(client.get("/readyz"), 503, "not_ready")["detail"]
        problem(client.post("/v1/fits", json=FIT), 503, "database_unavailable")
        assert client.get("/v1/fits").status_code == 200
    finally:
        read_only("off")
    until(lambda: client.get("/readyz").is_success, 10)
    post(client, "fit", FIT, wait=60)
