import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import exc

from tailcast_store import schema, tables, tasks
from tailcast_store.database import Database, Outdated, Unavailable
from tailcast_store.settings import Settings, SetupError
from tests.store.helpers import DONE, count, draft, migrated, settings_for, stored, submit


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request):
    return settings_for(request.param, request)


@pytest.mark.parametrize("revision", ["1975ea83b712", "ae1027a6acf", "0001", "0042"])
def test_another_applications_revision_is_not_taken_for_ours(settings, revision):
    with closing(Database(settings)) as database:
        with database.read() as connection:
            connection.exec_driver_sql(f"CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num")
        for action in (schema.migrate, schema.require_current):
            with pytest.raises(SetupError, match=r"another application's alembic_version.*of its own"):
                action(database)


def test_the_cure_of_a_schema_of_our_own_works(postgres):
    url = postgres.new_database()
    postgres.sql(
        "CREATE TABLE alembic_version AS SELECT 'theirs' AS version_num; CREATE SCHEMA tailcast", url
    )
    with migrated(Settings(database_url=f"{url}?options=-csearch_path%3Dtailcast")) as database:
        schema.require_current(database)
        assert stored(database, submit(database, draft()))


def test_an_old_sqlite_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with pytest.raises(SetupError, match=r"3\.35 or later\. Use a newer"):
        Database(Settings(data_dir=tmp_path))


def test_a_running_process_writes_nothing_once_a_later_release_has_migrated(settings):
    with migrated(settings) as database:
        id = submit(database, draft(parts=2))
        task = tasks.claim(database, "study", settings)
        with (
            pytest.raises((exc.ProgrammingError, Unavailable), match="no_such") as plain,
            database.read() as connection,
        ):
            connection.exec_driver_sql("SELECT no_such FROM jobs")
        assert not isinstance(plain.value, Outdated)
        with database.write() as connection:
            connection.exec_driver_sql("ALTER TABLE jobs RENAME COLUMN result TO outcome")
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        for action in (
            database.check,
            lambda: submit(database, draft()),
            lambda: tasks.claim(database, "study", settings),
            lambda: tasks.finish(database, task, settings, DONE, seconds=1),
            lambda: stored(database, id),
        ):
            with pytest.raises(Outdated, match=r"9999.*Upgrade"):
                action()
        assert (count(database, tables.jobs), count(database, tables.tasks)) == (1, 2)
