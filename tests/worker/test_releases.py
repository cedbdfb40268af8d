"""A later release's work is left for that release."""

import json
from contextlib import closing
from dataclasses import replace

import pytest
from sqlalchemy import select, update

from tailcast.models.registry import FORMAT_VERSION
from tailcast_store import tables
from tailcast_store.database import Database
from tailcast_store.settings import Settings
from tailcast_worker.bus import LocalBus
from tailcast_worker.processes import Flag
from tailcast_worker.runner import Runner
from tests.servers import until
from tests.service.helpers import EQUITY, problem
from tests.store.helpers import draft, migrated, stored, submit


def serve_one(folder, **columns):
    """The runner's flag, the job and its tasks, once it has met a fit with these columns."""
    settings, stopping = Settings(data_dir=folder), Flag()
    with migrated(settings) as database:
        id = submit(database, replace(draft("fit"), request=json.dumps({"data": EQUITY})))
        with database.write() as connection:
            connection.execute(update(tables.jobs).values(**columns))
        runner = Runner(settings, LocalBus(), stopping)
        with closing(runner.database):
            if task := runner.claim("study"):
                runner.run(task)
            assert runner.claim("study") is None
        with database.read() as connection:
            left = connection.execute(select(*tables.tasks.c["lease", "lost_attempts"])).all()
        return stopping, stored(database, id), left


@pytest.mark.parametrize(
    ("columns", "evidence"),
    [
        ({"version": "0.10.0"}, "0.10.0"),
        ({"format_version": FORMAT_VERSION + 1}, f"format {FORMAT_VERSION + 1}"),
        ({"kind": "stress"}, "stress"),
        ({"request": json.dumps({"data": EQUITY, "prior": 1})}, "prior"),
        ({"request": json.dumps({"data": EQUITY, "model": {"type": "unheard_of"}})}, "model"),
    ],
)
def test_a_later_request_waits_untouched_and_the_process_says_why(tmp_path, columns, evidence):
    stopping, job, left = serve_one(tmp_path, **columns)
    assert stopping
    assert all(word in stopping.reason for word in (job.id, evidence, "Upgrade"))
    assert (job.status in tables.ACTIVE, job.error, left) == (True, None, [(None, 0)])


def test_a_broken_request_of_an_earlier_release_fails_alone(tmp_path):
    stopping, job, left = serve_one(tmp_path, version="0.0.9", request="{}")
    assert (bool(stopping), job.status, left) == (False, "failed", [])


@pytest.mark.slow
def test_a_running_service_stops_at_a_later_schema(deployment, alice):
    keys = ("data_dir", "database_url")
    with closing(
        Database(Settings(**{k: v for k, v in deployment.settings.items() if k in keys}))
    ) as database:
        with database.read() as connection:
            ours = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        try:
            assert "later release" in problem(alice.get("/readyz"), 503, "not_ready")["detail"]
            refusal = problem(alice.post("/v1/fits", json={"data": EQUITY}), 503, "database_unavailable")
            assert "Upgrade" in refusal["detail"]
            assert alice.get("/v1/fits").status_code == 200
            for worker in deployment.workers:
                assert worker.popen.wait(30) == 1
                assert "Error: A later release migrated" in worker.output().splitlines()[-1]
            until(lambda: len(deployment.api.family()) == 1, 30, "the pool to stop")
            assert "Taking no more work" in deployment.api.output()
        finally:
            deployment.api.kill()
            with database.read() as connection:
                connection.exec_driver_sql(f"UPDATE alembic_version SET version_num = '{ours}'")
