"""`tailcast worker`: for each lane a Celery worker, with stand-ins for when Redis is down; and a sweeper."""

import ctypes
import multiprocessing
import os
import socket
import time
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

import billiard
from celery import bootsteps, signals

from tailcast_store import schema
from tailcast_store.database import Database
from tailcast_store.settings import Settings, SetupError
from tailcast_store.tables import Lane
from tailcast_worker import loading, logs, memory, processes, sweeper
from tailcast_worker.broker import TASK_NAME, Broker, celery_app, queue_name
from tailcast_worker.processes import Child, Flag
from tailcast_worker.redis_url import redis_address

if TYPE_CHECKING:
    from tailcast_worker.runner import Runner

_ALIVE_BEATS = 5
_START_SECONDS = 5.0
_POLL_SECONDS = 0.2


def work(settings: Settings, lanes: Sequence[Lane], *, events: bool) -> None:
    """Until SIGTERM or SIGINT, or until it meets a later release's work."""
    redis_address(settings)
    with closing(Database(settings)) as database:
        schema.require_current(database)
    # A pool child that takes seconds to start is killed, so everything is loaded before any fork.
    loading.warm_up()
    children = [Child("sweeper", partial(_sweep, settings))]
    for lane in lanes:
        worker = _LaneWorker(lane, settings, events)
        stand_in = Child(f"{lane} stand-in", worker.stand_in, wanted=worker.is_cut_off)
        children += [Child(lane, worker.consume), *[stand_in] * processes.lane_size(lane, settings)]
    stopping = Flag()
    processes.supervise(children, settings, stopping)
    if stopping.reason:
        raise SetupError(stopping.reason)


def check(settings: Settings, lanes: Sequence[Lane]) -> None:
    """Raises unless a worker on this host serves each lane, and could store a result."""
    broker = Broker(settings)
    with closing(Database(settings)) as database:
        schema.require_current(database)
        database.check()
    served = broker.served_lanes(socket.gethostname())
    if served is None:
        raise SetupError(f"{broker.fault}.")
    if idle := [lane for lane in lanes if lane not in served]:
        raise SetupError(f"No worker on this host serves the {idle[0]} lane. Start `tailcast worker`.")


def _sweep(settings: Settings, stopping: Flag) -> None:
    sweeper.sweep(settings, Broker(settings), stopping)


class _LaneWorker:
    """Made in the supervisor, so that all the lane's processes share its two values."""

    def __init__(self, lane: Lane, settings: Settings, events: bool) -> None:
        self._lane, self._settings = lane, settings
        self._events_on = multiprocessing.RawValue(ctypes.c_bool, events)
        self._connected_until = multiprocessing.RawValue(ctypes.c_double, time.monotonic() + _START_SECONDS)

    def is_cut_off(self) -> bool:
        return time.monotonic() > self._connected_until.value

    def stand_in(self, stopping: Flag) -> None:
        """Celery's pool is idle without Redis, so this process looks in the database by itself."""
        runner = self._runner(Broker(self._settings), stopping)
        while self.is_cut_off() and not (stopping or runner.spent):
            if task := runner.claim(self._lane):
                runner.run(task)
            else:
                time.sleep(_POLL_SECONDS)

    def consume(self, stopping: Flag) -> None:
        loading.warm_up()
        broker = Broker(self._settings)
        while (visible := broker.has_channels()) is None:
            if stopping:
                return
            time.sleep(_POLL_SECONDS)
        app = celery_app(redis_address(self._settings), socket_timeout=10, socket_keepalive=True)
        app.conf.update(
            # With these two, a message stays in Redis until a process is free for it.
            task_acks_late=True,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=visible,
            worker_lost_wait=1.0,
            worker_max_memory_per_child=memory.RETIREMENT_KIB,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_channel_error_retry=True,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            # Or a reconnection would idle one process for each that is busy, until those finish.
            worker_enable_prefetch_count_reduction=False,
        )
        app.steps["consumer"].add(self._reporter(broker))
        main = os.getpid()
        node = f"{self._lane}.{main}@{socket.gethostname()}"

        def start_child(**_: Any) -> None:
            processes.die_with_parent(main)
            self._child_broker = Broker(self._settings)
            self._child_broker.connect()
            self._child_runner = self._runner(self._child_broker, stopping)

        def note_events(sender: Any, **_: Any) -> None:
            # Flower turns them on from afar, and only the consumer hears of it.
            dispatcher = sender.event_dispatcher
            self._events_on.value = dispatcher.enabled and "task" in (dispatcher.groups or {"task"})

        def serve_lane(message: Any, _: str) -> None:
            self._run_one(node, message.request.id)

        # Celery and its pool log through our handler, not their own.
        signals.setup_logging.connect(lambda **_: None, weak=False)
        billiard.get_logger().propagate = True
        signals.worker_process_init.connect(start_child, weak=False)
        signals.task_received.connect(note_events, weak=False)
        app.task(name=TASK_NAME, bind=True, send_events=False)(serve_lane)
        app.Worker(
            hostname=node,
            queues=[queue_name(self._lane)],
            concurrency=processes.lane_size(self._lane, self._settings),
            pool_cls="prefork",
            quiet=True,
            task_events=visible and self._events_on.value,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=not visible,
        ).start()

    def _run_one(self, node: str, message_id: str) -> None:
        """Celery would send its events before the claim, when neither the kind nor the job is known."""
        task = self._child_runner.claim(self._lane)
        if task is None:
            return
        if not self._events_on.value:
            self._child_runner.run(task)
            return
        send = partial(self._child_broker.send_event, node, uuid=message_id)
        about = {"job_id": task.job_id} | ({} if task.final else {"part": (task.part_start, task.part_stop)})
        send("task-received", name=f"tailcast.{task.kind}", args="()", kwargs=repr(about), retries=0)
        send("task-started")
        began = time.monotonic()
        if fault := self._child_runner.run(task):
            send("task-failed", exception=fault, runtime=time.monotonic() - began)
        else:
            send("task-succeeded", result=task.job_id, runtime=time.monotonic() - began)

    def _runner(self, broker: Broker, stopping: Flag) -> "Runner":
        loading.warm_up()
        from tailcast_worker.runner import Runner

        return Runner(self._settings, broker, stopping)

    def _reporter(self, broker: Broker) -> type:
        lane, settings = self._lane, self._settings
        seconds = max(_ALIVE_BEATS * settings.beat_seconds, 2.0)

        def report() -> None:
            if broker.report_alive(lane, seconds):
                self._connected_until.value = time.monotonic() + seconds

        class Reporter(bootsteps.StartStopStep):
            """Says that this lane is served, for as long as its consumer is connected."""

            requires = ("celery.worker.consumer.tasks:Tasks",)
            timer: Any = None

            def start(self, consumer: Any) -> None:
                report()
                self.timer = consumer.timer.call_repeatedly(settings.beat_seconds, report)
                logs.info("Worker ready", lane=lane, processes=processes.lane_size(lane, settings))

            def stop(self, consumer: Any) -> None:
                if self.timer is not None:
                    self.timer.cancel()

            shutdown = stop

        return Reporter
