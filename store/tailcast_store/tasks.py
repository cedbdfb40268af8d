"""What workers do with tasks: claim one under a lease, renew it, and finish or give it back."""

import random
import secrets
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, case, delete, func, insert, select, update

from tailcast.operations.drafts import Outcome
from tailcast_store import counters, transitions
from tailcast_store.database import AnyRow, Database, clock
from tailcast_store.problems import problem
from tailcast_store.settings import Settings
from tailcast_store.tables import Lane, jobs, now, parts, tasks
from tailcast_store.transitions import IS_ACTIVE, STARTED_AT, THE_JOB, News

MOST_LOST_ATTEMPTS = 3

_IN_LANE = tasks.c.lane == bindparam("in_lane")
_WAITING = tasks.c.lease.is_(None)
_HELD = (tasks.c.id == bindparam("task")) & (tasks.c.lease == bindparam("held"))
_JOB_OR_ROOT = THE_JOB | (jobs.c.id == bindparam("root"))
_LEASED = tasks.c.lease.is_not(None)
_FIRST_OWNER = select(tasks.c.owner).where(_IN_LANE, _WAITING).order_by(tasks.c.owner).limit(1)
# Hops along the index from one owner to the next, where GROUP BY would read every task.
_FIRST = select(_FIRST_OWNER.scalar_subquery().label("owner")).cte("owners", recursive=True)
_OWNERS = _FIRST.union_all(
    select(_FIRST_OWNER.where(tasks.c.owner > _FIRST.c.owner).scalar_subquery()).where(
        _FIRST.c.owner.is_not(None)
    )
)
_RUNNING = select(func.count()).where(_IN_LANE, tasks.c.owner == _OWNERS.c.owner, _LEASED)
_DEMAND = select(_OWNERS.c.owner, _RUNNING.scalar_subquery().label("running")).where(
    _OWNERS.c.owner.is_not(None)
)
_NEXT = (
    select(tasks.c.id)
    .where(_IN_LANE, tasks.c.owner == bindparam("of_owner"), _WAITING)
    .order_by(tasks.c.turn, tasks.c.id)
    .limit(1)
    .with_for_update(skip_locked=True)
)
_CLAIM = (
    update(tasks)
    .where(tasks.c.id == _NEXT.correlate(None).scalar_subquery())
    .values(lease_until=clock() + bindparam("lease_seconds"))
    .returning(*tasks.c["id", "job_id", "root_id", "owner", "lane", "lease", "final"])
    .returning(*tasks.c["part_start", "part_stop", "work", "progress"])
)
# A row that is locked is being started or ended by someone else.
_UNSTARTED = select(jobs.c.id).where(_JOB_OR_ROOT, jobs.c.status == "queued").correlate(None)
_START = (
    update(jobs)
    .where(jobs.c.id.in_(_UNSTARTED.with_for_update(key_share=True, skip_locked=True)))
    .values(status="running", started_at=STARTED_AT)
)
_REQUEST = select(
    *jobs.c["kind", "request", "version", "format_version"],
    _FIRST_OWNER.scalar_subquery().is_not(None).label("others_waiting"),
).where(THE_JOB)
_RENEW = update(tasks).where(_HELD).values(lease_until=clock() + bindparam("lease_seconds"))
_CHARGE = (
    update(jobs)
    .where(_JOB_OR_ROOT, IS_ACTIVE)
    .values(
        status="running",
        started_at=STARTED_AT,
        work_done=jobs.c.work_done + bindparam("done"),
        seconds_spent=jobs.c.seconds_spent + bindparam("seconds"),
    )
    .returning(jobs.c.seconds_spent)
)
_PROGRESS = select(tasks.c.progress).where(_HELD)
_TAKE_OFF = delete(tasks).where(_HELD).returning(tasks.c.progress)
_GIVE_BACK = update(tasks).where(_HELD).values(lease=None, lease_until=None)
_ADD_PART = insert(parts)
_PART_AFTER = (
    select(parts.c.part_start, parts.c.record)
    .where(parts.c.job_id == bindparam("job"), parts.c.part_start > bindparam("start"))
    .order_by(parts.c.part_start)
    .limit(1)
)


@dataclass(frozen=True)
class Claim:
    id: int
    job_id: str
    root_id: str
    owner: str
    lane: Lane
    lease: str
    final: bool
    part_start: int | None
    part_stop: int | None
    work: float
    progress: float
    kind: str
    request: str
    #: Of the release that accepted the job.
    version: str
    format_version: int
    #: Whether the lane had other tasks waiting.
    others_waiting: bool

    @property
    def key(self) -> dict[str, Any]:
        return {"task": self.id, "held": self.lease}


def claim(
    database: Database, lane: Lane, settings: Settings, check: Callable[[Claim], None] = lambda _: None
) -> Claim | None:
    """The next task of the owner with the fewest running. Ties are drawn, so every owner gets a turn.

    If `check` raises, the task and its job stay as they were.
    """
    with database.read() as connection:
        demand = connection.execute(_DEMAND, {"in_lane": lane}).all()
    for row in sorted(demand, key=lambda row: (row.running, random.random())):
        terms = {"lease": secrets.token_hex(8), "lease_seconds": settings.lease_seconds}
        with database.write(durable=False) as connection:
            task = connection.execute(_CLAIM, {"in_lane": lane, "of_owner": row.owner, **terms}).first()
            if task is not None:
                connection.execute(_START, {"job": task.job_id, "root": task.root_id, "now": now()})
                job = connection.execute(_REQUEST, {"job": task.job_id, "in_lane": lane}).one()
                claimed = Claim(**task._asdict(), **job._asdict())
                check(claimed)
                return claimed
    return None


