"""Connections to Postgres or SQLite, and the little that differs between them."""

import functools
import select
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from sqlalchemy import URL, Connection, Double, Engine, Row, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from tailcast_store.settings import Settings, SetupError

_BUSY_SECONDS = 10
_POSTGRES_OPTIONS = {
    "connect_timeout": "2",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "application_name": "tailcast",
    "client_encoding": "utf8",
}


AnyRow = Row[*tuple[Any, ...]]


class Unavailable(Exception):
    """The database cannot be used just now. Trying again later may work."""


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
        url = _url(settings)
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(url) if self.is_sqlite else _postgres_engine(url, settings)
        self._writer = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Each statement stands alone."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (exc.DBAPIError, exc.TimeoutError) as error:
            lost = getattr(error, "connection_invalidated", False)
            if lost or isinstance(error, exc.OperationalError | exc.InterfaceError | exc.TimeoutError):
                raise Unavailable(" ".join(str(getattr(error, "orig", error)).split())) from error
            raise

    @contextmanager
    def write(self, *, durable: bool = True) -> Iterator[Connection]:
        """One transaction. Unless `durable`, Postgres does not wait for the disk, and a crash may undo it."""
        begin = "BEGIN" if durable else "BEGIN; SET LOCAL synchronous_commit = off"
        with self._turn_to_write() if self.is_sqlite else nullcontext(), self.read() as connection:
            # Both drivers commit or roll back a transaction that was begun by hand.
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else begin)
            yield connection
            connection.commit()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        """SQLite has one writer, and its own way of waiting for that is to sleep and look again."""
        if not self._writer.acquire(timeout=_BUSY_SECONDS):
            raise Unavailable("database is locked")
        try:
            yield
        finally:
            self._writer.release()


def _url(settings: Settings) -> URL:
    if settings.database_url is None:
        try:
            settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise SetupError(
                f"Cannot make {settings.data_dir}: {error.strerror}. Set TAILCAST_DATA_DIR to another folder."
            ) from error
        return URL.create("sqlite", database=str(settings.data_dir / "tailcast.sqlite3"))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (exc.ArgumentError, ValueError):
        raise SetupError("TAILCAST_DATABASE_URL is not a URL. Percent-encode the password's signs.") from None
    if url.get_backend_name() != "sqlite":
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRES_OPTIONS, **url.query})
    if url.database in (None, "", ":memory:"):
        raise SetupError("Several processes share the database: give TAILCAST_DATABASE_URL a file's path.")
    return url


def _engine(url: URL, **options: Any) -> Engine:
    pool = {"pool_size": 16, "max_overflow": 0, "pool_timeout": 5, "pool_use_lifo": True}
    return create_engine(url, isolation_level="AUTOCOMMIT", hide_parameters=True, **pool, **options)


def _postgres_engine(url: URL, settings: Settings) -> Engine:
    from tailcast_store.watchful import WatchfulConnection  # The embedded mode need not load psycopg.

    engine = _engine(url)

    @event.listens_for(engine, "do_connect")
    def connect(_: Any, __: Any, arguments: Any, options: Any) -> WatchfulConnection:
        return WatchfulConnection.connect(*arguments, **options)

    @event.listens_for(engine, "checkout")
    def check(connection: Any, *_: Any) -> None:
        # An idle connection has something to read only if the server has gone, so no ping is needed.
        poller = select.poll()
        poller.register(connection.fileno(), select.POLLIN)
        if poller.poll(0):
            raise exc.InvalidatePoolError

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        # A process that freezes inside a transaction must not hold its locks for ever.
        milliseconds = round(1000 * max(settings.lease_seconds, 5))
        connection.execute(f"SET idle_in_transaction_session_timeout = {milliseconds}")
        connection.commit()

    return engine


def _sqlite_engine(url: URL) -> Engine:
    engine = _engine(url, connect_args={"timeout": _BUSY_SECONDS})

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
