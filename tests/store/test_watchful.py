from contextlib import closing

import pytest
from sqlalchemy import text

from tailcast_store import watchful
from tailcast_store.database import Database
from tailcast_store.settings import Settings


@pytest.mark.parametrize("takes_connections", [True, False])
def test_a_slow_statement_on_a_live_server_is_waited_for(postgres, monkeypatch, takes_connections):
    monkeypatch.setattr(watchful, "SILENCE_SECONDS", 0.1)
    url = postgres.new_database()
    with closing(Database(Settings(database_url=url))) as database, database.read() as connection:
        postgres.sql(f"ALTER DATABASE {url.rpartition('/')[2]} ALLOW_CONNECTIONS {takes_connections}")
        assert connection.scalar(text("SELECT 7 FROM pg_sleep(0.6)")) == 7
