"""The net under everything else: it recovers lost tasks, rings for forgotten ones, and applies retention."""

import time
from functools import partial

from tailcast_store import retention, tasks
from tailcast_store.database import Database, Outdated, Unavailable
from tailcast_store.settings import Settings
from tailcast_store.tables import Lane
from tailcast_worker import logs
from tailcast_worker.bus import Bus
from tailcast_worker.processes import Flag

_RETENTION_BEATS = 60


def sweep(settings: Settings, bus: Bus, stopping: Flag) -> None:
    """Any number of sweepers may run at once."""
    database, down, beats_to_retention = Database(settings), False, 0
    while not stopping:
        try:
            database.check()
            _recover(database, bus)
            bus.settle(partial(_waiting, database))
            beats_to_retention -= 1
            if settings.retention_days is not None and beats_to_retention < 0:
                if removed := retention.remove_old(database, settings.retention_days):
                    logs.info("Removed old jobs and data", count=removed)
                else:
                    beats_to_retention = _RETENTION_BEATS
            down = False
        except Outdated as error:
            stopping.halt(str(error))
        except Unavailable as error:
            if not down:
                logs.warning("The database does not answer", error=str(error))
            down = True
        for _ in range(5):
            time.sleep(0 if stopping else settings.beat_seconds / 5)


def _recover(database: Database, bus: Bus) -> None:
    lost, news = tasks.recover(database)
    for job_id in lost:
        logs.warning("A task's lease expired", job_id=job_id, failed=job_id in news.ended)
    bus.spread(news)


def _waiting(database: Database) -> dict[Lane, int]:
    with database.read() as connection:
        return {row.lane: row.waiting for row in tasks.backlog(connection)}
