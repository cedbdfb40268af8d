import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

import tailcast_migrations as migrations
from tailcast_store import schema
from tailcast_store.database import Database
from tailcast_store.settings import SetupError
from tailcast_store.tables import metadata
from tests.reference import ROOT
from tests.servers import TAILCAST, environment
from tests.store.helpers import migrated, settings_for


@pytest.fixture(params=["sqlite", "postgres"])
def settings(request):
    return settings_for(request.param, request)


def test_the_head_constant_is_the_latest_revision():
    assert ScriptDirectory(str(ROOT / "migrations" / "tailcast_migrations")).get_heads() == [migrations.HEAD]


def test_migrations_make_exactly_the_tables(settings):
    with migrated(settings) as database, database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, metadata) == []


@pytest.mark.slow
def test_several_processes_may_migrate_at_once_and_none_compiles(settings, tmp_path):
    url = settings.database_url.get_secret_value() if settings.database_url else ""
    variables = environment(data_dir=settings.data_dir, database_url=url, cache_dir=tmp_path / "kernels")

    def migrate(_):
        return subprocess.run([*TAILCAST, "migrate"], env=variables, cwd=ROOT, capture_output=True, text=True)

    with ThreadPoolExecutor(3) as pool:
        assert [(run.returncode, run.stderr) for run in pool.map(migrate, range(3))] == [(0, "")] * 3
    assert not (tmp_path / "kernels").exists()
    with closing(Database(settings)) as database:
        assert not schema.migrate(database)


def test_a_database_that_is_behind_or_ahead_is_refused(settings):
    with closing(Database(settings)) as database:
        with pytest.raises(SetupError, match="tailcast migrate"):
            schema.require_current(database)
        schema.migrate(database)
        with database.write() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        for action in (schema.require_current, schema.migrate):
            with pytest.raises(SetupError, match="later release"):
                action(database)
