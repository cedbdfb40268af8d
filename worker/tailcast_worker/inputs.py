"""Reading what jobs rest on. Datasets and finished jobs never change, so each process keeps the latest."""

import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

from cachetools import LRUCache

from tailcast.errors import Location
from tailcast.operations.problems import Refusal
from tailcast.operations.workspace import Workspace
from tailcast.series.table import Table
from tailcast.specs.data import Data
from tailcast.specs.limits import MIB
from tailcast_store import datasets, jobs, versions
from tailcast_store.database import AnyRow, Database
from tailcast_store.problems import not_found

T = TypeVar("T")

_CACHE_BYTES = 32 * MIB
# Python objects take several times the room of their stored form.
_BYTES_PER_DATE = 70


class Cache:
    """The latest used, within a bound. A thing that is larger than the bound is loaded every time."""

    def __init__(self, most_bytes: int, *, one_load_at_a_time: bool = False) -> None:
        self._kept: LRUCache[tuple[str, str], tuple[Any, int]] = LRUCache(most_bytes, lambda kept: kept[1])
        self._lock = threading.Lock()
        self._loading = threading.Lock() if one_load_at_a_time else nullcontext()

    def get(self, owner: str, key: str, load: Callable[[], tuple[T, int]]) -> T:
        if (kept := self._find(owner, key)) is None:
            with self._loading:
                kept = self._find(owner, key) or load()
                if kept[1] <= self._kept.maxsize:
                    with self._lock:
                        self._kept[owner, key] = kept
        return kept[0]

    def _find(self, owner: str, key: str) -> tuple[Any, int] | None:
        with self._lock:
            return self._kept.get((owner, key))


class Inputs:
    """What it gives may since have been deleted. If so, the store refuses a job that would rest on it."""

    def __init__(self, database: Database, scenario_bytes: int = 0) -> None:
        self.database = database
        self.cache = Cache(_CACHE_BYTES)
        # Many requests that each made their own scenarios would pass the bound many times over.
        self.scenarios = Cache(scenario_bytes, one_load_at_a_time=True)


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
                version = versions.read(connection, owner=self._owner, id=id)
            table = version.table()
            return table, table.matrix.nbytes + _BYTES_PER_DATE * len(table.dates or ()) + 2000

        return self.inline.get(id) or self.cached(id, load)

    def find(self, id: str, *columns: str) -> AnyRow | None:
        with self._read() as connection:
            return jobs.find(connection, owner=self._owner, id=id, columns=("id", "kind", "status", *columns))

    def not_found(self, noun: str, id: str, loc: Location) -> Refusal:
        return not_found(noun, id, loc)

    def cached(self, key: str, load: Callable[[], tuple[T, int]]) -> T:
        return self._inputs.cache.get(self._owner, key, load)

    def cached_scenarios(self, key: str, load: Callable[[], tuple[T, int]]) -> T:
        return self._inputs.scenarios.get(self._owner, key, load)
