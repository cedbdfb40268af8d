import threading
from datetime import timedelta

import pytest
from sqlalchemy import update

from tailcast_store import tables
from tailcast_store.settings import Settings
from tailcast_worker.bus import LocalBus
from tailcast_worker.processes import Flag
from tailcast_worker.sweeper import sweep
from tests.servers import until
from tests.store.helpers import count, draft, ended, migrated, submit


@pytest.mark.parametrize(("retention_days", "kept"), [(None, 3), (30, 1)])
def test_it_rings_for_forgotten_work_and_removes_old_jobs_only_if_asked(tmp_path, retention_days, kept):
    settings = Settings(data_dir=tmp_path, lease_seconds=0.5, retention_days=retention_days)
    bus, stopping = LocalBus(), Flag()
    with migrated(settings) as database:
        submit(database, ended("forecast", job_ids=[submit(database, ended())]))
        with database.write() as connection:
            connection.execute(update(tables.jobs).values(finished_at=tables.now() - timedelta(days=4000)))
        submit(database, draft())
        sweeper = threading.Thread(target=sweep, args=(settings, bus, stopping))
        sweeper.start()
        try:
            for _ in range(4):
                until(lambda: bus.wait("study", 1))
        finally:
            stopping.set()
            sweeper.join()
        assert not bus.wait("quick", 0)
        assert count(database, tables.jobs) == kept
