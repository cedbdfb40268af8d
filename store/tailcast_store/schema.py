"""Bringing a database to this release's schema, and checking that it is there."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

import tailcast_migrations as migrations
from tailcast_store.database import Database
from tailcast_store.settings import SetupError

_MIGRATION_LOCK = 0x7A11CA57


def migrate(database: Database) -> bool:
    """Whether there was anything to do. Any number of processes may call this at once."""
    with database.read() as connection:
        if _revision(connection) == migrations.HEAD:
            return False
    # Alembic is slow to import, and most starts do not need it.
    from alembic import command
    from alembic.config import Config

    with database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(Path(migrations.__file__).parent).replace("%", "%%"))
        command.upgrade(config, "head")
    return True


def require_current(database: Database) -> None:
    with database.read() as connection:
        if _revision(connection) != migrations.HEAD:
            raise SetupError("The database does not have this release's tables. Run `tailcast migrate`.")


def _revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
    if revision is not None and revision > migrations.HEAD:
        raise SetupError(f"A later release migrated this database (to {revision}). Upgrade Tailcast.")
    return revision
