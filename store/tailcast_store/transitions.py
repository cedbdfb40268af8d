"""The job state machine: how a job enters the tables, and how it ends.

Whoever changes a job, its members or their tasks first locks the row of the root job. Only a claim goes the
other way, and it never waits for a lock, so nothing deadlocks.
"""

import itertools
from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, Literal

import orjson
from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from tailcast import __version__
from tailcast.operations.drafts import Draft, Outcome, Step
from tailcast_store import counters, history
from tailcast_store.database import clock
from tailcast_store.datasets import SAMPLE_ID
from tailcast_store.tables import ACTIVE, Lane, Moment, dependencies, jobs, now, parts, tasks

IS_ACTIVE = (jobs.c.status == ACTIVE[0]) | (jobs.c.status == ACTIVE[1])
THE_JOB = jobs.c.id == bindparam("job")
STARTED_AT = func.coalesce(jobs.c.started_at, bindparam("now", type_=Moment))

_LOCK = select(jobs.c.status).where(THE_JOB).with_for_update(key_share=True)
_INSERT_JOBS = insert(jobs)
_INSERT_DEPENDENCIES = insert(dependencies).inline()
_INSERT_TASKS = insert(tasks).values(queued_at=clock(), progress=0.0, lost_attempts=0).inline()
_END = (
    update(jobs)
    .where(THE_JOB, IS_ACTIVE)
    .values(
        seconds_spent=jobs.c.seconds_spent + bindparam("seconds"),
        format_version=func.coalesce(bindparam("format"), jobs.c.format_version),
        version=__version__,
    )
    .returning(
        *jobs.c[
            "kind",
            "owner",
            "parent_id",
            "seconds_spent",
            "work",
            "work_done",
            "awaited",
            "label",
            "created_at",
        ]
    )
)
_SUCCEED = _END.values(started_at=STARTED_AT)
_COUNT_DOWN = (
    update(jobs)
    .where(THE_JOB, IS_ACTIVE)
    .values(
        awaited=jobs.c.awaited - 1,
        work_done=jobs.c.work_done + bindparam("done"),
        seconds_spent=jobs.c.seconds_spent + bindparam("seconds"),
    )
    .returning(jobs.c.awaited, jobs.c.owner, jobs.c.parent_id)
)
_FRONT = select(func.min(tasks.c.turn)).where(tasks.c.lane == "study", tasks.c.owner == bindparam("owner"))
_DROP_PARTS = delete(parts).where(parts.c.job_id == bindparam("job"))


@dataclass
class News:
    """What to tell others once a transaction has committed."""

    ended: list[str] = field(default_factory=list)
    #: How many tasks have come to wait in each lane.
    queued: Counter[Lane] = field(default_factory=Counter)


def lock(connection: Connection, root_id: str) -> None:
    connection.execute(_LOCK, {"job": root_id})


def enter(
    connection: Connection, draft: Draft, *, owner: str, turn: int = 0, **columns: str | None
) -> dict[str, Any]:
    """Stores a job and its members, and gives its row. Turns make an owner's studies interleave."""
    family = [draft, *draft.members]
    rows = [_job_row(job, owner) | dict.fromkeys(columns) | {"parent_id": draft.id} for job in family]
    rows[0] |= {**columns, "parent_id": None}
    connection.execute(_INSERT_JOBS, rows)
    if links := [link for job in family for link in _links(job)]:
        connection.execute(_INSERT_DEPENDENCIES, links)
    turns = itertools.count(turn)
    queued = [
        _task_row(job.id, draft.id, owner, job.lane, next(turns), step, final=len(job.steps) == 1)
        for job in family
        for step in job.steps
    ]
    if queued:
        connection.execute(_INSERT_TASKS, queued)
    for job in family:
        if job.outcome is not None:
            counters.add(connection, _status(job.outcome), job.kind, seconds=job.seconds_spent)
    return rows[0]


