from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import text

from tailcast_store import schema, tables, tasks
from tailcast_store.database import Database, Unavailable
from tailcast_store.postgres import parse_url
from tailcast_store.settings import Settings, SetupError
from tests.fronts import PgBouncer
from tests.servers import Postgres, free_port, until
from tests.store.helpers import DONE, count, draft, migrated, stored, submit


@pytest.mark.parametrize(
    ("variable", "query", "expected"), [(None, "", "2"), ("9", "", None), ("9", "?connect_timeout=4", "4")]
)
def test_our_default_yields_to_libpqs_variable_and_both_to_the_url(monkeypatch, variable, query, expected):
    monkeypatch.setenv("PGCONNECT_TIMEOUT", variable or "")
    assert parse_url(f"postgresql://u@127.0.0.1/d{query}").query.get("connect_timeout") == expected


def test_a_list_of_hosts_may_be_written_in_either_way():
    url = parse_url("postgres://u:a,b/c@one:1,[::1],three:3/d?sslmode=require")
    assert (url.password, url.database, url.query["sslmode"]) == ("a,b/c", "d", "require")
    assert (url.query["host"], url.query["port"]) == ("one,::1,three", "1,5432,3")
    assert url.query["target_session_attrs"] == "read-write"
    assert parse_url("postgresql://u@/d?host=one:1&host=two:2").query["target_session_attrs"] == "read-write"
    assert "target_session_attrs" not in parse_url("postgresql://u@one/d?application_name=a@b").query


@pytest.mark.parametrize(
    "password", ["a@hunter2", "a@hunter2/b", "a@hunter2?b", "a@hunter2:b", "a@hunter2,b"]
)
def test_a_password_that_would_be_misread_is_refused_unquoted(password):
    with pytest.raises(SetupError, match="Percent-encode") as error:
        parse_url(f"postgresql://u:{password}@127.0.0.1:1/d")
    assert "hunter2" not in str(error.value)


def test_jobs_run_through_a_pooler_in_transaction_mode_and_leave_nothing_on_its_connections(postgres):
    with PgBouncer(postgres, default_pool_size=3) as pooler:
        settings = Settings(database_url=pooler.before(postgres.new_database()))

        def work(_):
            for _ in range(10):
                submit(database, draft())
            while task := tasks.claim(database, "study", settings):
                tasks.finish(database, task, settings, DONE, seconds=0.1)

        with migrated(settings) as database, ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(4)))
            assert (count(database, tables.jobs), count(database, tables.tasks)) == (40, 0)
            idle = text("SHOW idle_in_transaction_session_timeout")
            with database.write() as connection:
                assert connection.scalar(idle) == "20s"
            with database.read() as connection:
                assert {connection.scalar(idle) for _ in range(6)} == {"0"}


def test_a_role_without_rights_is_told_what_to_grant(postgres):
    url = postgres.new_database()
    role = f"role_{url.rpartition('/')[2]}"
    postgres.sql(f"CREATE ROLE {role} LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC", url)
    with closing(Database(Settings(database_url=url.replace("tailcast@", f"{role}@")))) as database:
        with pytest.raises(Unavailable, match=r"^permission denied for schema public\. [^\n]*GRANT"):
            schema.migrate(database)
        with migrated(Settings(database_url=url)):
            pass
        for grant, lacking in [
            ("SELECT ON ALL TABLES", "alembic_version"),
            ("INSERT, UPDATE, DELETE ON ALL TABLES", "jobs"),
            ("USAGE ON ALL SEQUENCES", "tasks_id_seq"),
        ]:
            with pytest.raises((Unavailable, SetupError), match=f"{lacking}.*GRANT"):
                schema.require_current(database)
            postgres.sql(f"GRANT {grant} IN SCHEMA public TO {role}", url)
        schema.require_current(database)
        assert stored(database, submit(database, draft(job_ids=[submit(database, draft())])))


@pytest.mark.slow
def test_it_follows_a_failover_to_a_promoted_standby():
    with closing(Postgres()) as first, closing(Postgres()) as second:
        url = first.start().new_database()
        second.follow(first)
        hosts = f"127.0.0.1:{free_port()},127.0.0.1:{second.port},127.0.0.1:{first.port}"
        with migrated(Settings(database_url=url.replace(f"127.0.0.1:{first.port}", hosts))) as database:
            before = submit(database, draft())
            ((written,),) = first.sql("SELECT pg_current_wal_lsn()")
            until(lambda: second.sql(f"SELECT pg_last_wal_replay_lsn() >= '{written}'")[0][0])
            # The old primary stays up, with our connections open.
            first.sql("ALTER SYSTEM SET default_transaction_read_only = on")
            first.sql("SELECT pg_reload_conf()")
            until(lambda: first.sql("SHOW transaction_read_only") == [("on",)])
            with pytest.raises(Unavailable, match="read-only"):
                submit(database, draft())
            with pytest.raises(Unavailable):
                database.check()
            second.sql("SELECT pg_promote()")
            database.check()
            assert stored(database, before)
            assert stored(database, submit(database, draft()))
