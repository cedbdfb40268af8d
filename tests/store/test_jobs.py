from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import update

from tailcast.errors import InputError
from tailcast_store import datasets, jobs, tables
from tailcast_store.jobs import Idempotency
from tailcast_store.problems import Refusal
from tests.store.helpers import count, dataset, draft, ended, stored, submit


def test_racing_posts_with_one_key_make_one_job(database):
    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(lambda _: submit(database, draft(), idempotency=Idempotency("k", "h")), range(12)))
    assert len(ids) == count(database, tables.jobs) == count(database, tables.tasks) == 1
    assert submit(database, draft(), owner="bob", idempotency=Idempotency("k", "h")) not in ids
    with pytest.raises(InputError, match="another request"):
        submit(database, draft(), idempotency=Idempotency("k", "other"))


def test_a_job_on_a_dataset_that_has_just_gone_leaves_nothing(database):
    inline, gone = dataset(b"new"), dataset(b"gone")
    with pytest.raises(Refusal, match=gone.id):
        submit(database, draft(dataset_ids=[inline.id, gone.id]), inline=[inline])
    assert count(database, tables.jobs) == count(database, tables.datasets) == 0


def test_the_queue_limit_is_for_each_owner_and_lane_and_counts_a_comparison_once(database):
    submit(database, draft("comparison", parts=0, members=[draft(parts=3), draft()]), max_queued=2)
    submit(database, draft(), max_queued=2)
    with pytest.raises(Refusal) as refusal:
        submit(database, draft(), max_queued=2, inline=[dataset(b"x")])
    assert refusal.value.problem["status"] == 429
    assert count(database, tables.datasets) == 0
    submit(database, draft(), owner="bob", max_queued=2)
    submit(database, draft("forecast", lane="quick"), max_queued=2)


def test_what_a_job_rests_on_goes_only_after_it(database):
    data = dataset(b"x")
    fit = submit(database, ended(dataset_ids=[data.id]), inline=[data])
    forecast = submit(database, draft("forecast", job_ids=[fit]))
    removals = [
        (lambda: jobs.remove(database, owner="alice", kind="fit", id=fit), forecast),
        (lambda: datasets.remove(database, owner="alice", id=data.id), fit),
    ]
    for remove, dependent in removals:
        with pytest.raises(Refusal) as refusal:
            remove()
        assert refusal.value.problem["dependents"] == [dependent]
    jobs.remove(database, owner="alice", kind="forecast", id=forecast)
    for remove, _ in removals:
        remove()
    assert [count(database, table) for table in (tables.jobs, tables.datasets, tables.tasks)] == [0, 0, 0]


def test_a_refused_deletion_does_not_cancel(database):
    member = draft()
    submit(database, draft("comparison", parts=0, members=[member]))
    with pytest.raises(Refusal):
        jobs.remove(database, owner="alice", kind="backtest", id=member.id)
    assert stored(database, member.id).status == "queued"


def test_pages_miss_nothing_when_times_tie_and_rows_go(database):
    ids = [submit(database, ended()) for _ in range(7)]
    with database.write() as connection:
        connection.execute(update(tables.jobs).values(created_at=tables.now().replace(microsecond=0)))
    seen, cursor = [], None
    for _ in range(4):
        with database.read() as connection:
            filters = {"owner": "alice", "kind": "fit", "status": None, "label": None}
            rows, cursor = jobs.listing(connection, **filters, cursor=cursor, limit=2)
        seen += [row.id for row in rows]
        jobs.remove(database, owner="alice", kind="fit", id=seen[-1])
    assert cursor is None
    assert seen == sorted(ids, reverse=True)