def end(connection: Connection, job_id: str, outcome: Outcome, news: News, *, seconds: float = 0.0) -> None:
    """Ends a job if it is active. An outcome with neither result nor error cancels it."""
    status, moment = _status(outcome), now()
    values = {"job": job_id, "seconds": seconds, "format": outcome.format_version, "finished_at": moment}
    values |= _outcome_columns(outcome)
    succeeded = status == "succeeded"
    job = connection.execute(
        *((_SUCCEED, {**values, "now": moment}) if succeeded else (_END, values))
    ).first()
    if job is None:
        return
    news.ended.append(job_id)
    if not succeeded:
        connection.execute(delete(tasks).where((tasks.c.job_id == job_id) | (tasks.c.root_id == job_id)))
        _cancel_members(connection, job_id, news)
    if not succeeded or job.awaited == 0:  # Otherwise it was of one step, and has no parts.
        connection.execute(_DROP_PARTS, {"job": job_id})
    if outcome.by_product is not None:
        enter(connection, outcome.by_product, owner=job.owner)
        link = {"job_id": job_id, "on_dataset_id": None, "on_job_id": outcome.by_product.id}
        connection.execute(_INSERT_DEPENDENCIES, link)
    if outcome.history is not None:
        about = {"owner": job.owner, "label": job.label, "sent_at": job.created_at}
        history.record(connection, outcome.history, run_id=job_id, **about)
    if job.parent_id is not None:
        count_down(connection, job.parent_id, news, done=job.work - job.work_done, seconds=seconds)
    if outcome.failed_fits:
        counters.add(connection, "failed_fit", job.kind, count=outcome.failed_fits)
    counters.add(connection, status, job.kind, seconds=job.seconds_spent)


def count_down(
    connection: Connection, job_id: str, news: News, *, done: float = 0, seconds: float = 0
) -> None:
    """One part or member fewer to wait for. After the last, the job's final task goes to the front."""
    job = connection.execute(_COUNT_DOWN, {"job": job_id, "done": done, "seconds": seconds}).first()
    if job is not None and job.awaited == 0:
        turn = (connection.scalar(_FRONT, {"owner": job.owner}) or 0) - 1
        row = _task_row(job_id, job.parent_id or job_id, job.owner, "study", turn, Step(0.0), final=True)
        connection.execute(_INSERT_TASKS, row)
        news.queued["study"] += 1


def _cancel_members(connection: Connection, parent_id: str, news: News) -> None:
    is_member = jobs.c.parent_id == parent_id
    cancel = update(jobs).where(is_member, IS_ACTIVE).values(status="cancelled", finished_at=now())
    if cancelled := connection.execute(cancel.returning(jobs.c.id, jobs.c.kind)).all():
        connection.execute(delete(parts).where(parts.c.job_id.in_(select(jobs.c.id).where(is_member))))
        for kind, count in Counter(job.kind for job in cancelled).items():
            counters.add(connection, "cancelled", kind, count=count)
        news.ended.extend(job.id for job in cancelled)


def _status(outcome: Outcome) -> Literal["succeeded", "failed", "cancelled"]:
    return "succeeded" if outcome.result is not None else "failed" if outcome.error else "cancelled"


def _outcome_columns(outcome: Outcome) -> dict[str, Any]:
    error = orjson.dumps(outcome.error).decode() if outcome.error else None
    return {"status": _status(outcome), "result": outcome.result, "state": outcome.state, "error": error}


def _job_row(job: Draft, owner: str) -> dict[str, Any]:
    moment = now()
    began = moment - timedelta(seconds=job.seconds_spent)
    row = {
        **{name: getattr(job, name) for name in ("id", "kind", "label", "request", "format_version", "work")},
        **_outcome_columns(job.outcome or Outcome()),
        "owner": owner,
        "created_at": began,
        "version": __version__,
        "awaited": len(job.steps) + sum(member.outcome is None for member in job.members),
        "work_done": 0.0,
        "seconds_spent": job.seconds_spent,
    }
    if job.outcome is None:
        return row | {"status": "queued", "started_at": None, "finished_at": None}
    return row | {"started_at": began, "finished_at": moment}


def _links(job: Draft) -> list[dict[str, str | None]]:
    targets: list[tuple[str | None, str | None]] = [(id, None) for id in {*job.dataset_ids} - {SAMPLE_ID}]
    targets += [(None, id) for id in (*job.job_ids, *(member.id for member in job.members))]
    return [{"job_id": job.id, "on_dataset_id": dataset, "on_job_id": other} for dataset, other in targets]


def _task_row(
    job_id: str, root_id: str, owner: str, lane: Lane, turn: int, step: Step, *, final: bool
) -> dict[str, Any]:
    place = {"job_id": job_id, "root_id": root_id, "owner": owner, "lane": lane, "turn": turn}
    return {**place, **vars(step), "final": final}
