"""The tables. JSON is kept as text: it is answered as it was written, and keys keep their order."""

from datetime import UTC, datetime
from typing import Any, Literal, get_args

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    false,
    text,
)

from tailcast.operations.drafts import Lane

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
LANES: tuple[Lane, ...] = get_args(Lane)
ACTIVE = ("queued", "running")


class Moment(TypeDecorator[datetime]):
    """A time in UTC. SQLite keeps no zone, and Postgres answers in the session's."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Any) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def now() -> datetime:
    return datetime.now(UTC)


_Serial = BigInteger().with_variant(Integer, "sqlite")
_LEASED = text("lease IS NOT NULL")
metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

datasets = Table(
    "datasets",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("created_at", Moment, nullable=False),
    # False for what retention may remove: data that came inline with a job, and patched versions that a name left.
    Column("uploaded", Boolean, nullable=False),
    Column("description", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
    # Of a patched version, whose content is what has changed since this other one: see versions.py.
    Column("base_id", Text, ForeignKey("datasets.id"), index=True),
    Column("patches", Integer, nullable=False, server_default=text("0")),
    # Its owner no longer sees it. It stays while later versions are stored as changes to it.
    Column("deleted", Boolean, nullable=False, server_default=false()),
    Index(None, "owner", "created_at", "id"),
)

dataset_names = Table(
    "dataset_names",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("dataset_id", Text, ForeignKey("datasets.id", ondelete="CASCADE"), nullable=False, index=True),
)

# The answers to patches that came with an Idempotency-Key.
patch_keys = Table(
    "patch_keys",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("dataset_id", Text, ForeignKey("datasets.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("request_hash", Text, nullable=False),
    Column("answer", Text, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("label", Text),
    Column("status", Text, nullable=False),
    # The comparison that this backtest was made for.
    Column("parent_id", Text, ForeignKey("jobs.id", ondelete="SET NULL"), index=True),
    Column("idempotency_key", Text),
    Column("request_hash", Text),
    Column("created_at", Moment, nullable=False),
    Column("started_at", Moment),
    Column("finished_at", Moment, index=True),
    Column("version", Text, nullable=False),
    Column("format_version", Integer, nullable=False),
    # Parts or backtests that must end before the final task is queued.
    Column("awaited", Integer, nullable=False),
    # Estimated seconds in all and so far, which give the progress; and real seconds, for the time limit.
    Column("work", Double, nullable=False),
    Column("work_done", Double, nullable=False),
    Column("seconds_spent", Double, nullable=False),
    Column("error", Text),
    Column("request", Text, nullable=False),
    Column("result", Text),
    # A fit's saved model, or the record of a backtest or evaluation.
    Column("state", LargeBinary),
    Index(None, "owner", "kind", "created_at", "id"),
    Index(None, "owner", "kind", "status", "created_at", "id"),
    Index(None, "owner", "kind", "label", "created_at", "id"),
    Index(None, "owner", "idempotency_key", unique=True),
)

# What each job rests on. The foreign keys make it impossible to delete that, whatever the race.
dependencies = Table(
    "dependencies",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("on_dataset_id", Text, ForeignKey("datasets.id"), index=True),
    Column("on_job_id", Text, ForeignKey("jobs.id"), index=True),
)

# Outstanding work only: a task's row goes when it ends.
tasks = Table(
    "tasks",
    metadata,
    Column("id", _Serial, primary_key=True),
    Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), nullable=False, index=True),
    # The job's parent, else the job: the row that is locked to change either.
    Column("root_id", Text, nullable=False, index=True),
    Column("owner", Text, nullable=False),
    Column("lane", Text, nullable=False),
    Column("turn", BigInteger, nullable=False),
    # Whether it gives the job's result. Otherwise it gives a part.
    Column("final", Boolean, nullable=False),
    Column("part_start", Integer),
    Column("part_stop", Integer),
    Column("work", Double, nullable=False),
    Column("progress", Double, nullable=False),
    Column("lost_attempts", Integer, nullable=False),
    # Seconds since 1970 by the database's clock, on which all hosts agree.
    Column("queued_at", Double, nullable=False),
    Column("lease_until", Double),
    Column("lease", Text),
    Index(None, "lane", "owner", "turn", "id"),
    Index("ix_tasks_leased", "lane", "owner", postgresql_where=_LEASED, sqlite_where=_LEASED),
)

parts = Table(
    "parts",
    metadata,
    Column("job_id", Text, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("part_start", Integer, primary_key=True),
    Column("record", LargeBinary, nullable=False),
)

# One for each date of a label's runs. It outlives the run, and keeps its prices from being dropped.
history_days = Table(
    "history_days",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("label", Text, primary_key=True),
    Column("as_of", Text, primary_key=True),
    Column("run_id", Text, nullable=False),
    Column("dataset_id", Text, ForeignKey("datasets.id"), nullable=False, index=True),
    Column("data_through", Text, nullable=False),
    Column("sent_at", Moment, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

history_actuals = Table(
    "history_actuals",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("label", Text, primary_key=True),
    # A group's path, as JSON.
    Column("path", Text, primary_key=True),
    Column("date", Text, primary_key=True),
    Column("pnl", Double),
)

counters = Table(
    "counters",
    metadata,
    Column("event", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("bucket", Integer, primary_key=True),
    Column("shard", Integer, primary_key=True),
    Column("total", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)
