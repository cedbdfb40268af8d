"""Datasets and finished jobs in memory. Each lasts while a result that rests on it does, and no longer."""

import hashlib
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from tailcast import __version__
from tailcast.errors import Location
from tailcast.operations.problems import Refusal, missing
from tailcast.operations.workspace import Workspace
from tailcast.series.example import example_table
from tailcast.series.table import Table
from tailcast.specs.data import Data

_SAMPLE_ID = "sample"
_IN_USE: WeakValueDictionary[str, "Kept"] = WeakValueDictionary()


@dataclass(eq=False, kw_only=True)
class Kept:
    id: str

    def __reduce__(self) -> tuple[Any, ...]:
        """In another process, it is known by its id too."""
        return _restored, (type(self), vars(self))


@dataclass(eq=False, kw_only=True)
class KeptTable(Kept):
    table: Table


@dataclass(eq=False, kw_only=True)
class KeptJob(Kept):
    """As the database would hold it."""

    kind: str
    label: str | None
    request: str
    result: str | None
    state: bytes | None
    error: str | None = None
    created_at: datetime
    finished_at: datetime
    version: str = __version__
    format_version: int
    rests_on: list[Kept] = field(default_factory=list)

    @property
    def status(self) -> str:
        return "failed" if self.result is None else "succeeded"


KeptT = TypeVar("KeptT", bound=Kept)


class Memory(Workspace):
    """One call's view of all that is in use."""

    def __init__(self) -> None:
        #: What the call has read or made, which must outlast it.
        self.held: dict[str, Kept] = {}

    def hold(self, item: KeptT) -> KeptT:
        """Equal ids are equal things, so the one that is in use already stands."""
        kept: Any = _IN_USE.setdefault(item.id, item)
        self.held[item.id] = kept
        return kept

    def dataset_id(self, reference: str, loc: Location) -> str:
        return self._dataset(reference, loc).id

    def keep(self, table: Table) -> str:
        return self.hold(
            KeptTable(id=f"ds_{hashlib.sha256(table.to_bytes()).hexdigest()[:24]}", table=table)
        ).id

    def table(self, data: Data) -> Table:
        return self._dataset(str(data.dataset_id), ()).table

    def find(self, id: str, *columns: str) -> KeptJob | None:
        found = _IN_USE.get(id)
        return self.hold(found) if isinstance(found, KeptJob) else None

    def not_found(self, noun: str, id: str, loc: Location) -> Refusal:
        cure = (
            "A file must go through tailcast.read"
            if noun == "dataset"
            else "A fit is kept with save and load"
        )
        return missing(
            f"There is no {noun} {id[:60]!r} in this process. Pass the object that an earlier call gave, or keep "
            f"it while you use its id. {cure}, and what a server holds needs tailcast.client.",
            loc,
        )

    def _dataset(self, id: str, loc: Location) -> KeptTable:
        found = KeptTable(id=id, table=example_table()) if id == _SAMPLE_ID else _IN_USE.get(id)
        if not isinstance(found, KeptTable):
            raise self.not_found("dataset", id, loc)
        return self.hold(found)


def _restored(kind: type[Kept], fields: dict[str, Any]) -> Kept:
    return Memory().hold(kind(**fields))
