import numpy as np
import pytest
from sqlalchemy import func, select

from tailcast.series.patches import overlaid
from tailcast.series.table import Table
from tailcast_store import datasets, retention, tables, versions
from tailcast_store.datasets import NewDataset, content_id
from tests.store.helpers import count, ended, submit

DAYS = tuple(np.busday_offset("2000-01-03", np.arange(1100)).astype(str).tolist())
MATRIX = np.random.default_rng(0).random((1100, 30))
COLUMNS = tuple(f"stock {number}" for number in range(30))


def rows(start, stop):
    return Table("prices", COLUMNS, MATRIX[start:stop], DAYS[start:stop])


def read(database, id):
    with database.read() as connection:
        return versions.read(connection, owner="alice", id=id)


@pytest.fixture
def ids(database):
    """An upload of 1,000 days under a name, and its version after each of 40 evenings."""
    made = [content_id("alice", rows(0, 1000).to_bytes())]
    with database.write() as connection:
        datasets.add(connection, NewDataset(made[0], "alice", rows(0, 1000).to_bytes(), {}, True))
        versions.give_name(connection, owner="alice", name="eod", id=made[0])
    for day in range(1000, 1040):
        version = read(database, made[-1])
        made.append(content_id("alice", overlaid(version.table(), rows(day, day + 1)).to_bytes()))
        base_id, patches, content = version.next(rows(day, day + 1))
        with database.write() as connection:
            datasets.add(connection, NewDataset(made[-1], "alice", content, {}, True, base_id, patches))
            assert versions.move_name(connection, owner="alice", name="eod", old_id=made[-2], new_id=made[-1])
    return made


def test_a_version_is_few_rows_and_stores_little(database, ids):
    for evenings, id in enumerate(ids):
        version = read(database, id)
        assert version.table().to_bytes() == rows(0, 1000 + evenings).to_bytes()
        assert len(version.links) == 1 + evenings.bit_count()
    with database.read() as connection:
        patched = connection.scalar(
            select(func.sum(func.length(tables.datasets.c.content))).where(tables.datasets.c.patches > 0)
        )
    assert patched < len(rows(0, 1000).to_bytes()) / 4


def test_retention_keeps_the_upload_the_name_and_what_a_job_rests_on(database, ids):
    job = ended(dataset_ids=[ids[23]])
    submit(database, job)
    with database.write() as connection:
        connection.execute(tables.jobs.update().values(finished_at=None))
    while retention.remove_old(database, 0):
        pass
    with database.read() as connection:
        left = set(connection.scalars(select(tables.datasets.c.id)))
    assert left == {ids[evenings] for evenings in (0, 16, 20, 22, 23, 32, 40)}
    for evenings in (23, 40):
        assert read(database, ids[evenings]).table().to_bytes() == rows(0, 1000 + evenings).to_bytes()


def test_nothing_is_left_once_every_version_is_deleted(database, ids):
    for id in np.random.default_rng(0).permutation(ids).tolist():
        assert read(database, id).table().dates[-1] == DAYS[999 + ids.index(id)]
        datasets.remove(database, owner="alice", id=id)
    assert (count(database, tables.datasets), count(database, tables.dataset_names)) == (0, 0)
