"""Counts of what happened to jobs. They live in the database because any process on any host may add one."""

import functools
import os
from bisect import bisect_left
from collections.abc import Sequence
from typing import Literal

from sqlalchemy import Connection, Executable, func, select

from tailcast_store.database import AnyRow, upsert
from tailcast_store.tables import counters

Event = Literal["succeeded", "failed", "cancelled", "retry", "failed_fit"]
#: Upper bounds, in seconds, of the buckets of a job's computing time.
BUCKETS = (0.005, 0.02, 0.1, 0.5, 2.0, 10.0, 60.0, 300.0, 1800.0)
# Processes add to different rows, so that their commits need not wait for each other.
_SHARDS = 16


@functools.cache
def _adding(dialect: str) -> Executable:
    insert = upsert(dialect, counters)
    sums = {name: counters.c[name] + insert.excluded[name] for name in ("total", "seconds")}
    return insert.on_conflict_do_update(index_elements=list(counters.primary_key), set_=sums)


def add(connection: Connection, event: Event, kind: str, *, count: int = 1, seconds: float = 0.0) -> None:
    key = {
        "event": event,
        "kind": kind,
        "bucket": bisect_left(BUCKETS, seconds),
        "shard": os.getpid() % _SHARDS,
    }
    connection.execute(_adding(connection.dialect.name), {**key, "total": count, "seconds": seconds})


def totals(connection: Connection) -> Sequence[AnyRow]:
    """Rows of event, kind, bucket, total and seconds."""
    key = counters.c.event, counters.c.kind, counters.c.bucket
    sums = func.sum(counters.c.total).label("total"), func.sum(counters.c.seconds).label("seconds")
    return connection.execute(select(*key, *sums).group_by(*key)).all()
