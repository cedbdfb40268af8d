"""Claims tasks, runs them under a lease, and stores what they give. Both modes run jobs through this."""

import os
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from tailcast.operations.drafts import Outcome
from tailcast_store import tasks
from tailcast_store.database import Database, Outdated, Unavailable
from tailcast_store.problems import problem
from tailcast_store.settings import Settings
from tailcast_store.tables import Lane
from tailcast_store.tasks import Claim
from tailcast_worker import compute, logs, memory, releases
from tailcast_worker.bus import Bus
from tailcast_worker.inputs import Inputs
from tailcast_worker.processes import Flag

T = TypeVar("T")

_OUTAGE_SECONDS = 60.0
#: How long unwanted work gets to reach a tick before its process is ended.
_ABANDON_SECONDS = 1.0
_INTERNAL_ERROR = problem(
    500,
    "internal_error",
    "The job failed through a fault in Tailcast. The worker's log has it under the job's id.",
)


class Abandoned(BaseException):
    """The task is no longer this process's to run. No handler of errors in the library should catch this."""


class Lease(threading.Thread):
    """Renews a task's lease while it is computed, and stops the computing once the lease is gone."""

    def __init__(self, runner: "Runner", task: Claim) -> None:
        super().__init__(name="lease", daemon=True)
        self._runner, self._task = runner, task
        self._over = threading.Event()
        self._lost = False
        self._progress = 0.0
        self._charged_at = time.monotonic()

    def tick(self, fraction: float) -> None:
        if self._lost:
            raise Abandoned
        self._progress = min(float(fraction), 1.0)

    def close(self) -> float:
        """The seconds of computing that no renewal has recorded."""
        self._over.set()
        self.join()
        return time.monotonic() - self._charged_at

    def run(self) -> None:
        runner, stop_at = self._runner, None
        while not self._lost:
            if self._over.wait(runner.settings.beat_seconds):
                return
            if runner.stopping:
                stop_at = stop_at or time.monotonic() + runner.settings.shutdown_seconds
            leaving = stop_at is not None and time.monotonic() >= stop_at
            try:
                self._lost = not self._renew(leaving)
            except Unavailable:
                # The work goes on: its result counts if the lease is still ours when the database is back.
                self._lost, self._charged_at = leaving, time.monotonic()
        if not self._over.wait(_ABANDON_SECONDS):
            logs.warning("Ending this process to stop its task", job_id=self._task.job_id)
            os._exit(1)

    def _renew(self, leaving: bool) -> bool:
        runner, moment = self._runner, time.monotonic()
        if leaving:
            held, news = False, tasks.give_back(runner.database, self._task)
        else:
            # A longer gap is a frozen process or a sleeping laptop, not computing.
            seconds = min(moment - self._charged_at, runner.settings.lease_seconds)
            held, news = tasks.renew(
                runner.database, self._task, runner.settings, progress=self._progress, seconds=seconds
            )
        self._charged_at = moment
        runner.bus.spread(news)
        return held


class Runner:
    """One for each process that runs jobs."""

    def __init__(self, settings: Settings, bus: Bus, stopping: Flag) -> None:
        self.settings, self.bus, self.stopping = settings, bus, stopping
        self.database = Database(settings)
        #: Whether this process is due to be replaced.
        self.spent = False
        self._inputs = Inputs(self.database)
        self._quiet_until = 0.0

    def claim(self, lane: Lane) -> Claim | None:
        try:
            return (
                None
                if self.stopping
                else tasks.claim(self.database, lane, self.settings, releases.require_known)
            )
        except Unavailable as error:
            self._report(error)
            return None

    def run(self, task: Claim) -> str | None:
        """Gives the code of what went wrong, if anything did."""
        token = logs.job_id.set(task.job_id)
        try:
            return self._run(task)
        except Abandoned:
            logs.info("Task abandoned")
            return "abandoned"
        except Unavailable as error:
            self._report(error)
            return "abandoned"
        finally:
            logs.job_id.reset(token)
            self.spent = memory.peak_kib() > memory.RETIREMENT_KIB

    def _report(self, error: Unavailable) -> None:
        if isinstance(error, Outdated):
            self.stopping.halt(str(error))
        elif time.monotonic() > self._quiet_until:
            logs.warning("The database does not answer", error=str(error))
            self._quiet_until = time.monotonic() + _OUTAGE_SECONDS

    def _run(self, task: Claim) -> str | None:
        lease, began = Lease(self, task), time.monotonic()
        lease.start()
        try:
            output = self._patiently(lambda: compute.run(task, self._inputs, lease.tick))
        except Unavailable:
            raise
        except Exception:  # noqa: BLE001 - a bug fails its own job, loudly, and not the process.
            self._leave_if_later(task)
            logs.fault("Job failed")
            output = Outcome(error=_INTERNAL_ERROR)
        finally:
            seconds = min(lease.close(), self.settings.lease_seconds)
        computed = time.monotonic()
        news = self._patiently(
            lambda: tasks.finish(self.database, task, self.settings, output, seconds=seconds)
        )
        self.bus.spread(news)
        error = output.error if isinstance(output, Outcome) else None
        logs.info(
            "Job ended" if task.job_id in news.ended else "Task ended",
            kind=task.kind,
            error=error and error["code"],
            compute_ms=round(1000 * (computed - began), 2),
            store_ms=round(1000 * (time.monotonic() - computed), 2),
            peak_mb=round(memory.peak_kib() * 1024 / 1e6),
        )
        return error["code"] if error else None

    def _leave_if_later(self, task: Claim) -> None:
        try:
            releases.require_readable(task)
        except Outdated as error:
            self._report(error)  # First, so that no other process here takes it.
            self.bus.spread(tasks.give_back(self.database, task))
            raise

    def _patiently(self, action: Callable[[], T]) -> T:
        """Sits out a restart of the database, so that finished work is not done again."""
        deadline = None
        while True:
            try:
                return action()
            except Outdated:
                raise
            except Unavailable:
                deadline = deadline or time.monotonic() + _OUTAGE_SECONDS
                if self.stopping or time.monotonic() > deadline:
                    raise
                time.sleep(self.settings.beat_seconds)
