"""What callers do with jobs. Everything here is confined to one owner."""

import functools
import re
from collections import namedtuple
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any, cast

from sqlalchemy import Connection, Select, bindparam, case, delete, exc, func, select

from tailcast.errors import InputError, Location
from tailcast.operations.drafts import Draft, Outcome
from tailcast_store import datasets, transitions
from tailcast_store.database import AnyRow, Database
from tailcast_store.datasets import NewDataset
from tailcast_store.dependencies import require_unused
from tailcast_store.paging import Page, page
from tailcast_store.problems import Refusal, not_found
from tailcast_store.tables import Status, dependencies, jobs, tasks
from tailcast_store.transitions import News

#: A list leaves out requests of more characters than this, such as an evaluation's arrays.
LISTED_REQUEST_LENGTH = 16_384
HEADING = (
    *("id", "kind", "label", "status", "work", "work_done", "created_at", "started_at", "finished_at"),
    *("version", "format_version", "error"),
)
WHOLE = (*HEADING, "request", "result")

_ID = re.compile(r"[a-z]{2,3}_[0-9a-f]{24}")
_OWNED = jobs.c.owner == bindparam("owner")
_BY_KEY = select(*jobs.c[WHOLE], jobs.c.request_hash).where(
    _OWNED, jobs.c.idempotency_key == bindparam("key")
)
_BACKLOG = select(func.count(tasks.c.root_id.distinct()), func.min(tasks.c.turn)).where(
    tasks.c.lane == bindparam("lane"), tasks.c.owner == bindparam("owner")
)


@dataclass(frozen=True)
class Idempotency:
    key: str
    request_hash: str

    def require_same(self, first_hash: str, made: str) -> None:
        if first_hash != self.request_hash:
            raise InputError(
                "idempotency_key_reused",
                f"This Idempotency-Key was sent with another request, which made {made}. Use a new key for "
                "each new request.",
                ("header", "Idempotency-Key"),
            )


def submit(
    database: Database,
    draft: Draft,
    *,
    owner: str,
    inline: Sequence[NewDataset] = (),
    idempotency: Idempotency | None = None,
    max_queued: int,
) -> AnyRow:
    """Stores the job and its data, or nothing. Gives it, or an earlier job with the same key."""
    keyed = (
        {"idempotency_key": idempotency.key, "request_hash": idempotency.request_hash} if idempotency else {}
    )
    try:
        with database.write() as connection:
            turn = 0 if draft.outcome else _admit(connection, draft, owner, max_queued)
            for dataset in inline:
                datasets.add(connection, dataset)
            row = transitions.enter(connection, draft, owner=owner, turn=turn, **keyed)
    except exc.IntegrityError as error:
        # Another request took the key, or deleted what this job rests on, since it was looked up.
        with database.read() as connection:
            if idempotency and (first := replayed(connection, owner=owner, idempotency=idempotency)):
                return first
            for dataset_id in {*draft.dataset_ids} - {dataset.id for dataset in inline}:
                datasets.get(connection, owner=owner, id=dataset_id)
        raise Refusal(
            409, "conflict", "What this job rests on was deleted while it was being stored. Send it again."
        ) from error
    return as_row({name: row[name] for name in WHOLE})


def as_row(columns: dict[str, Any]) -> AnyRow:
    """Stands in for a stored row, such as one that was just written, to save reading it back."""
    return cast(AnyRow, _row_type(tuple(columns))(**columns))


@functools.cache
def _row_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Row", names)


def replayed(connection: Connection, *, owner: str, idempotency: Idempotency) -> AnyRow | None:
    """The job that was first sent with this key."""
    first = connection.execute(_BY_KEY, {"owner": owner, "key": idempotency.key}).first()
    if first is not None:
        idempotency.require_same(first.request_hash, first.id)
    return first


def find(connection: Connection, *, owner: str, id: str, columns: tuple[str, ...] = WHOLE) -> AnyRow | None:
    if not _ID.fullmatch(id):
        return None
    return connection.execute(_selecting(columns), {"owner": owner, "id": id}).first()


def get(
    connection: Connection,
    *,
    owner: str,
    kind: str,
    id: str,
    columns: tuple[str, ...] = WHOLE,
    loc: Location = (),
) -> AnyRow:
    job = find(connection, owner=owner, id=id, columns=columns)
    if job is None or job.kind != kind:
        raise not_found(kind, id, loc)
    return job


def rested_on(connection: Connection, *, job_id: str) -> Sequence[str]:
    """The jobs that this one rests on, in the order of its request."""
    is_link = (dependencies.c.job_id == job_id) & dependencies.c.on_job_id.is_not(None)
    query = select(dependencies.c.on_job_id).where(is_link).order_by(dependencies.c.id)
    return connection.scalars(query).all()


def listing(
    connection: Connection,
    *,
    owner: str,
    kind: str,
    status: Status | None,
    label: str | None,
    cursor: str | None,
    limit: int,
    start: date | None = None,
    end: date | None = None,
) -> Page:
    short = func.length(func.substr(jobs.c.request, 1, LISTED_REQUEST_LENGTH + 1)) <= LISTED_REQUEST_LENGTH
    query = select(*jobs.c[HEADING], case((short, jobs.c.request)).label("request"))
    wanted = {"owner": owner, "kind": kind, "status": status, "label": label}
    query = query.where(*(jobs.c[name] == value for name, value in wanted.items() if value is not None))
    if start is not None:
        query = query.where(jobs.c.created_at >= datetime.combine(start, time.min, UTC))
    if end is not None:
        query = query.where(jobs.c.created_at <= datetime.combine(end, time.max, UTC))
    return page(connection, jobs, query, cursor=cursor, limit=limit)


def cancel(database: Database, *, owner: str, kind: str, id: str) -> News:
    """A job that has ended stays as it is."""
    with database.write() as connection:
        return _cancel(connection, owner, kind, id)


def remove(database: Database, *, owner: str, kind: str, id: str) -> News:
    """Cancels the job if it is active. Its data, and the fit or backtests that it made, stay."""
    with database.write() as connection:
        news = _cancel(connection, owner, kind, id)
        # This lock holds off a job that would come to rest on it between the check and the deletion.
        connection.execute(select(jobs.c.id).where(jobs.c.id == id).with_for_update())
        require_unused(connection, dependencies.c.on_job_id, id)
        connection.execute(delete(jobs).where(jobs.c.id == id))
    return news


def _cancel(connection: Connection, owner: str, kind: str, id: str) -> News:
    job = get(connection, owner=owner, kind=kind, id=id, columns=("kind", "parent_id"))
    transitions.lock(connection, job.parent_id or id)
    news = News()
    transitions.end(connection, id, Outcome(), news)
    return news


@functools.cache
def _selecting(columns: tuple[str, ...]) -> Select[Any]:
    return select(*jobs.c[columns]).where(_OWNED, jobs.c.id == bindparam("id"))


def _admit(connection: Connection, draft: Draft, owner: str, max_queued: int) -> int:
    """The turn of the job's first task: just behind the owner's next, so neither can starve the other."""
    queued, front = connection.execute(_BACKLOG, {"lane": draft.lane, "owner": owner}).one()
    if queued >= max_queued:
        raise Refusal(
            429,
            "too_many_jobs",
            f"You have {queued} unfinished {draft.lane} jobs, and the limit (TAILCAST_MAX_QUEUED_JOBS) is "
            f"{max_queued}. Wait for some to finish, or cancel some.",
            headers={"Retry-After": "5"},
        )
    return 0 if front is None else front + 1
