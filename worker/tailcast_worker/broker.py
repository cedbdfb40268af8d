"""Celery and Redis as the bus. A message names a lane; the database says which of its tasks is next."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import redis
from celery import Celery
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

from tailcast_store.tables import LANES, Lane
from tailcast_worker import logs
from tailcast_worker.bus import Bus

TASK_NAME = "tailcast.serve_lane"
_ENDINGS = "tailcast.ended"
_TIMEOUT_SECONDS = 0.5
_PAUSE_SECONDS = 1.0


def queue_name(lane: Lane) -> str:
    return f"tailcast.{lane}"


def celery_app(url: str, **transport: Any) -> Celery:
    app = Celery("tailcast", broker=url)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        broker_transport_options={"socket_connect_timeout": _TIMEOUT_SECONDS, **transport},
    )
    return app


class Broker(Bus):
    """No call waits long for Redis, and none raises for want of it."""

    def __init__(self, url: str) -> None:
        timeouts = {"socket_timeout": _TIMEOUT_SECONDS, "socket_connect_timeout": _TIMEOUT_SECONDS}
        self._redis: Any = redis.Redis.from_url(
            url, decode_responses=True, retry=Retry(NoBackoff(), 0), **timeouts
        )
        self._celery = celery_app(url, max_retries=0, socket_timeout=_TIMEOUT_SECONDS)
        self._paused_until = 0.0
        self._down = False

    def connect(self) -> None:
        """Ahead of the first request, which would otherwise pay for Celery's lazy imports."""
        with self._tolerating(), self._celery.producer_or_acquire() as producer:
            self._celery.amqp.router.route({}, TASK_NAME)
            producer.connection.ensure_connection(max_retries=0)

    def ring(self, lane: Lane) -> None:
        if time.monotonic() < self._paused_until:
            return
        with self._tolerating():
            # Whoever takes a waiting message will see the new task too.
            if not self._redis.llen(queue_name(lane)):
                self._celery.send_task(
                    TASK_NAME, [lane], queue=queue_name(lane), retry=False, ignore_result=True
                )

    def announce(self, job_ids: list[str]) -> None:
        if time.monotonic() < self._paused_until:
            return
        with self._tolerating():
            self._redis.publish(_ENDINGS, " ".join(job_ids))

    def listen(self, on_ended: Callable[[list[str]], Any]) -> None:
        while True:
            with self._tolerating(), self._redis.pubsub(ignore_subscribe_messages=True) as subscription:
                subscription.subscribe(_ENDINGS)
                while True:
                    message = subscription.get_message(timeout=30)
                    if message is None:
                        subscription.ping()  # Finds out about a connection that died without a word.
                    elif message["type"] == "message":
                        on_ended(message["data"].split())
            time.sleep(_PAUSE_SECONDS)

    def report_alive(self, lane: Lane, seconds: float) -> None:
        with self._tolerating():
            self._redis.set(_alive_key(lane), 1, px=round(1000 * seconds))

    def checks(self) -> dict[str, bool]:
        """Whether Redis answers and, if so, whether every lane has a worker."""
        with self._tolerating():
            return {"broker": True, "workers": all(self._redis.mget([_alive_key(lane) for lane in LANES]))}
        return {"broker": False}

    @contextmanager
    def _tolerating(self) -> Iterator[None]:
        try:
            yield
        except (redis.RedisError, KombuError, OSError) as error:
            if not self._down:
                logs.warning("Redis does not answer; jobs wait in the database meanwhile", error=str(error))
            self._down, self._paused_until = True, time.monotonic() + _PAUSE_SECONDS
        else:
            self._down, self._paused_until = False, 0.0


def _alive_key(lane: Lane) -> str:
    return f"{queue_name(lane)}.alive"
