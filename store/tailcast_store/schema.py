"""Bringing a database to this release's schema, and checking that it is there."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, exc, func, inspect, select, table, text

import tailcast_migrations as migrations
from tailcast_store.database import REVISION, Database, Unavailable, later_schema
from tailcast_store.settings import SetupError
from tailcast_store.tables import metadata

SCRIPTS = Path(migrations.__file__).parent

_MIGRATION_LOCK = 0x7A11CA57
_VERSIONS = "alembic_version"
_IN_EVERY_RELEASE = {"datasets", "jobs", "dependencies"}
_UNCHANGED = "The database is as it was."
_WITHOUT_RIGHTS = text(
    "SELECT name FROM unnest(CAST(:tables AS text[])) name, "
    "unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE']) needed WHERE NOT has_table_privilege(name, needed) "
    "UNION SELECT sequence FROM pg_get_serial_sequence('tasks', 'id') sequence "
    "WHERE NOT has_sequence_privilege(sequence, 'USAGE, UPDATE') ORDER BY 1"
)


def migrate(database: Database, target: str = migrations.HEAD) -> bool:
    """Whether there was anything to do. It does all or nothing, and any number of processes may call it."""
    with database.read() as connection:
        if _revision(connection) == target:
            return False
    # Alembic is slow to import, and most starts do not need it.
    from alembic import command
    from alembic.config import Config

    with _alone(database) as connection:
        revision = _revision(connection)
        if revision == target:
            return False
        before = _row_counts(connection) if revision else {}
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
        command.upgrade(config, target)
        if fault := _lost_rows(connection, before) or (database.is_sqlite and _damage(connection)):
            raise SetupError(
                f"The migration was undone, because {fault}. {_UNCHANGED} Stop whatever else uses it and try "
                "again, or restore a backup."
            )
    return True


def require_current(database: Database) -> None:
    with database.read() as connection:
        if _revision(connection) != migrations.HEAD:
            raise SetupError("The database does not have this release's tables. Run `tailcast migrate`.")
        if not database.is_sqlite and (
            names := connection.scalars(_WITHOUT_RIGHTS, {"tables": list(metadata.tables)}).all()
        ):
            raise SetupError(
                f"The role in TAILCAST_DATABASE_URL lacks rights on {', '.join(names)}. GRANT it SELECT, "
                "INSERT, UPDATE and DELETE on the tables, and USAGE on their sequences."
            )


@contextmanager
def _alone(database: Database) -> Iterator[Connection]:
    """A transaction that no other writer overlaps."""
    with database.read() as connection:
        try:
            if database.is_sqlite:
                # SQLite alters a table by dropping it, which would cascade. In a transaction this is ignored.
                connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.connection.driver_connection.patient = True  # type: ignore[union-attr]
                connection.exec_driver_sql(
                    "BEGIN; SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL statement_timeout = 0"
                )
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
                if inspect(connection).has_table(_VERSIONS):
                    # Every write reads this table first.
                    connection.exec_driver_sql(f"LOCK TABLE {_VERSIONS}")
            yield connection
            connection.commit()
        except exc.DBAPIError as error:
            if isinstance(refusal := database.explain(error), Unavailable):
                raise refusal from error
            raise SetupError(
                f"The migration failed: {' '.join(str(error.orig).split())}. {_UNCHANGED}"
            ) from error
        finally:
            # Closing it undoes what is not committed, and keeps its settings out of the pool.
            connection.invalidate()


def _revision(connection: Connection) -> str | None:
    names = set(inspect(connection).get_table_names())
    revisions = connection.exec_driver_sql(REVISION).scalars().all() if _VERSIONS in names else []
    if not revisions and names.isdisjoint(metadata.tables):
        return None
    if len(revisions) != 1 or not re.fullmatch(r"\d{4}", revisions[0]) or not names >= _IN_EVERY_RELEASE:
        found = _VERSIONS if revisions else f"table {min(names.intersection(metadata.tables))}"
        raise SetupError(
            f"This database holds another application's {found}. Give TAILCAST_DATABASE_URL a database of "
            "its own, or on Postgres a schema, with ?options=-csearch_path%3Dtailcast."
        )
    if refusal := later_schema(revisions[0]):
        raise SetupError(str(refusal))
    return revisions[0]


def _row_counts(connection: Connection) -> dict[str, int]:
    names = set(inspect(connection).get_table_names()).intersection(metadata.tables)
    return {name: connection.scalar(select(func.count()).select_from(table(name))) or 0 for name in names}


def _lost_rows(connection: Connection, before: dict[str, int]) -> str | None:
    after = _row_counts(connection)
    lost = [name for name, count in before.items() if after.get(name, 0) < count]
    return f"rows of {', '.join(sorted(lost))} would be lost" if lost else None


def _damage(connection: Connection) -> str | None:
    """What SQLite did not check while its foreign keys were off. Postgres never stops checking."""
    if orphan := connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        return f"a row of {orphan[0]} refers to one of {orphan[2]} that is not there"
    verdict = connection.exec_driver_sql("PRAGMA integrity_check(1)").scalar_one()
    return None if verdict == "ok" else f"the file is damaged ({' '.join(verdict.split())})"
