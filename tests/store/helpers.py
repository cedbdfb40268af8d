from contextlib import closing, contextmanager

from sqlalchemy import func, select

from tailcast.operations.drafts import Draft, Outcome, Step, new_id
from tailcast_store import jobs, schema
from tailcast_store.database import Database
from tailcast_store.datasets import NewDataset, content_id
from tailcast_store.settings import Settings

DONE = Outcome(result='{"answer":42}')


def settings_for(backend, request):
    """Of an empty database."""
    if backend == "postgres":
        return Settings(database_url=request.getfixturevalue("postgres").new_database())
    return Settings(data_dir=request.getfixturevalue("tmp_path_factory").mktemp("sqlite"))


@contextmanager
def migrated(settings):
    with closing(Database(settings)) as database:
        schema.migrate(database)
        yield database


def draft(kind="backtest", parts=1, label=None, **more):
    steps = [Step(1.0, 10 * n, 10 * n + 10) for n in range(parts)]
    return Draft(new_id("job"), kind, "{}", label, 1, steps=steps, **more)


def ended(kind="fit", **more):
    return draft(kind, parts=0, outcome=DONE, **more)


def dataset(content, owner="alice", uploaded=False):
    return NewDataset(content_id(owner, content), owner, content, {}, uploaded)


def submit(database, job, owner="alice", max_queued=1000, **more):
    return jobs.submit(database, job, owner=owner, max_queued=max_queued, **more).id


def stored(database, id, owner="alice"):
    with database.read() as connection:
        return jobs.find(connection, owner=owner, id=id)


def count(database, table):
    with database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))
