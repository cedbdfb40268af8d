"""Celery and Redis as the bus.

A lane's queue holds one message for each waiting task. A message names only the lane, and the database says
which task is next: so keys share the workers fairly, and a lost or doubled message does no harm.
"""

import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import redis
from celery import Celery
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.exceptions import AuthenticationError, NoPermissionError
from redis.retry import Retry

from tailcast_store.settings import Settings
from tailcast_store.tables import LANES, Lane
from tailcast_worker import logs
from tailcast_worker.bus import Backlog, Bus
from tailcast_worker.redis_url import RedisAddress, redis_address

TASK_NAME = "tailcast.serve_lane"
_ENDINGS = "tailcast.ended"
_SETTLING = "tailcast.settling"
_TIMEOUT_SECONDS = 0.5
_PAUSE_SECONDS = 1.0
#: The most messages that a request waits for, and that a sweeper adds in one turn.
_MOST_AT_ONCE, _MOST_IN_A_TURN = 64, 2000
_TURN_MILLISECONDS = 3000
_IN_FLIGHT_SECONDS = 0.1
# Celery prefers these to an app's own settings. They would be another application's.
_STRAY_VARIABLES = (
    "BROKER_URL",
    "BROKER_READ_URL",
    "BROKER_WRITE_URL",
    "RESULT_BACKEND",
    "CONFIG_MODULE",
    "LOADER",
)
_NO_CHANNELS = (
    "The Redis user has no rights to channels, so answers are slower and Celery's tools cannot see the workers. "
    "Grant them with ACL SETUSER name allchannels, and restart the workers"
)


def queue_name(lane: Lane) -> str:
    return f"tailcast.{lane}"


def celery_app(address: RedisAddress, **transport: Any) -> Celery:
    for name in _STRAY_VARIABLES:
        os.environ.pop(f"CELERY_{name}", None)
    app = Celery("tailcast", broker=address.celery_url)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        broker_use_ssl=address.tls or None,
        broker_transport_options={"socket_connect_timeout": _TIMEOUT_SECONDS, **transport},
    )
    return app


