"""Lists, newest first, by cursors that stay right while rows come and go."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Select, Table, literal, tuple_

from tailcast.errors import InputError
from tailcast_store.database import AnyRow
from tailcast_store.tables import Moment

_CURSOR = re.compile(r"([0-9]{1,17})-([a-z0-9_]{1,64})")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)

Page = tuple[Sequence[AnyRow], str | None]


def page(connection: Connection, table: Table, query: Select[Any], *, cursor: str | None, limit: int) -> Page:
    """Up to `limit` rows after the cursor, and the cursor of the next page if there is one."""
    if cursor is not None:
        match = _CURSOR.fullmatch(cursor)
        if match is None:
            raise InputError(
                "invalid_cursor",
                "This is not a cursor. Send the next_cursor of the previous page, or leave it out.",
                ("query", "cursor"),
            )
        moment = literal(_EPOCH + int(match[1]) * _MICROSECOND, Moment)
        query = query.where(tuple_(table.c.created_at, table.c.id) < tuple_(moment, literal(match[2])))
    ordered = query.order_by(table.c.created_at.desc(), table.c.id.desc())
    rows = connection.execute(ordered.limit(limit + 1)).all()
    if len(rows) <= limit:
        return rows, None
    last = rows[limit - 1]
    return rows[:limit], f"{(last.created_at - _EPOCH) // _MICROSECOND}-{last.id}"
