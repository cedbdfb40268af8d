"""Names for datasets, and versions that are stored as their changes.

The n-th patch since an upload is stored as all that changed since patch n & (n − 1), which clears n's lowest bit
(Subversion's skip-deltas). So a version is its upload and at most log₂ n + 1 sets of changes, which do not overlap
in time; and half of all versions store their own patch alone.
"""

import functools
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import orjson
from sqlalchemy import Connection, bindparam, select, update

from tailcast.series.patches import overlaid
from tailcast.series.table import Table
from tailcast_store.database import AnyRow, upsert
from tailcast_store.datasets import VISIBLE
from tailcast_store.jobs import Idempotency
from tailcast_store.problems import not_found
from tailcast_store.tables import dataset_names, datasets, patch_keys

_LINK = select(*datasets.c["id", "base_id", "patches", "content"]).where(
    VISIBLE, datasets.c.id == bindparam("id")
)


@dataclass(frozen=True)
class Version:
    """A dataset's stored rows: its upload, then each set of changes up to its own."""

    links: Sequence[AnyRow]

    @functools.cached_property
    def _changes(self) -> list[Table]:
        return [Table.from_bytes(zlib.decompress(link.content)) for link in self.links[1:]]

    def table(self) -> Table:
        upload = Table.from_bytes(self.links[0].content)
        return overlaid(upload, functools.reduce(overlaid, self._changes)) if self._changes else upload

    def next(self, change: Table) -> tuple[str, int, bytes]:
        """The `base_id`, `patches` and `content` of the version that this change makes."""
        count = self.links[-1].patches + 1
        base = [link.patches for link in self.links].index(count & (count - 1))
        since = functools.reduce(overlaid, [*self._changes[base:], change])
        # Compressed for its missing values, which fill all that it spans but does not change.
        return self.links[base].id, count, zlib.compress(since.to_bytes(), 1)


def read(connection: Connection, *, owner: str, id: str) -> Version:
    """A deleted version is read too while it lasts, for a job that came to rest on it at that moment."""
    links: list[AnyRow] = []
    while wanted := links[0].base_id if links else id:
        if (link := connection.execute(_LINK, {"owner": owner, "id": wanted}).first()) is None:
            raise not_found("dataset", id)
        links.insert(0, link)
    return Version(links)


def give_name(connection: Connection, *, owner: str, name: str, id: str) -> None:
    insert = upsert(connection.dialect.name, dataset_names).values(owner=owner, name=name, dataset_id=id)
    connection.execute(
        insert.on_conflict_do_update(index_elements=["owner", "name"], set_={"dataset_id": id})
    )


def move_name(connection: Connection, *, owner: str, name: str, old_id: str, new_id: str) -> bool:
    """False if another patch or upload has moved it first. A version that it leaves falls under retention."""
    names = dataset_names.c
    move = update(dataset_names).where(names.owner == owner, names.name == name, names.dataset_id == old_id)
    if not connection.execute(move.values(dataset_id=new_id)).rowcount:
        return False
    if new_id != old_id:
        left = (datasets.c.id == old_id) & datasets.c.base_id.is_not(None)
        connection.execute(update(datasets).where(left).values(uploaded=False))
    return True


def replayed(connection: Connection, *, owner: str, idempotency: Idempotency) -> dict[str, object] | None:
    """The answer to the patch that was first sent with this key."""
    keyed = (patch_keys.c.owner == owner) & (patch_keys.c.key == idempotency.key)
    first = connection.execute(select(patch_keys).where(keyed)).first()
    if first is None:
        return None
    idempotency.require_same(first.request_hash, first.dataset_id)
    return orjson.loads(first.answer)


def remember(connection: Connection, *, owner: str, idempotency: Idempotency, id: str, answer: bytes) -> None:
    row = {"owner": owner, **vars(idempotency), "dataset_id": id, "answer": answer.decode()}
    connection.execute(patch_keys.insert(), row)
