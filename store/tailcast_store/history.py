"""What each label's runs leave behind, one row for each date, and the actual P&L that callers add."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime

import orjson
from sqlalchemy import ColumnElement, Connection, Table, delete, select

from tailcast.operations.drafts import HistoryEntry
from tailcast_store.database import AnyRow, upsert
from tailcast_store.datasets import drop_deleted
from tailcast_store.tables import history_actuals, history_days

_DAYS = history_days.c
GroupPath = Sequence[str | None]


def record(
    connection: Connection, entry: HistoryEntry, *, owner: str, label: str, run_id: str, sent_at: datetime
) -> None:
    """Of two runs of one date, the one that was sent later stands, whichever ends first."""
    row = asdict(entry) | {"run_id": run_id, "sent_at": sent_at}
    insert = upsert(connection.dialect.name, history_days).values(owner=owner, label=label, **row)
    connection.execute(
        insert.on_conflict_do_update(
            index_elements=["owner", "label", "as_of"],
            set_={name: insert.excluded[name] for name in row},
            where=_DAYS.sent_at <= insert.excluded.sent_at,
        )
    )


def days(connection: Connection, *, owner: str, label: str) -> Sequence[AnyRow]:
    """Oldest first, without their content."""
    heading = select(*_DAYS["as_of", "run_id", "sent_at", "dataset_id", "data_through"])
    return connection.execute(heading.where(_of(history_days, owner, label)).order_by(_DAYS.as_of)).all()


def contents(connection: Connection, *, owner: str, label: str, first: str, last: str) -> Sequence[AnyRow]:
    wanted = _of(history_days, owner, label) & _DAYS.as_of.between(first, last)
    query = select(*_DAYS["as_of", "run_id", "content"]).where(wanted).order_by(_DAYS.as_of)
    return connection.execute(query).all()


def actual_pnl(connection: Connection, *, owner: str, label: str, group: GroupPath) -> dict[str, float]:
    wanted = _of(history_actuals, owner, label) & (history_actuals.c.path == _key(group))
    return {row.date: row.pnl for row in connection.execute(select(history_actuals).where(wanted))}


def set_actual_pnl(
    connection: Connection, *, owner: str, label: str, gains: Mapping[tuple[str, GroupPath], float | None]
) -> None:
    """By date and group. None removes one."""
    rows = [
        {"owner": owner, "label": label, "path": _key(group), "date": date, "pnl": pnl}
        for (date, group), pnl in gains.items()
    ]
    # In one order, so that two callers cannot deadlock.
    rows.sort(key=lambda row: (row["path"], row["date"]))
    insert = upsert(connection.dialect.name, history_actuals)
    replacing = insert.on_conflict_do_update(
        index_elements=["owner", "label", "path", "date"], set_={"pnl": insert.excluded.pnl}
    )
    if rows:
        connection.execute(replacing, rows)
    if None in gains.values():
        connection.execute(
            delete(history_actuals).where(_of(history_actuals, owner, label), history_actuals.c.pnl.is_(None))
        )


def remove(connection: Connection, *, owner: str, label: str) -> bool:
    """Whether there was such a history. Deleted datasets that were kept for its sake go with it."""
    connection.execute(delete(history_actuals).where(_of(history_actuals, owner, label)))
    removing = delete(history_days).where(_of(history_days, owner, label)).returning(_DAYS.dataset_id)
    used = set(connection.scalars(removing))
    for id in sorted(used):
        drop_deleted(connection, id)
    return bool(used)


def _of(table: Table, owner: str, label: str) -> ColumnElement[bool]:
    return (table.c.owner == owner) & (table.c.label == label)


def _key(group: GroupPath) -> str:
    return orjson.dumps(list(group)).decode()
