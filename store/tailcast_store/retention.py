"""Removing what is old, but never what a kept job rests on."""

from datetime import timedelta

from sqlalchemy import ColumnElement, Table, delete, exc, exists, select

from tailcast_store.database import Database
from tailcast_store.datasets import HAS_A_JOB, HAS_A_NAME, IN_A_HISTORY, IS_A_BASE
from tailcast_store.tables import datasets, dependencies, jobs, now

_BATCH = 500


def remove_old(database: Database, days: float) -> int:
    """One batch of old jobs and of old data that no one asked to keep. What they rested on goes in a later batch."""
    cutoff = now() - timedelta(days=days)
    job_is_used = exists().where(dependencies.c.on_job_id == jobs.c.id)
    old_job = (jobs.c.finished_at < cutoff) & ~job_is_used
    is_needed = HAS_A_JOB | HAS_A_NAME | IS_A_BASE | IN_A_HISTORY
    old_data = (datasets.c.created_at < cutoff) & ~datasets.c.uploaded & ~is_needed
    return _remove(database, jobs, old_job) + _remove(database, datasets, old_data)


def _remove(database: Database, table: Table, condition: ColumnElement[bool]) -> int:
    batch = select(table.c.id).where(condition).limit(_BATCH).with_for_update(skip_locked=True)
    try:
        with database.write() as connection:
            return connection.execute(delete(table).where(table.c.id.in_(batch.correlate(None)))).rowcount
    except exc.IntegrityError:
        return 0  # A new job came to rest on one of them just now. The next pass leaves that one out.
