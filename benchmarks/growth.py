"""What listing and claiming cost with 200,000 jobs, against 2,000. Each ratio must be at most 2."""

import tempfile
from contextlib import ExitStack, closing
from datetime import timedelta
from functools import partial

from benchmarks.timing import interleave, table
from tailcast_store import datasets, jobs, tables, tasks
from tailcast_store.settings import Settings
from tests.servers import Postgres
from tests.store.helpers import migrated

SIZES = (2_000, 200_000)
OWNERS = ("alice", "bob", "carol", "dave")
RARE = 100
BATCH = 10_000


def fill(database, size):
    """Half the jobs wait, each has a dataset, and the few that failed are the oldest."""
    began = tables.now()
    for start in range(0, size, BATCH):
        numbers = range(start, min(start + BATCH, size))
        base = [
            {"id": f"bt_{n:024x}", "owner": OWNERS[n // 2 % 4], "created_at": began + timedelta(seconds=n)}
            for n in numbers
        ]
        statuses = ["failed" if n < RARE else "queued" if n % 2 else "succeeded" for n in numbers]
        job = {
            "kind": "backtest",
            "label": "nightly",
            "version": "0.1.0",
            "format_version": 1,
            "request": "{}",
        }
        job |= {"awaited": 1, "work": 1.0, "work_done": 0.0, "seconds_spent": 0.0}
        task = {
            "lane": "study",
            "final": True,
            "work": 1.0,
            "progress": 0.0,
            "lost_attempts": 0,
            "queued_at": 0.0,
        }
        data = {"uploaded": False, "description": "{}", "content": b"x" * 200}
        waiting = [
            task | {"job_id": row["id"], "root_id": row["id"], "owner": row["owner"], "turn": n}
            for n, row, status in zip(numbers, base, statuses, strict=True)
            if status == "queued"
        ]
        with database.write(durable=False) as connection:
            rows = [job | row | {"status": status} for row, status in zip(base, statuses, strict=True)]
            connection.execute(tables.jobs.insert(), rows)
            connection.execute(tables.datasets.insert(), [data | row for row in base])
            connection.execute(tables.tasks.insert(), waiting)
    if not database.is_sqlite:
        with database.read() as connection:
            connection.exec_driver_sql("ANALYZE")  # As autovacuum would.


def list_jobs(database, status=None, label=None):
    with database.read() as connection:
        wanted = {"owner": "alice", "kind": "backtest", "status": status, "label": label}
        assert len(jobs.listing(connection, **wanted, cursor=None, limit=20)[0]) == 20


def list_datasets(database):
    with database.read() as connection:
        assert len(datasets.listing(connection, owner="alice", cursor=None, limit=20)[0]) == 20


def claim(database, settings=Settings()):  # noqa: B008
    tasks.give_back(database, tasks.claim(database, "study", settings))


def claim_nothing(database, settings=Settings()):  # noqa: B008
    assert tasks.claim(database, "quick", settings) is None


WORK = {
    "List by a rare status": partial(list_jobs, status="failed"),
    "List by a common status": partial(list_jobs, status="queued"),
    "List by a common label": partial(list_jobs, label="nightly"),
    "List datasets": list_datasets,
    "Claim a task and give it back": claim,
    "Find the other lane empty": claim_nothing,
}


def main():
    rows = []
    with ExitStack() as stack:
        postgres = stack.enter_context(closing(Postgres())).start()
        backends = {
            "SQLite": lambda: Settings(data_dir=stack.enter_context(tempfile.TemporaryDirectory())),
            "Postgres": lambda: Settings(database_url=postgres.new_database()),
        }
        for backend, settings in backends.items():
            databases = {size: stack.enter_context(migrated(settings())) for size in SIZES}
            for size, database in databases.items():
                fill(database, size)
            for name, work in WORK.items():
                small, large = interleave(
                    {n: partial(work, each) for n, each in databases.items()}, 9
                ).values()
                rows.append((backend, name, 1000 * small, 1000 * large, large / small))
    table("Growth", ("Database", "Work", "ms at 2,000", "ms at 200,000", "Ratio"), rows)
    if max(row[-1] for row in rows) > 2:
        raise SystemExit("A cost grows with the number of jobs.")


if __name__ == "__main__":
    main()
