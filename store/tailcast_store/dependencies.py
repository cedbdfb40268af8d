"""What rests on what."""

from sqlalchemy import Column, Connection, func, select

from tailcast.errors import quote_names
from tailcast_store.problems import Refusal
from tailcast_store.tables import dependencies

_MOST_NAMED = 100


def require_unused(connection: Connection, column: Column[str], identifier: str) -> None:
    """Refuses, with the dependents' ids, to let go of what a kept job rests on."""
    query = select(dependencies.c.job_id, func.count().over()).where(column == identifier)
    rows = connection.execute(query.order_by(dependencies.c.id.desc()).limit(_MOST_NAMED)).all()
    if rows:
        names, count = [row[0] for row in rows], rows[0][1]
        raise Refusal(
            409,
            "in_use",
            f"{identifier} cannot be deleted while other jobs rest on it. There are {count}, the latest "
            f"being {quote_names(names[:5])}. Delete those in `dependents` first.",
            dependents=names,
        )