def renew(
    database: Database, task: Claim, settings: Settings, *, progress: float, seconds: float
) -> tuple[bool, News]:
    """Records progress and time. False once the task is cancelled, out of time, or another's."""
    news = News()
    with database.write(durable=False) as connection:
        transitions.lock(connection, task.root_id)
        before = connection.scalar(_PROGRESS, task.key)
        if before is None:
            return False, news
        progress = max(progress, before)
        connection.execute(
            _RENEW, {**task.key, "lease_seconds": settings.lease_seconds, "progress": progress}
        )
        return _charge(connection, task, settings, progress - before, seconds, news), news


def finish(
    database: Database, task: Claim, settings: Settings, output: Outcome | bytes, *, seconds: float
) -> News:
    """Stores the job's outcome, or a part's record, if the lease is still this worker's."""
    news = News()
    with database.write() as connection:
        transitions.lock(connection, task.root_id)
        before = connection.scalar(_TAKE_OFF, task.key)
        if before is None:
            return news
        if isinstance(output, Outcome):
            transitions.end(connection, task.job_id, output, news, seconds=seconds)
        elif _charge(connection, task, settings, 1.0 - before, seconds, news):
            connection.execute(
                _ADD_PART, {"job_id": task.job_id, "part_start": task.part_start, "record": output}
            )
            transitions.count_down(connection, task.job_id, news)
    return news


def give_back(database: Database, task: Claim) -> News:
    """For a worker that is stopping. It does not count as a lost attempt."""
    with database.write() as connection:
        given = connection.execute(_GIVE_BACK, task.key).rowcount
    return News(queued=Counter([task.lane] * given))


def stored_parts(connection: Connection, job_id: str) -> Iterator[bytes]:
    """In order, and one at a time, since a part takes several times its size while it is being fetched."""
    start = -1
    while part := connection.execute(_PART_AFTER, {"job": job_id, "start": start}).first():
        start = part.part_start
        yield part.record


def recover(database: Database) -> tuple[list[str], News]:
    """Queues again what has an expired lease, or fails its job. Gives the ids of the jobs concerned."""
    expired = _LEASED & (tasks.c.lease_until < clock())
    found = select(*tasks.c["id", "lease", "job_id", "root_id", "lane", "lost_attempts"], jobs.c.kind)
    with database.read() as connection:
        candidates = connection.execute(found.join_from(tasks, jobs).where(expired)).all()
    lost, news = [], News()
    for task in candidates:
        with database.write() as connection:
            transitions.lock(connection, task.root_id)
            requeue = _GIVE_BACK.where(expired).values(lost_attempts=tasks.c.lost_attempts + 1)
            if not connection.execute(requeue, {"task": task.id, "held": task.lease}).rowcount:
                continue
            lost.append(task.job_id)
            if task.lost_attempts + 1 < MOST_LOST_ATTEMPTS:
                counters.add(connection, "retry", task.kind)
                news.queued[task.lane] += 1
            else:
                transitions.end(connection, task.job_id, Outcome(error=_WORKER_LOST), news)
    return lost, news


def backlog(connection: Connection) -> Sequence[AnyRow]:
    """For each lane with tasks: how many are waiting and running, and the age of the oldest that waits."""
    running = func.count(tasks.c.lease)
    age = clock() - func.min(case((_WAITING, tasks.c.queued_at)))
    figures = (func.count() - running).label("waiting"), running.label("running"), age.label("age")
    return connection.execute(select(tasks.c.lane, *figures).group_by(tasks.c.lane)).all()


_WORKER_LOST = problem(
    500,
    "worker_lost",
    f"The process running this job was lost {MOST_LOST_ATTEMPTS} times, most likely for want of memory. Ask "
    "for less (fewer paths, columns or observations), or have the operator look at the workers' logs.",
)


def _charge(
    connection: Connection, task: Claim, settings: Settings, share: float, seconds: float, news: News
) -> bool:
    """Adds work and time to the job and its root. Past the time limit, fails the root and gives False."""
    values = {"job": task.job_id, "root": task.root_id, "done": share * task.work, "seconds": seconds}
    spent = max(connection.scalars(_CHARGE, {**values, "now": now()}))
    limit, name = settings.time_limit_seconds, "TAILCAST_TIME_LIMIT_SECONDS"
    if task.lane == "quick" and settings.quick_time_limit_seconds < limit:
        limit, name = settings.quick_time_limit_seconds, "TAILCAST_QUICK_TIME_LIMIT_SECONDS"
    if spent <= limit:
        return True
    detail = (
        f"The job was stopped at the limit of {limit:g} seconds of computing ({name}). Ask for less: fewer "
        "refits, paths, columns or models."
    )
    transitions.end(
        connection, task.root_id, Outcome(error=problem(422, "time_limit_exceeded", detail)), news
    )
    return False
