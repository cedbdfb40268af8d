"""The embedded mode: `tailcast serve` runs jobs in processes of its own."""

import multiprocessing
import os
from functools import partial
from multiprocessing.process import BaseProcess
from typing import Any

from tailcast_store.settings import Settings
from tailcast_store.tables import LANES, Lane
from tailcast_worker import loading, logs, processes, sweeper
from tailcast_worker.bus import LocalBus
from tailcast_worker.processes import Child, Flag


class Pool:
    """A supervisor with the lanes' processes and a sweeper. Make it before any thread or connection."""

    def __init__(self, settings: Settings) -> None:
        self.bus = LocalBus()
        self._settings = settings
        self._supervisor = self._start(processes.START_METHOD)

    def is_alive(self) -> bool:
        return self._supervisor.is_alive()

    def checks(self) -> dict[str, bool]:
        return {"release": False} if self._stopping.reason else {"workers": self.is_alive()}

    def revive(self) -> None:
        if not (self.is_alive() or self._stopping.reason):
            logs.warning("Replacing the pool", exit_code=self._supervisor.exitcode)
            # This process has threads and connections by now, so it must not fork.
            self._supervisor = self._start("spawn")

    def stop(self) -> None:
        processes.stop([self._supervisor], self._settings.shutdown_seconds + processes.EXIT_SECONDS + 1)

    def _start(self, method: str) -> BaseProcess:
        context: Any = multiprocessing.get_context(method)
        self._stopping = Flag()
        supervisor = context.Process(
            target=_supervise, args=(self._settings, self.bus, self._stopping, os.getpid()), name="pool"
        )
        supervisor.start()
        return supervisor


def _supervise(settings: Settings, bus: LocalBus, stopping: Flag, parent: int) -> None:
    logs.configure(settings)
    loading.warm_up()
    children = [Child("sweeper", partial(sweeper.sweep, settings, bus))]
    for lane in LANES:
        children += [Child(lane, partial(_serve, lane, settings, bus))] * processes.lane_size(lane, settings)
    processes.supervise(children, settings, stopping, parent)


def _serve(lane: Lane, settings: Settings, bus: LocalBus, stopping: Flag) -> None:
    loading.warm_up()
    from tailcast_worker.runner import Runner

    runner, more = Runner(settings, bus, stopping), True
    while not (stopping or runner.spent):
        task = runner.claim(lane) if more or bus.wait(lane, 0.2) else None
        # Whatever is queued from now on rings for itself.
        more = task is not None and task.others_waiting
        if more:
            bus.ring(lane)
        if task is not None:
            runner.run(task)
