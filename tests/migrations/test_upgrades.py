"""Every migration in turn, from the released format. One that is added later is found and tested unasked."""

import gzip
import shutil
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import MetaData, create_engine, exc, inspect, select, text

from tailcast_store import jobs, schema, tables, tasks
from tailcast_store.database import Database
from tailcast_store.problems import Refusal
from tailcast_store.settings import Settings, SetupError
from tests.reference import ROOT
from tests.store.helpers import DONE, count, settings_for, stored

RELEASED = ROOT / "tests" / "service" / "released" / "jobs-0.1.0.sqlite3.gz"
REVISIONS = sorted(script.revision for script in ScriptDirectory(str(schema.SCRIPTS)).walk_revisions())
STUDY, RUNNING, QUEUED, FORECAST = (f"job_{n:024x}" for n in range(4))
IMPORTS = "import sqlalchemy as sa\nfrom alembic import op\n"
REBUILD = """
with op.batch_alter_table("jobs", recreate="always" if op.get_bind().dialect.name == "sqlite" else "auto") as jobs:
    jobs.add_column(sa.Column("added", sa.Text()))
"""


def contents(engine):
    """Each table's rows, read by the schema that the database has and not by today's."""
    found = MetaData()
    found.reflect(engine, resolve_fks=False)
    with engine.connect() as connection:
        return {
            table.name: [
                row._asdict() for row in connection.execute(select(table).order_by(*table.primary_key))
            ]
            for table in found.tables.values()
        }


def shape(engine):
    inspector = inspect(engine)
    return {
        name: ([column["name"] for column in inspector.get_columns(name)], inspector.get_foreign_keys(name))
        for name in inspector.get_table_names()
    }


def unfinished(rows):
    """A comparison in mid-run and a forecast that waits on a stored fit, as release 0.1.0 wrote them."""
    fit, dataset = next(job for job in rows["jobs"] if job["kind"] == "fit"), rows["datasets"][0]["id"]
    blank = fit | dict.fromkeys(("result", "state", "finished_at"))

    def job(id, kind, status, awaited, parent=None):
        return blank | {"id": id, "kind": kind, "status": status, "awaited": awaited, "parent_id": parent}

    def task(id, job_id, root_id, lane, final, lease=None):
        place = {
            "id": id,
            "job_id": job_id,
            "root_id": root_id,
            "owner": fit["owner"],
            "lane": lane,
            "turn": id,
        }
        state = {"work": 1.0, "progress": 0.0, "lost_attempts": 0, "queued_at": 1.0, "lease": lease}
        return (
            place | state | {"final": final, "part_start": 10, "part_stop": 20, "lease_until": lease and 2.0}
        )

    links = [
        (STUDY, None, RUNNING),
        (STUDY, None, QUEUED),
        (RUNNING, dataset, None),
        (FORECAST, None, fit["id"]),
    ]
    return {
        "jobs": [
            job(STUDY, "comparison", "running", 2),
            job(RUNNING, "backtest", "running", 1, STUDY),
            job(QUEUED, "backtest", "queued", 1, STUDY),
            job(FORECAST, "forecast", "queued", 1) | {"idempotency_key": "once", "request_hash": "abc"},
        ],
        "dependencies": [
            dict(zip(("id", "job_id", "on_dataset_id", "on_job_id"), (10_000 + n, *link), strict=True))
            for n, link in enumerate(links)
        ],
        "tasks": [
            task(101, RUNNING, STUDY, "study", False, "of a dead worker"),
            task(102, QUEUED, STUDY, "study", True),
            task(103, FORECAST, FORECAST, "quick", True),
        ],
        "parts": [{"job_id": RUNNING, "part_start": 0, "record": b"\x00first"}],
    }


def fill(engine, rows):
    found = MetaData()
    found.reflect(engine)
    with engine.connect() as connection:
        for table in found.sorted_tables:
            # Parents before their members.
            for row in sorted(rows.get(table.name, ()), key=lambda row: row.get("parent_id") is not None):
                times = {k: v.replace(tzinfo=UTC) for k, v in row.items() if isinstance(v, datetime)}
                connection.execute(table.insert(), row | times)


