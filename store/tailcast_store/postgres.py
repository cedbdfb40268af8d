"""An engine for Postgres: direct, through a pooler in any mode, or over several hosts."""

import os
import re
import select
from typing import Any

from psycopg import pq
from sqlalchemy import URL, Engine, create_engine, event, exc, make_url
from sqlalchemy.engine import ExceptionContext

from tailcast_store.settings import SetupError
from tailcast_store.watchful import WatchfulConnection

_DEFAULTS = {
    "connect_timeout": "2",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "application_name": "tailcast",
}
_READ_ONLY = "25006"
_HOST_LIST = re.compile(r"([^:]+://(?:[^@]*@)?)([^@/?]*,[^@/?]*)([/?].*)?")
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:]+))(?::(\d+))?")
_NOT_A_URL = "TAILCAST_DATABASE_URL is not a URL. Percent-encode the password's signs, such as @ as %40."


def engine(text: str, **options: Any) -> Engine:
    made = create_engine(parse_url(text), **options)

    @event.listens_for(made, "do_connect")
    def connect(_: Any, __: Any, arguments: Any, parameters: Any) -> WatchfulConnection:
        connection = WatchfulConnection.connect(*arguments, **parameters, autocommit=True)
        # A pooler makes up a process id, and may give each transaction to a server that has nothing prepared.
        if connection.execute("SELECT pg_backend_pid()").fetchone() != (connection.info.backend_pid,):
            connection.prepare_threshold = None
        return connection

    @event.listens_for(made, "checkout")
    def check(connection: Any, *_: Any) -> None:
        # An idle connection has something to read only if the server has gone, so no ping is needed.
        poller = select.poll()
        poller.register(connection.fileno(), select.POLLIN)
        if poller.poll(0):
            raise exc.InvalidatePoolError

    @event.listens_for(made, "handle_error")
    def leave_a_demoted_server(context: ExceptionContext) -> None:
        if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
            context.is_disconnect = True

    return made


def parse_url(text: str) -> URL:
    """With our defaults for what neither the URL nor a PG… variable gives. No refusal quotes a secret."""
    hosts: dict[str, str] = {}
    if listed := _HOST_LIST.fullmatch(text):
        text, hosts = listed[1] + (listed[3] or ""), _hosts(listed[2])
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise SetupError(_NOT_A_URL) from None
    # The rest of a password with a bare @, which would be shown as a host, a database or a parameter.
    if "@" in f"{url.host}{url.database}" or re.search(r"@[^?]*\?([^@]*&)?[^=]*@", text):
        raise SetupError(_NOT_A_URL)
    variables = {option.keyword.decode(): option.envvar for option in pq.Conninfo.get_defaults()}
    if unknown := sorted(url.query.keys() - variables.keys()):
        raise SetupError(
            f"TAILCAST_DATABASE_URL has the parameter {unknown[0]!r}, which libpq does not know. Remove it, "
            "or use libpq's name, such as sslmode or options."
        )
    given = {**hosts, **url.query}
    named = given.get("host") or url.host or os.environ.get("PGHOST", "")
    several = isinstance(named, tuple) or "," in named
    defaults = _DEFAULTS | ({"target_session_attrs": "read-write"} if several else {})
    unset = {name: value for name, value in defaults.items() if not os.environb.get(variables[name] or b"")}
    return url.set(drivername="postgresql+psycopg", query={**unset, "client_encoding": "utf8", **given})


def _hosts(listed: str) -> dict[str, str]:
    """libpq's `a:5432,b:5433`, which SQLAlchemy takes only as parameters."""
    matches = [match for entry in listed.split(",") if (match := _HOST.fullmatch(entry))]
    if len(matches) <= listed.count(","):
        raise SetupError(_NOT_A_URL)
    return {
        "host": ",".join(match[1] or match[2] for match in matches),
        "port": ",".join(match[3] or "5432" for match in matches),
    }
