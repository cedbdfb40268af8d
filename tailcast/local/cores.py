"""Computes tasks in this process or on several cores, with the numbers that a server's workers give."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from tailcast.local.memory import Kept, Memory
from tailcast.numerics.compiled import on_compile
from tailcast.operations.base import Task
from tailcast.operations.drafts import Draft, Outcome, Step
from tailcast.operations.problems import Refusal
from tailcast.operations.registry import operation

#: A process takes a second or two to start, so each must have at least this much work, by the estimate.
_SECONDS_PER_CORE = 4.0
_LOOK_SECONDS = 0.2
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True, kw_only=True)
class Work:
    job: Draft
    step: Step
    final: bool
    parts: list[bytes] = field(default_factory=list)

    def compute(self, tick: Callable[[float], None]) -> Outcome | bytes:
        ids = [member.id for member in self.job.members]
        task = Task(step=self.step, final=self.final, tick=tick, parts=self.parts, member_ids=ids)
        return operation(self.job.kind).perform(self.job.request, Memory(), task)


Results = Iterator[tuple[Work, Outcome | bytes]]


class _OneThread:
    """BLAS's sums depend on its number of threads. The host gets its own back when the last call ends."""

    def __init__(self) -> None:
        self._lock, self._calls = threading.Lock(), 0

    def __enter__(self) -> None:
        import scipy.linalg  # noqa: F401 - it has a BLAS of its own, which must be loaded to be limited.

        with self._lock:
            if not self._calls:
                self._limits = threadpool_limits(1, "blas")
            self._calls += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._limits.restore_original_limits()


ONE_THREAD = _OneThread()


def cores_for(job: Draft, asked: int | None) -> int:
    """As many as were asked for, or else as the work repays; never more than it has tasks."""
    tasks = sum(len(each.steps) for each in (job, *job.members))
    most = min(asked or int(job.work / _SECONDS_PER_CORE), tasks)
    if most <= 1:
        return 1
    import multiprocessing

    import loky

    # A caller's own pool fills the cores already, and its processes may not be allowed children.
    if multiprocessing.current_process().daemon:
        return 1
    return most if asked else 1 if multiprocessing.parent_process() else min(most, loky.cpu_count())


@contextmanager
def pool(
    cores: int, memory: Memory, waiting: Callable[[bool], None]
) -> Iterator[Callable[[Iterable[Work]], Results]]:
    """loky's processes do not import the caller's script again, so it needs no `__main__` guard.

    `waiting` is called a few times a second, with whether any of them has had to compile.
    """
    import loky

    context = loky.backend.get_context("loky")
    has_compiled = context.Event()
    executor = loky.ProcessPoolExecutor(
        cores,
        context=context,
        initializer=_begin,
        initargs=(os.getpid(), has_compiled, list(memory.held.values())),
        env=dict.fromkeys(_THREAD_VARIABLES, "1"),
    )

    def results(works: Iterable[Work]) -> Results:
        for work, future in [(work, executor.submit(_compute, work)) for work in works]:
            while not wait([future], _LOOK_SECONDS).done:
                waiting(has_compiled.is_set())
            yield work, future.result()

    try:
        yield results
    except BrokenExecutor as error:
        detail = "A process was lost, most likely for want of memory. Ask for fewer cores, paths or columns."
        raise Refusal(500, "worker_lost", detail) from error
    finally:
        executor.shutdown(kill_workers=True)


_given: dict[str, Any] = {}


def _begin(parent: int, has_compiled: Any, held: list[Kept]) -> None:
    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(_LOOK_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer.
    threading.Thread(target=end_with_parent, daemon=True).start()
    _given.update(has_compiled=has_compiled, held=held)


def _compute(work: Work) -> Outcome | bytes:
    with on_compile(_given["has_compiled"].set):
        return work.compute(lambda _: None)
