"""Reading what jobs rest on. Datasets and finished jobs never change, so each process keeps the latest."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from cachetools import LRUCache

from tailcast.errors import Location
from tailcast.operations.problems import Refusal
from tailcast.operations.workspace import Workspace
from tailcast.series.table import Table
from tailcast.specs.data import Data
from tailcast.specs.limits import MIB
from tailcast_store import datasets, jobs
from tailcast_store.database import AnyRow, Database
from tailcast_store.problems import not_found

T = TypeVar("T")

_CACHE_BYTES = 32 * MIB
# Python objects take several times the room of their stored form.
_BYTES_PER_DATE = 70


class Inputs:
    """What it gives may since have been deleted. If so, the store refuses a job that would rest on it."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._cache: LRUCache[tuple[str, str], tuple[Any, int]] = LRUCache(_CACHE_BYTES, lambda kept: kept[1])
        self._lock = threading.Lock()

    def cached(self, owner: str, key: str, load: Callable[[], tuple[T, int]]) -> T:
        with self._lock:
            kept = self._cache.get((owner, key))
        if kept is None:
            kept = load()
            if kept[1] <= _CACHE_BYTES:
                with self._lock:
                    self._cache[owner, key] = kept
        return kept[0]


class Stored(Workspace):
    """One owner's datasets and jobs in the database, for one request or task."""

    def __init__(self, inputs: Inputs, owner: str) -> None:
        self._inputs, self._read, self._owner = inputs, inputs.database.read, owner
        #: By id, the inline data that is yet to be stored.
        self.inline: dict[str, Table] = {}

    def dataset_id(self, reference: str, loc: Location) -> str:
        with self._read() as connection:
            return datasets.get(connection, owner=self._owner, id=reference, loc=loc).id

    def keep(self, table: Table) -> str:
        id = datasets.content_id(self._owner, table.to_bytes())
        self.inline[id] = table
        return id

    def table(self, data: Data) -> Table:
        id = str(data.dataset_id)

        def load() -> tuple[Table, int]:
            with self._read() as connection:
                table = Table.from_bytes(datasets.content(connection, owner=self._owner, id=id))
            return table, table.matrix.nbytes + _BYTES_PER_DATE * len(table.dates or ()) + 2000

        return self.inline.get(id) or self.cached(id, load)

    def find(self, id: str, *columns: str) -> AnyRow | None:
        with self._read() as connection:
            return jobs.find(connection, owner=self._owner, id=id, columns=("id", "kind", "status", *columns))

    def not_found(self, noun: str, id: str, loc: Location) -> Refusal:
        return not_found(noun, id, loc)

    def cached(self, key: str, load: Callable[[], tuple[T, int]]) -> T:
        return self._inputs.cached(self._owner, key, load)
