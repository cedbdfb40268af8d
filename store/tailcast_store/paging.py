"""Lists, newest first, by cursors that stay right while rows come and go."""

import heapq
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


def page(connection: Connection, table: Table, *queries: Select[Any], cursor: str | None, limit: int) -> Page:
    """Up to `limit` rows after the cursor, and the cursor of the next page if there is one.

    Several queries are merged. Each can follow an index, as one with an OR could not.
    """
    after = []
    if cursor is not None:
        match = _CURSOR.fullmatch(cursor)
        if match is None:
            raise InputError(
                "invalid_cursor",
                "This is not a cursor. Send the next_cursor of the previous page, or leave it out.",
                ("query", "cursor"),
            )
        moment = literal(_EPOCH + int(match[1]) * _MICROSECOND, Moment)
        after.append(tuple_(table.c.created_at, table.c.id) < tuple_(moment, literal(match[2])))
    newest_first = table.c.created_at.desc(), table.c.id.desc()
    found = [
        connection.execute(q.where(*after).order_by(*newest_first).limit(limit + 1)).all() for q in queries
    ]
    rows = list(heapq.merge(*found, key=lambda row: (row.created_at, row.id), reverse=True))
    if len(rows) <= limit:
        return rows, None
    last = rows[limit - 1]
    return rows[:limit], f"{(last.created_at - _EPOCH) // _MICROSECOND}-{last.id}"
