"""`tailcast worker`: one Celery worker for each lane, and a sweeper."""

import os
import socket
from contextlib import closing
from functools import partial
from typing import Any

import billiard
from celery import bootsteps, signals

from tailcast_store import schema
from tailcast_store.database import Database
from tailcast_store.settings import Settings, SetupError
from tailcast_store.tables import LANES, Lane
from tailcast_worker import logs, memory, processes, sweeper
from tailcast_worker.broker import TASK_NAME, Broker, celery_app, queue_name
from tailcast_worker.processes import Child, Flag

_ALIVE_BEATS = 5
# In a pool child: its runner.
_child: dict[str, Any] = {}


def work(settings: Settings) -> None:
    """Until SIGTERM or SIGINT."""
    if settings.broker_url is None:
        raise SetupError(
            "A worker needs TAILCAST_BROKER_URL. Without a broker, `tailcast serve` runs the jobs."
        )
    url = settings.broker_url.get_secret_value()
    with closing(Database(settings)) as database:
        schema.require_current(database)
    # A pool child that takes seconds to start is killed, so everything is loaded before any fork.
    processes.warm_up()
    children: list[tuple[str, Child]] = [(lane, partial(_consume, lane, settings, url)) for lane in LANES]
    processes.supervise([*children, ("sweeper", partial(_sweep, settings, url))], settings)


def _sweep(settings: Settings, url: str, stopping: Flag) -> None:
    sweeper.sweep(settings, Broker(url), stopping)


def _consume(lane: Lane, settings: Settings, url: str, stopping: Flag) -> None:
    processes.warm_up()
    from tailcast_worker.runner import Runner

    app = celery_app(url, socket_timeout=10, socket_keepalive=True)
    app.conf.update(
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_lost_wait=1.0,
        worker_max_memory_per_child=memory.RETIREMENT_KIB,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        # Or a reconnection would idle one process for each that is busy, until those finish.
        worker_enable_prefetch_count_reduction=False,
    )
    app.steps["consumer"].add(_reporter(lane, settings, Broker(url)))
    main = os.getpid()

    def start_child(**_: Any) -> None:
        processes.die_with_parent(main)
        broker = Broker(url)
        broker.connect()
        _child["runner"] = Runner(settings, broker, stopping)

    def serve_lane(_: str) -> None:
        _child["runner"].serve(lane)

    # Celery and its pool log through our handler, not their own.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    billiard.get_logger().propagate = True
    signals.worker_process_init.connect(start_child, weak=False)
    app.task(name=TASK_NAME)(serve_lane)
    app.Worker(
        hostname=f"{lane}.{main}@{socket.gethostname()}",
        queues=[queue_name(lane)],
        concurrency=processes.lane_size(lane, settings),
        pool_cls="prefork",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    ).start()


def _reporter(lane: Lane, settings: Settings, broker: Broker) -> type:
    class Reporter(bootsteps.StartStopStep):
        """Tells /readyz that this lane is served, for as long as its consumer is connected."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            report = partial(broker.report_alive, lane, max(_ALIVE_BEATS * settings.beat_seconds, 2.0))
            report()
            self.timer = consumer.timer.call_repeatedly(settings.beat_seconds, lambda: report())
            logs.info("Worker ready", lane=lane, processes=processes.lane_size(lane, settings))

        def stop(self, consumer: Any) -> None:
            if self.timer is not None:
                self.timer.cancel()

        shutdown = stop

    return Reporter
