import json
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from sqlalchemy import update

from tailcast.operations.drafts import Outcome
from tailcast_store import counters, jobs, tables, tasks
from tailcast_store.settings import Settings
from tests.store.helpers import DONE, count, draft, stored, submit

SETTINGS = Settings()
FAILED = Outcome(error={"code": "no_variation"})


def claim(database, lane="study"):
    return tasks.claim(database, lane, SETTINGS)


def finish(database, task, output=None, settings=SETTINGS, seconds=0.1):
    output = output or (DONE if task.final else str(task.part_start).encode())
    return tasks.finish(database, task, settings, output, seconds=seconds)


def expire(database):
    with database.write() as connection:
        connection.execute(
            update(tables.tasks).where(tables.tasks.c.lease.is_not(None)).values(lease_until=0)
        )
    return tasks.recover(database)


def endings(database):
    with database.read() as connection:
        totals = Counter()
        for row in counters.totals(connection):
            totals[row.kind, row.event] += row.total
    return totals


def test_a_task_is_claimed_once_and_only_in_its_lane(database):
    id = submit(database, draft("fit", lane="quick"))
    assert claim(database, "study") is None
    task = claim(database, "quick")
    assert claim(database, "quick") is None
    assert stored(database, id).status == "running"
    assert finish(database, task).ended == [id]
    assert finish(database, task, FAILED).ended == []
    job = stored(database, id)
    assert (job.status, job.result, job.error) == ("succeeded", DONE.result, None)
    assert job.created_at <= job.started_at <= job.finished_at
    assert endings(database) == {("fit", "succeeded"): 1}


def test_a_live_lease_is_left_alone_and_a_lost_one_cannot_write(database):
    id = submit(database, draft())
    first = claim(database)
    assert tasks.recover(database)[0] == []
    assert expire(database)[1].queued == {"study": 1}
    second = claim(database)
    assert not tasks.renew(database, first, SETTINGS, progress=0.5, seconds=1)[0]
    finish(database, first, FAILED)
    assert stored(database, id).status == "running"
    finish(database, second)
    assert stored(database, id).status == "succeeded"


def test_the_third_lost_attempt_fails_the_job_but_handing_back_is_free(database):
    id = submit(database, draft())
    for _ in range(5):
        tasks.give_back(database, claim(database))
    for status in ("running", "running", "failed"):
        claim(database)
        expire(database)
        assert stored(database, id).status == status
    assert json.loads(stored(database, id).error)["code"] == "worker_lost"
    assert endings(database) == {("backtest", "retry"): 2, ("backtest", "failed"): 1}
    assert claim(database) is None


def test_the_last_part_queues_the_assembly_with_parts_in_order(database):
    id = submit(database, draft(parts=3))
    claimed = [claim(database) for _ in range(3)]
    assert [task.others_waiting for task in claimed] == [True, True, False]
    assert [finish(database, task).queued for task in claimed[::-1]] == [{}, {}, {"study": 1}]
    with database.read() as connection:
        assert list(tasks.stored_parts(connection, id)) == [b"0", b"10", b"20"]
    last = claim(database)
    assert last.final
    assert last.part_start is None
    finish(database, last)
    assert count(database, tables.parts) == count(database, tables.tasks) == 0


def test_progress_is_not_counted_twice_after_a_retry(database):
    id = submit(database, draft(parts=2))
    tasks.renew(database, claim(database), SETTINGS, progress=0.75, seconds=1)
    expire(database)
    again = claim(database)
    tasks.renew(database, again, SETTINGS, progress=0.25, seconds=1)
    assert stored(database, id).work_done == 0.75
    finish(database, again)
    assert stored(database, id).work_done == 1.0


def test_a_comparison_goes_on_past_members_that_fail_or_are_cancelled(database):
    members = [draft(parts=2), draft(), draft(), draft(parts=0, outcome=FAILED)]
    id = submit(database, draft("comparison", parts=0, members=members))
    finish(database, claim(database), FAILED)
    jobs.cancel(database, owner="alice", kind="backtest", id=members[1].id)
    assert stored(database, id).work_done == 3
    finish(database, claim(database))
    assert [stored(database, job.id).status for job in members] == [
        "failed",
        "cancelled",
        "succeeded",
        "failed",
    ]
    assert claim(database).job_id == id
    with database.read() as connection:
        assert jobs.rested_on(connection, job_id=id) == [job.id for job in members]


def test_the_time_limit_is_on_the_sum_over_a_comparisons_tasks(database):
    members = [draft(parts=2), draft()]
    id = submit(database, draft("comparison", parts=0, members=members))
    limited = Settings(time_limit_seconds=10)
    finish(database, claim(database), settings=limited, seconds=6)
    task = claim(database)
    assert tasks.renew(database, task, limited, progress=0, seconds=3)[0]
    assert not tasks.renew(database, task, limited, progress=0, seconds=3)[0]
    assert json.loads(stored(database, id).error)["code"] == "time_limit_exceeded"
    assert [stored(database, job.id).status for job in members] == ["cancelled"] * 2
    assert count(database, tables.parts) == count(database, tables.tasks) == 0


def test_owners_share_the_processes_whatever_they_have_queued(database):
    for _ in range(5):
        submit(database, draft(parts=10))
    submit(database, draft(parts=10), owner="bob")
    assert Counter(claim(database).owner for _ in range(6)) == {"alice": 3, "bob": 3}


def test_one_owners_small_job_does_not_wait_for_her_study(database):
    submit(database, draft(parts=50))
    for _ in range(5):
        finish(database, claim(database))
    small = submit(database, draft())
    assert small in [claim(database).job_id for _ in range(3)]


@pytest.mark.parametrize("seed", [0, 1])
def test_racing_workers_and_cancellations_end_every_job_exactly_once(database, seed):
    studies = [draft("comparison", parts=0, members=[draft(parts=n) for n in (1, 2, 3)]) for _ in range(8)]
    for study in studies:
        submit(database, study)

    def work(number):
        draw = random.Random(10 * seed + number)
        while task := claim(database):
            if draw.random() < 0.1:
                victim = draw.choice([*(study := draw.choice(studies)).members, study])
                jobs.cancel(database, owner="alice", kind=victim.kind, id=victim.id)
            tasks.renew(database, task, SETTINGS, progress=0.5, seconds=0.1)
            finish(database, replace(task, lease="another's"))
            finish(database, task, FAILED if draw.random() < 0.1 else None)

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(6)))
    work(6)
    everything = [job for study in studies for job in (study, *study.members)]
    assert endings(database) == Counter((job.kind, stored(database, job.id).status) for job in everything)
    assert count(database, tables.parts) == count(database, tables.tasks) == 0
