"""Child processes that are replaced when they die, and that never outlive their parent."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Any

from tailcast_store.settings import Settings
from tailcast_store.tables import Lane
from tailcast_worker import logs

# Forked children share their parent's compiled kernels and imports. macOS cannot fork safely.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_TICK_SECONDS = 0.2
_LEAST_LIFE_SECONDS = 1.0
_REASON_BYTES = 1000
#: What a stopping process gets, beyond its task's grace, to hand the task back and exit.
EXIT_SECONDS = 4.0


class Flag:
    """Raised once, and seen by every process that it is handed to. It takes no lock."""

    def __init__(self) -> None:
        self._value = multiprocessing.RawValue(ctypes.c_bool, False)
        self._reason = multiprocessing.RawArray(ctypes.c_char, _REASON_BYTES)

    def set(self, *_: Any) -> None:
        self._value.value = True

    def halt(self, reason: str) -> None:
        """Raises it for a cause that only the operator can mend."""
        if not self.reason:
            self._reason.value = reason.encode()[: _REASON_BYTES - 1]
            logs.error("Taking no more work", reason=reason)
        self.set()

    @property
    def reason(self) -> str:
        return self._reason.value.decode(errors="replace")

    def __bool__(self) -> bool:
        return self._value.value


@dataclass(frozen=True)
class Child:
    name: str
    run: Callable[[Flag], None]
    #: Whether to start it now, if it is not running. Without this, always.
    wanted: Callable[[], bool] | None = None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def lane_size(lane: Lane, settings: Settings) -> int:
    """Two quick processes at least, so that one slow fit does not hold up a forecast."""
    size = settings.concurrency or cores()
    return max(size, 2) if lane == "quick" else size


def die_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_TICK_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, name="parent-watch", daemon=True).start()


def supervise(
    children: Sequence[Child], settings: Settings, stopping: Flag, parent: int | None = None
) -> None:
    """Keeps the children running until a signal or a halt. It has no thread or connection, so it can fork."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stopping.set)
    context: Any = multiprocessing.get_context(START_METHOD)
    running: dict[int, BaseProcess] = {}
    started = dict.fromkeys(range(len(children)), -_LEAST_LIFE_SECONDS)
    while not stopping and parent in (None, os.getppid()):
        for slot, child in enumerate(children):
            name, wanted = child.name, child.wanted is None or child.wanted()
            if slot in running and not running[slot].is_alive():
                code = running.pop(slot).exitcode
                if (code or wanted) and not stopping:
                    (logs.warning if code else logs.info)("Replacing a process", name=name, exit_code=code)
            if wanted and slot not in running and time.monotonic() > started[slot] + _LEAST_LIFE_SECONDS:
                arguments = (child.run, stopping, settings, os.getpid())
                running[slot] = context.Process(target=_run_child, args=arguments, name=name)
                running[slot].start()
                started[slot] = time.monotonic()
        wait([process.sentinel for process in running.values()], _TICK_SECONDS)
    stop(list(running.values()), settings.shutdown_seconds + EXIT_SECONDS if stopping else 0.0)


def stop(processes: Sequence[BaseProcess], seconds: float) -> None:
    """Asks, waits that long in all, then kills."""
    deadline = time.monotonic() + seconds
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(max(0.0, deadline - time.monotonic()))
        process.kill()
        process.join()


def _run_child(run: Callable[[Flag], None], stopping: Flag, settings: Settings, parent: int) -> None:
    die_with_parent(parent)
    logs.configure(settings)
    # The supervisor decides when to stop: a terminal or an init system signals the whole group at once.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_IGN)
    run(stopping)
