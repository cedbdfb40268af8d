"""Tables on their way into the store."""

from collections.abc import Sequence

from tailcast.operations.datasets import describe
from tailcast.series.example import example_table
from tailcast.series.table import Table
from tailcast.specs.base import Notice
from tailcast_store import datasets
from tailcast_store.database import Database
from tailcast_store.datasets import EVERYONE, SAMPLE_ID, NewDataset
from tailcast_store.problems import Refusal

_SAMPLE_NOTE = "Simulated daily returns of four assets that do not exist, for trying the service."


def new_dataset(
    table: Table,
    owner: str,
    *,
    uploaded: bool,
    notes: Sequence[str] = (),
    warnings: Sequence[Notice] = (),
) -> NewDataset:
    content = table.to_bytes()
    id = SAMPLE_ID if owner == EVERYONE else datasets.content_id(owner, content)
    return NewDataset(id, owner, content, describe(table, notes, warnings), uploaded)


def ensure_sample(database: Database) -> None:
    """It is stored like any other, so that no later release can change the data under a fit."""
    try:
        with database.read() as connection:
            datasets.get(connection, owner=EVERYONE, id=SAMPLE_ID)
    except Refusal:
        sample = new_dataset(example_table(), EVERYONE, uploaded=True, notes=[_SAMPLE_NOTE])
        with database.write() as connection:
            datasets.add(connection, sample)
