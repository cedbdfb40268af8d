from contextlib import closing, contextmanager

import pytest
from sqlalchemy import text

from tailcast_store import watchful
from tailcast_store.database import Database, Unavailable
from tailcast_store.settings import Settings
from tests.fronts import PgBouncer


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(watchful, "SILENCE_SECONDS", 0.1)


@contextmanager
def connected(url):
    with closing(Database(Settings(database_url=url))) as database, database.read() as connection:
        yield connection


@pytest.mark.parametrize("takes_connections", [True, False])
def test_a_slow_statement_on_a_live_server_is_waited_for(postgres, takes_connections):
    url = postgres.new_database()
    with connected(url) as connection:
        postgres.sql(f"ALTER DATABASE {url.rpartition('/')[2]} ALLOW_CONNECTIONS {takes_connections}")
        assert connection.scalar(text("SELECT 7 FROM pg_sleep(0.6)")) == 7


@pytest.mark.parametrize(
    ("pool", "patient"),
    [
        ({"default_pool_size": 2}, False),
        ({"default_pool_size": 1, "reserve_pool_size": 1, "reserve_pool_timeout": 0.1}, False),
        ({"default_pool_size": 1}, True),
    ],
)
def test_so_it_is_through_a_pooler(postgres, monkeypatch, pool, patient):
    monkeypatch.setattr(watchful, "POOLER_SECONDS", 1.5)
    with (
        PgBouncer(postgres, **pool) as pooler,
        connected(pooler.before(postgres.new_database())) as connection,
    ):
        connection.connection.driver_connection.patient = patient
        assert connection.scalar(text("SELECT 7 FROM pg_sleep(2)")) == 7


def test_a_frozen_server_is_noticed_behind_a_pooler_that_still_lets_clients_in(postgres, monkeypatch):
    monkeypatch.setattr(watchful, "POOLER_SECONDS", 0.5)
    with PgBouncer(postgres) as pooler:
        url = pooler.before(postgres.new_database())
        with (
            pytest.raises(Unavailable, match="answers neither"),
            connected(url) as connection,
            postgres.frozen(),
        ):
            connection.scalar(text("SELECT 7"))
