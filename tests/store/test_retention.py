from datetime import timedelta

from sqlalchemy import select, update

from tailcast_store import datasets, retention, tables
from tests.store.helpers import dataset, draft, ended, submit


def test_only_what_is_old_ended_and_unneeded_goes(database):
    needed, unneeded, queued_for, uploaded = (*map(dataset, (b"a", b"b", b"c")), dataset(b"d", uploaded=True))
    with database.write() as connection:
        datasets.add(connection, uploaded)
    fit_in_use = submit(database, ended(dataset_ids=[needed.id]), inline=[needed])
    old_fit = submit(database, ended(dataset_ids=[unneeded.id]), inline=[unneeded])
    submit(database, ended("forecast", job_ids=[old_fit]))
    queued = submit(database, draft(dataset_ids=[queued_for.id]), inline=[queued_for])
    long_ago = tables.now() - timedelta(days=31)
    with database.write() as connection:
        for table in (tables.jobs, tables.datasets):
            connection.execute(update(table).values(created_at=long_ago))
        connection.execute(update(tables.jobs).where(tables.jobs.c.id != queued).values(finished_at=long_ago))
    recent = submit(database, ended("forecast", job_ids=[fit_in_use]))

    assert retention.remove_old(database, 32) == 0
    while retention.remove_old(database, 30):
        pass

    with database.read() as connection:
        assert set(connection.scalars(select(tables.jobs.c.id))) == {fit_in_use, queued, recent}
        assert set(connection.scalars(select(tables.datasets.c.id))) == {
            needed.id,
            queued_for.id,
            uploaded.id,
        }