class Broker(Bus):
    """No call waits long for Redis, and none raises for want of it."""

    def __init__(self, settings: Settings) -> None:
        address = redis_address(settings)
        timeouts = {"socket_timeout": _TIMEOUT_SECONDS, "socket_connect_timeout": _TIMEOUT_SECONDS}
        options = {"retry": Retry(NoBackoff(), 0), **timeouts, **address.options, "decode_responses": True}
        self._redis: Any = redis.Redis(connection_pool=redis.ConnectionPool(**options))
        self._celery = celery_app(address, max_retries=0, socket_timeout=_TIMEOUT_SECONDS)
        self._beat_seconds = settings.beat_seconds
        self._paused_until = 0.0
        self._told_of_channels = False
        #: Why the latest call failed, if it did.
        self.fault: str | None = None

    def connect(self) -> None:
        """Ahead of the first request, which would otherwise pay for Celery's lazy imports."""
        with self._tolerating(), self._celery.producer_or_acquire() as producer:
            self._celery.amqp.router.route({}, TASK_NAME)
            self._redis.ping()
            producer.connection.ensure_connection(max_retries=0)

    def ring(self, lane: Lane, count: int = 1) -> None:
        if not self._paused:
            with self._tolerating():
                self._send(lane, min(count, _MOST_AT_ONCE))

    def settle(self, backlog: Backlog) -> None:
        """Makes each queue as long as its lane's backlog. Sweepers take turns, or each would add what is missing."""
        with self._tolerating():
            if not self._redis.set(_SETTLING, 1, nx=True, px=_TURN_MILLISECONDS):
                return
            if any((first := self._shortfalls(backlog)).values()):
                # A message on its way to or from the queue looks like a fault, but not for long.
                time.sleep(_IN_FLIGHT_SECONDS)
                for lane, second in self._shortfalls(backlog).items():
                    if (missing := min(first[lane], second)) > 0:
                        self._send(lane, min(missing, _MOST_IN_A_TURN))
                    elif (spare := -max(first[lane], second)) > 0:
                        self._redis.ltrim(queue_name(lane), spare, -1)
            self._redis.pexpire(_SETTLING, round(500 * self._beat_seconds))

    def announce(self, job_ids: list[str]) -> None:
        if not self._paused:
            with self._tolerating(), self._on_channels():
                self._redis.publish(_ENDINGS, " ".join(job_ids))

    def listen(self, on_ended: Callable[[list[str]], Any]) -> None:
        while True:
            with (
                self._tolerating(),
                self._on_channels(),
                self._redis.pubsub(ignore_subscribe_messages=True) as subscription,
            ):
                subscription.subscribe(_ENDINGS)
                while True:
                    message = subscription.get_message(timeout=30)
                    if message is None:
                        subscription.ping()  # Finds out about a connection that died without a word.
                    elif message["type"] == "message":
                        on_ended(message["data"].split())
            time.sleep(_PAUSE_SECONDS)

    def has_channels(self) -> bool | None:
        """Whether this user may use the channels that Celery's tools need. None while Redis cannot be asked."""
        with self._tolerating():
            with self._on_channels():
                self._redis.publish("celery.rights", "")
                return True
            return False
        return None

    def send_event(self, node: str, event: str, **fields: Any) -> None:
        """For Flower and `celery events`."""
        if not self._paused:
            with self._tolerating(), self._celery.events.default_dispatcher(node) as dispatcher:
                dispatcher.send(event, **fields)

    def report_alive(self, lane: Lane, seconds: float) -> bool:
        with self._tolerating():
            for key in (_alive_key(lane), _alive_key(lane, socket.gethostname())):
                self._redis.set(key, 1, px=round(1000 * seconds))
        return self.fault is None

    def served_lanes(self, host: str | None = None) -> set[Lane] | None:
        """Those that have a worker, on that host or on any. None while Redis cannot be asked."""
        with self._tolerating():
            alive = self._redis.mget([_alive_key(lane, host) for lane in LANES])
            return {lane for lane, found in zip(LANES, alive, strict=True) if found}
        return None

    def checks(self) -> dict[str, bool]:
        """Whether Redis answers and, if so, whether every lane has a worker."""
        served = self.served_lanes()
        return {"broker": False} if served is None else {"broker": True, "workers": served == set(LANES)}

    @property
    def _paused(self) -> bool:
        return time.monotonic() < self._paused_until

    def _send(self, lane: Lane, count: int) -> None:
        # Well within a sweeper's turn, however far away Redis is.
        deadline = time.monotonic() + _PAUSE_SECONDS
        with self._celery.producer_or_acquire() as producer:
            for _ in range(count):
                self._celery.send_task(
                    TASK_NAME,
                    [lane],
                    queue=queue_name(lane),
                    producer=producer,
                    retry=False,
                    ignore_result=True,
                )
                if time.monotonic() > deadline:
                    return

    def _shortfalls(self, backlog: Backlog) -> dict[Lane, int]:
        waiting = backlog()
        return {lane: waiting.get(lane, 0) - self._redis.llen(queue_name(lane)) for lane in LANES}

    @contextmanager
    def _on_channels(self) -> Iterator[None]:
        """Queues work without channels, so Redis does not count as down."""
        try:
            yield
        except NoPermissionError:
            if not self._told_of_channels:
                logs.warning(_NO_CHANNELS)
            self._told_of_channels = True

    @contextmanager
    def _tolerating(self) -> Iterator[None]:
        try:
            yield
        except (redis.RedisError, KombuError, OSError) as error:
            if (fault := _diagnosis(error)) != self.fault:
                logs.warning(fault, error=str(error))
            self.fault, self._paused_until = fault, time.monotonic() + _PAUSE_SECONDS
        else:
            self.fault, self._paused_until = None, 0.0


def _diagnosis(error: Exception) -> str:
    cause = error.__cause__ if isinstance(error, KombuError) else error
    if isinstance(cause, AuthenticationError):
        return "Redis refuses the user or password in TAILCAST_BROKER_URL"
    if isinstance(cause, NoPermissionError):
        return "The Redis user lacks rights to keys or commands. Grant them with ACL SETUSER"
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return (
            "Redis's certificate cannot be verified. In TAILCAST_BROKER_URL, use the host name that it bears, and "
            "give its authority as ?ssl_ca_certs=/path/ca.pem"
        )
    return "Redis does not answer; workers take jobs from the database meanwhile"


def _alive_key(lane: Lane, host: str | None = None) -> str:
    return f"{queue_name(lane)}.alive" + (f".{host}" if host else "")