@pytest.fixture(params=["sqlite", "postgres"])
def released(request, tmp_path):
    """The released file, or its rows in Postgres, with unfinished jobs added."""
    file = tmp_path / "tailcast.sqlite3"
    file.write_bytes(gzip.decompress(RELEASED.read_bytes()))
    source = create_engine(f"sqlite:///{file}")
    rows = contents(source)
    source.dispose()
    settings = Settings(data_dir=tmp_path) if request.param == "sqlite" else settings_for("postgres", request)
    with closing(Database(settings)) as database:
        if not database.is_sqlite:
            schema.migrate(database, "0001")
            fill(database.engine, rows | {"alembic_version": []})
        fill(database.engine, unfinished(rows))
        yield database


@pytest.fixture
def add_migration(tmp_path, monkeypatch):
    """Makes a migration that follows the latest, and gives its revision."""
    scripts = shutil.copytree(
        schema.SCRIPTS, tmp_path / "scripts", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(schema, "SCRIPTS", scripts)

    def add(body):
        heading = f"{IMPORTS}revision, down_revision = '9000', {REVISIONS[-1]!r}"
        (scripts / "versions" / "9000.py").write_text(
            f"{heading}\ndef upgrade():" + f"\n{body}".replace("\n", "\n    ")
        )
        return "9000"

    return add


def assert_kept(before, after):
    for name in before.keys() - {"alembic_version"}:
        assert before[name], f"{name} has no row to lose"
        assert [{column: row[column] for column in before[name][0]} for row in after[name]] == before[name], (
            name
        )


def test_each_migration_keeps_every_value_and_unfinished_jobs_then_end(released):
    original = contents(released.engine)
    for revision in REVISIONS[1:]:
        assert schema.migrate(released, revision)
        now = contents(released.engine)
        assert now["alembic_version"] == [{"version_num": revision}]
        assert_kept(original, now)
    schema.require_current(released)

    fit = next(link["on_job_id"] for link in original["dependencies"] if link["job_id"] == FORECAST)
    with pytest.raises(Refusal, match=FORECAST):
        jobs.remove(released, owner="default", kind="fit", id=fit)
    assert tasks.recover(released)[0] == [RUNNING]
    for lane in tables.LANES:
        while task := tasks.claim(released, lane, Settings()):
            if (task.job_id, task.final) == (RUNNING, True):
                with released.read() as connection:
                    assert list(tasks.stored_parts(connection, RUNNING)) == [b"\x00first", b"second"]
            tasks.finish(released, task, Settings(), DONE if task.final else b"second", seconds=0.1)
    assert {stored(released, id, "default").status for id in (STUDY, RUNNING, QUEUED, FORECAST)} == {
        "succeeded"
    }
    assert count(released, tables.tasks) == count(released, tables.parts) == 0


def test_rebuilding_a_table_keeps_what_refers_to_it_and_foreign_keys_hold_afterwards(released, add_migration):
    before = contents(released.engine)
    schema.migrate(released, add_migration(REBUILD))
    after = contents(released.engine)
    assert "added" in after["jobs"][0]
    assert_kept(before, after)
    with pytest.raises(exc.IntegrityError), released.read() as connection:
        connection.execute(text("DELETE FROM datasets"))


@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        ("raise ZeroDivisionError('midway')", ZeroDivisionError, "midway"),
        ("op.execute('DELETE FROM parts')", SetupError, "rows of parts would be lost"),
        ("op.execute(\"UPDATE tasks SET job_id = 'gone'\")", SetupError, "tasks.*as it was"),
    ],
)
def test_a_migration_that_goes_wrong_leaves_the_old_database_whole(
    released, add_migration, fault, error, words
):
    before = contents(released.engine), shape(released.engine)
    with pytest.raises(error, match=words):
        schema.migrate(released, add_migration(REBUILD + fault))
    assert (contents(released.engine), shape(released.engine)) == before


def test_a_damaged_file_is_not_migrated(tmp_path):
    file = tmp_path / "tailcast.sqlite3"
    file.write_bytes(gzip.decompress(RELEASED.read_bytes()))
    with closing(sqlite3.connect(file, isolation_level=None)) as raw:
        raw.execute("PRAGMA writable_schema = ON")
        raw.execute(
            "UPDATE sqlite_master SET sql = replace(sql, '(finished_at)', '(kind)') WHERE type = 'index'"
        )
    with closing(Database(Settings(data_dir=tmp_path))) as database:
        with pytest.raises(SetupError, match="damaged"):
            schema.migrate(database)
        assert contents(database.engine)["alembic_version"] == [{"version_num": "0001"}]
