"""Datasets: stored once for each owner and content, and never changed."""

import functools
import hashlib
import re
from dataclasses import dataclass
from typing import Any

import orjson
from sqlalchemy import Connection, Executable, bindparam, delete, exists, func, select, update

from tailcast.errors import Location
from tailcast_store.database import AnyRow, Database, upsert
from tailcast_store.dependencies import require_unused
from tailcast_store.paging import Page, page
from tailcast_store.problems import Refusal, not_found
from tailcast_store.tables import dataset_names, datasets, dependencies, history_days, now

SAMPLE_ID = "sample"
#: The owner of what every caller may read. No key can have this name.
EVERYONE = ""

#: No name can pass for an id, of a dataset or of a job.
NAME = re.compile(rf"(?!{SAMPLE_ID}$|[a-z]{{2,3}}_[0-9a-f]{{24}}$)[A-Za-z0-9][A-Za-z0-9_.-]{{0,63}}")
VISIBLE = (datasets.c.owner == bindparam("owner")) | (datasets.c.owner == EVERYONE)
_later = datasets.alias("later")
IS_A_BASE = exists().where(_later.c.base_id == datasets.c.id)
HAS_A_JOB = exists().where(dependencies.c.on_dataset_id == datasets.c.id)
IN_A_HISTORY = exists().where(history_days.c.dataset_id == datasets.c.id)
HAS_A_NAME = exists().where(dataset_names.c.dataset_id == datasets.c.id)

_ID = re.compile(rf"ds_[0-9a-f]{{24}}|{SAMPLE_ID}")
_THE_DATASET = datasets.c.id == bindparam("dataset")
_ITS_NAMES = (dataset_names.c.dataset_id == datasets.c.id) & (dataset_names.c.owner == bindparam("owner"))
_SHOWN = select(*datasets.c["id", "created_at", "description"]).where(VISIBLE, ~datasets.c.deleted)
_DESCRIBED = _SHOWN.add_columns(
    select(func.min(dataset_names.c.name)).where(_ITS_NAMES).scalar_subquery().label("name")
)
_BY_ID = _DESCRIBED.where(_THE_DATASET)
_BY_NAME = _SHOWN.add_columns(dataset_names.c.name).where(
    _ITS_NAMES, dataset_names.c.name == bindparam("dataset")
)
_RESTORE = update(datasets).where(_THE_DATASET, datasets.c.deleted).values(deleted=False)
_DROP = (
    delete(datasets)
    .where(_THE_DATASET, datasets.c.deleted, ~IS_A_BASE, ~HAS_A_JOB, ~IN_A_HISTORY)
    .returning(datasets.c.base_id)
)


@dataclass(frozen=True)
class NewDataset:
    id: str
    owner: str
    content: bytes
    description: dict[str, Any]
    uploaded: bool
    base_id: str | None = None
    patches: int = 0


def content_id(owner: str, content: bytes) -> str:
    digest = hashlib.sha256(owner.encode() + b"\0")
    digest.update(content)
    return f"ds_{digest.hexdigest()[:24]}"


@functools.cache
def _adding(dialect: str, replace: bool) -> Executable:
    insert = upsert(dialect, datasets)
    if not replace:
        return insert.on_conflict_do_nothing().returning(datasets.c.id)
    latest = {name: insert.excluded[name] for name in ("uploaded", "description", "deleted")}
    return insert.on_conflict_do_update(index_elements=["id"], set_=latest).returning(datasets.c.id)


def add(connection: Connection, dataset: NewDataset) -> None:
    """Keeps content that is already there. An upload replaces its notes, and exempts it from retention."""
    row = {**vars(dataset), "description": orjson.dumps(dataset.description).decode(), "created_at": now()}
    replace = dataset.uploaded and dataset.id != SAMPLE_ID
    added = connection.execute(_adding(connection.dialect.name, replace), row | {"deleted": False}).first()
    if added is None:
        connection.execute(_RESTORE, {"dataset": dataset.id})


def get(connection: Connection, *, owner: str, id: str, loc: Location = ()) -> AnyRow:
    """By its id or by a name."""
    query = _BY_ID if _ID.fullmatch(id) else _BY_NAME if NAME.fullmatch(id) else None
    row = None if query is None else connection.execute(query, {"owner": owner, "dataset": id}).first()
    if row is None:
        raise not_found("dataset", id, loc)
    return row


def listing(connection: Connection, *, owner: str, cursor: str | None, limit: int) -> Page:
    described = _DESCRIBED.params(owner=owner)
    own, shared = described.where(datasets.c.owner == owner), described.where(datasets.c.id == SAMPLE_ID)
    return page(connection, datasets, own, shared, cursor=cursor, limit=limit)


def remove(database: Database, *, owner: str, id: str) -> None:
    if id == SAMPLE_ID:
        raise Refusal(409, "sample_is_permanent", "The sample dataset always exists, and cannot be deleted.")
    names = dataset_names.c
    with database.write() as connection:
        found = get(connection, owner=owner, id=id).id
        if found != id:
            # By this name's own row, which a patch may have moved on since.
            dropped = delete(dataset_names).where(names.owner == owner, names.name == id)
            found = connection.scalar(dropped.returning(names.dataset_id)) or found
            if found == SAMPLE_ID or connection.scalar(select(exists().where(names.dataset_id == found))):
                return  # It is another name's too.
        connection.execute(delete(dataset_names).where(names.dataset_id == found))
        # The lock holds off a job or a patch that would come to rest on it between the check and the deletion.
        connection.execute(select(datasets.c.id).where(datasets.c.id == found).with_for_update())
        require_unused(connection, dependencies.c.on_dataset_id, found)
        connection.execute(
            update(datasets).where(datasets.c.id == found).values(deleted=True, uploaded=False)
        )
        drop_deleted(connection, found)


def drop_deleted(connection: Connection, id: str | None) -> None:
    """A deleted dataset goes once nothing needs it, and with it the deleted versions that were kept for its sake."""
    while id:
        connection.execute(select(datasets.c.id).where(datasets.c.id == id).with_for_update())
        id = connection.scalar(_DROP, {"dataset": id})
