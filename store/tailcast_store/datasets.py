"""Datasets: stored once for each owner and content, and never changed."""

import functools
import hashlib
import re
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, Executable, bindparam, delete, select

from tailcast.errors import Location
from tailcast_store.database import AnyRow, Database, upsert
from tailcast_store.dependencies import require_unused
from tailcast_store.paging import Page, page
from tailcast_store.problems import Refusal, not_found
from tailcast_store.tables import datasets, dependencies, now

SAMPLE_ID = "sample"
#: The owner of what every caller may read. No key can have this name.
EVERYONE = ""

_ID = re.compile(rf"ds_[0-9a-f]{{24}}|{SAMPLE_ID}")
_VISIBLE = (datasets.c.owner == bindparam("owner")) | (datasets.c.owner == EVERYONE)
_DESCRIBED = select(datasets.c.id, datasets.c.created_at, datasets.c.description)
_GET = _DESCRIBED.where(_VISIBLE, datasets.c.id == bindparam("id"))
_CONTENT = select(datasets.c.content).where(_VISIBLE, datasets.c.id == bindparam("id"))


@dataclass(frozen=True)
class NewDataset:
    id: str
    owner: str
    content: bytes
    description: dict[str, Any]
    uploaded: bool


def content_id(owner: str, content: bytes) -> str:
    digest = hashlib.sha256(owner.encode() + b"\0")
    digest.update(content)
    return f"ds_{digest.hexdigest()[:24]}"


@functools.cache
def _adding(dialect: str, replace: bool) -> Executable:
    insert = upsert(dialect, datasets)
    if not replace:
        return insert.on_conflict_do_nothing()
    latest = {name: insert.excluded[name] for name in ("uploaded", "description")}
    return insert.on_conflict_do_update(index_elements=["id"], set_=latest)


def add(connection: Connection, dataset: NewDataset) -> None:
    """Keeps content that is already there. An upload replaces its notes, and exempts it from retention."""
    row = {**vars(dataset), "description": orjson.dumps(dataset.description).decode(), "created_at": now()}
    connection.execute(_adding(connection.dialect.name, dataset.uploaded and dataset.id != SAMPLE_ID), row)


def get(connection: Connection, *, owner: str, id: str, loc: Location = ()) -> AnyRow:
    return _find(connection, _GET, owner, id, loc)


def content(connection: Connection, *, owner: str, id: str) -> bytes:
    return _find(connection, _CONTENT, owner, id, ()).content


def listing(connection: Connection, *, owner: str, cursor: str | None, limit: int) -> Page:
    own, shared = _DESCRIBED.where(datasets.c.owner == owner), _DESCRIBED.where(datasets.c.id == SAMPLE_ID)
    return page(connection, datasets, own, shared, cursor=cursor, limit=limit)


def remove(database: Database, *, owner: str, id: str) -> None:
    if id == SAMPLE_ID:
        raise Refusal(409, "sample_is_permanent", "The sample dataset always exists, and cannot be deleted.")
    with database.write() as connection:
        # The lock holds off a job that would come to rest on it between the check and the deletion.
        _find(connection, _GET.with_for_update(), owner, id, ())
        require_unused(connection, dependencies.c.on_dataset_id, id)
        connection.execute(delete(datasets).where(datasets.c.id == id))


def _find(connection: Connection, query: Executable, owner: str, id: str, loc: Location) -> AnyRow:
    row = connection.execute(query, {"owner": owner, "id": id}).first() if _ID.fullmatch(id) else None
    if row is None:
        raise not_found("dataset", id, loc)
    return row
