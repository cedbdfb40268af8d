"""A Postgres connection that gives up on a frozen server.

A frozen server's kernel still acknowledges every packet, so no TCP timeout fires. Nor would a limit on each
statement do, since a migration or a wait for a lock may rightly be long.
"""

import time
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen

T = TypeVar("T")

SILENCE_SECONDS = 2.0


class WatchfulConnection(psycopg.Connection[Any]):
    """While a statement is unanswered, it checks now and then that the server still takes connections."""

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, exchange: PQGen[T]) -> PQGen[T]:
        """psycopg resumes an exchange ten times a second, with a false value if the socket is not ready."""
        try:
            wanted, heard = next(exchange), time.monotonic()
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif time.monotonic() > heard + SILENCE_SECONDS:
                    if self._server_is_frozen():
                        self.pgconn.finish()
                        raise psycopg.OperationalError(
                            "the server answers neither a statement nor a new connection"
                        )
                    heard = time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value

    def _server_is_frozen(self) -> bool:
        try:
            psycopg.connect(self.info.dsn, password=self.info.password or None).close()
        except psycopg.OperationalError as error:
            # A refusal, such as for too many connections, is an answer.
            return isinstance(error, psycopg.errors.ConnectionTimeout)
        return False
