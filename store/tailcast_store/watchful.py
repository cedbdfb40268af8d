"""A Postgres connection that gives up on a frozen server.

A frozen server's kernel still acknowledges every packet, so no TCP timeout fires. Nor would a limit on each
statement do, since a migration or a wait for a lock may rightly be long.
"""

import time
from contextlib import closing
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen

T = TypeVar("T")

SILENCE_SECONDS = 2.0
#: A pooler lets a probe in by itself, and is then as silent with a full pool as with a frozen server. This is
#: twice the time after which PgBouncer, by default, turns to its reserve pool.
POOLER_SECONDS = 10.0


class WatchfulConnection(psycopg.Connection[Any]):
    """While a statement is unanswered, it checks now and then that the server answers another."""

    #: Whether to wait even for a pooler that passes no other statement on.
    patient = False

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, exchange: PQGen[T]) -> PQGen[T]:
        """psycopg resumes an exchange ten times a second, with a false value if the socket is not ready."""
        try:
            wanted, heard = next(exchange), time.monotonic()
            while True:
                ready = yield wanted
                if not ready and time.monotonic() > heard + SILENCE_SECONDS:
                    ready, heard = (yield from self._probe(wanted)), time.monotonic()
                elif ready:
                    heard = time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value

    def _probe(self, wanted: Any) -> PQGen[Any]:
        """Returns, with the socket's readiness, once anything is heard from the server. Raises if nothing is."""
        try:
            # The parameters name the one host that this connection went to.
            probe = psycopg.connect(
                self.info.dsn, password=self.info.password or None, target_session_attrs="any"
            )
        except psycopg.OperationalError as error:
            # A refusal, such as for too many connections, is an answer.
            if (ready := (yield wanted)) or not isinstance(error, psycopg.errors.ConnectionTimeout):
                return ready
        else:
            with closing(probe):
                deadline = time.monotonic() + POOLER_SECONDS
                probe.pgconn.send_query(b"SELECT 1")
                while self.patient or time.monotonic() < deadline:
                    if (ready := (yield wanted)) or _has_answered(probe):
                        return ready
        self.pgconn.finish()
        raise psycopg.OperationalError("the server answers neither a statement nor a new connection")


def _has_answered(probe: psycopg.Connection[Any]) -> bool:
    try:
        probe.pgconn.consume_input()
    except psycopg.OperationalError:
        return True  # It was turned away.
    return not probe.pgconn.is_busy()
