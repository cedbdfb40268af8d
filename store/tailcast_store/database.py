"""Connections to Postgres or SQLite, and the little that differs between them."""

import functools
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from sqlalchemy import URL, Connection, Double, Engine, Row, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from tailcast_migrations import HEAD
from tailcast_store.settings import Settings, SetupError

_BUSY_SECONDS = 10
_LEAST_SQLITE = (3, 35)  # For RETURNING.
_ENGINE_OPTIONS: dict[str, Any] = {
    "isolation_level": "AUTOCOMMIT",
    "hide_parameters": True,
    "pool_size": 16,
    "max_overflow": 0,
    "pool_timeout": 5,
    "pool_use_lifo": True,
}
_GRANT = (
    "Use the role that owns the database, or GRANT this one what it lacks: CREATE on the schema and ownership "
    "of the tables to migrate, and to serve, SELECT, INSERT, UPDATE and DELETE on them."
)
_CURES_BY_SQLSTATE = {
    "25006": "The server is read-only: name the primary, or every host, in the URL.",
    "42501": _GRANT,
    "3F000": f"The schema is missing, or closed to this role. {_GRANT}",
}

REVISION = "SELECT version_num FROM alembic_version"

AnyRow = Row[*tuple[Any, ...]]


class Unavailable(Exception):
    """The database cannot be used just now. Trying again later may work."""


class Outdated(Unavailable):
    """A later release wrote what this process has met, so the work is for that release to do."""


def later_schema(revision: str | None) -> Outdated | None:
    if revision is None or revision <= HEAD:
        return None
    return Outdated(f"A later release migrated this database (to {revision}). Upgrade Tailcast.")


class clock(FunctionElement[float]):
    """The database's time, in seconds since 1970."""

    type = Double()
    inherit_cache = True


@compiles(clock, "postgresql")
def _postgres_clock(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


@compiles(clock, "sqlite")
def _sqlite_clock(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@functools.cache
def upsert(dialect: str, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An insert that takes `on_conflict_…` clauses."""
    return sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)


class Database:
    """Belongs to one process: make it after a fork, or close it before."""

    def __init__(self, settings: Settings) -> None:
        url = settings.database_url.get_secret_value() if settings.database_url else None
        self.is_sqlite = url is None or url.startswith("sqlite")
        if url is None or self.is_sqlite:
            self.engine = _sqlite_engine(_sqlite_url(url, settings))
        else:
            from tailcast_store import postgres  # The embedded mode need not load psycopg.

            self.engine = postgres.engine(url, **_ENGINE_OPTIONS)
        self._writer = threading.Lock()
        self._idle_milliseconds = round(1000 * max(settings.lease_seconds, 5))

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Each statement stands alone."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError) as error:
            if refusal := self._outdated(error) or self.explain(error):
                raise refusal from error
            raise

    @contextmanager
    def write(self, *, durable: bool = True) -> Iterator[Connection]:
        """One transaction, on no later schema than this release's.

        Unless `durable`, Postgres does not wait for the disk, and a crash may undo it.
        """
        with self._turn_to_write() if self.is_sqlite else nullcontext(), self.read() as connection:
            if refusal := later_schema(self._begin(connection, durable)):
                raise refusal
            yield connection
            connection.commit()

    def check(self) -> None:
        """Raises Unavailable unless a job could be stored. It waits for no other writer."""
        with self.read() if self.is_sqlite else self.write() as connection:
            if not self.is_sqlite:
                connection.exec_driver_sql("DELETE FROM tasks WHERE false")
            elif refusal := later_schema(connection.exec_driver_sql(REVISION).scalar()):
                raise refusal

    def explain(self, error: exc.DBAPIError | exc.TimeoutError) -> Unavailable | None:
        """In one line, unless the fault is in the statement."""
        cause = getattr(error, "orig", error)
        text = " ".join(str(cause).split())
        if cure := _CURES_BY_SQLSTATE.get(getattr(cause, "sqlstate", "")):
            return Unavailable(f"{text.partition(' LINE ')[0]}. {cure}")
        lost = getattr(error, "connection_invalidated", False)
        if lost or isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError):
            return Unavailable(text)
        return None

    def close(self) -> None:
        self.engine.dispose()

    def _begin(self, connection: Connection, durable: bool) -> str | None:
        """Gives the schema's revision. Both drivers commit or roll back a transaction that was begun by hand."""
        if self.is_sqlite:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            return connection.exec_driver_sql(REVISION).scalar()
        # One round trip: BEGIN takes in the statement before it, whose lock holds off a migration. A process
        # that freezes must not hold its locks for ever, and under a pooler only a local setting is safe.
        return connection.exec_driver_sql(
            f"{REVISION}; BEGIN; SET LOCAL idle_in_transaction_session_timeout = {self._idle_milliseconds}"
            + ("" if durable else "; SET LOCAL synchronous_commit = off")
        ).scalar()

    def _outdated(self, error: Exception) -> Outdated | None:
        """Whether a statement failed because the tables have changed under this process."""
        cause = getattr(error, "orig", None)
        no_such_name = getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_ERROR
        if no_such_name or isinstance(error, exc.ProgrammingError | exc.NotSupportedError):
            with suppress(exc.DBAPIError, exc.TimeoutError), self.engine.connect() as connection:
                return later_schema(connection.exec_driver_sql(REVISION).scalar())
        return None  # The first error stands.

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        """SQLite has one writer, and its own way of waiting for that is to sleep and look again."""
        if not self._writer.acquire(timeout=_BUSY_SECONDS):
            raise Unavailable("database is locked")
        try:
            yield
        finally:
            self._writer.release()


def _sqlite_url(text: str | None, settings: Settings) -> URL:
    if text is None:
        try:
            settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise SetupError(
                f"Cannot make {settings.data_dir}: {error.strerror}. Set TAILCAST_DATA_DIR to another folder."
            ) from error
        return URL.create("sqlite", database=str(settings.data_dir / "tailcast.sqlite3"))
    url = make_url(text)
    if url.database in (None, "", ":memory:"):
        raise SetupError("Several processes share the database: give TAILCAST_DATABASE_URL a file's path.")
    return url


def _sqlite_engine(url: URL) -> Engine:
    if sqlite3.sqlite_version_info < _LEAST_SQLITE:
        raise SetupError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and Tailcast needs 3.35 or later. Use a newer "
            "Python or system, or set TAILCAST_DATABASE_URL to a Postgres."
        )
    engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS}, **_ENGINE_OPTIONS)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        # The switch to WAL does not wait for other processes that open a new file at the same moment.
        deadline = time.monotonic() + _BUSY_SECONDS
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    return engine
