"""From a draft to a finished job, in the order that the store would queue its tasks."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from datetime import UTC, datetime

import orjson

from tailcast.local.cores import Results, Work, cores_for, pool
from tailcast.local.memory import KeptJob, Memory
from tailcast.operations.drafts import Draft, Outcome, Step

_NEARLY_DONE = 0.99


class Run:
    def __init__(self, job: Draft, memory: Memory, advance: Callable[[float], object]) -> None:
        self._job, self._memory, self._advance = job, memory, advance
        self._began, self._done, self._total = datetime.now(UTC), 0.0, job.work or 1.0
        self._parts: dict[str, list[bytes]] = defaultdict(list)
        self._ended: dict[str, KeptJob] = {}

    def finish(self, cores: int | None, compiling: Callable[[], None]) -> KeptJob:
        """The job, whether it succeeded or failed."""
        job, family = self._job, (*self._job.members, self._job)
        for each in family:
            if each.outcome is not None:
                self._end(each, each.outcome)
        cores = cores_for(job, cores)

        def waiting(has_compiled: bool) -> None:
            if has_compiled:
                compiling()
            self._tell()

        with pool(cores, self._memory, waiting) if cores > 1 else nullcontext(self._here) as results:
            steps = ((each, step) for each in family for step in each.steps if each.id not in self._ended)
            self._gather(
                results(Work(job=each, step=step, final=len(each.steps) == 1) for each, step in steps)
            )
            self._gather(results(self._joins(job.members)))
        self._gather(self._here(self._joins([job])))
        return self._ended[job.id]

    def _joins(self, jobs: Iterable[Draft]) -> Iterable[Work]:
        for job in jobs:
            if job.id not in self._ended:
                yield Work(job=job, step=Step(0.0), final=True, parts=self._parts.pop(job.id, []))

    def _here(self, works: Iterable[Work]) -> Results:
        for work in works:
            seconds = work.step.work
            yield work, work.compute(lambda share, seconds=seconds: self._tell(share * seconds))  # type: ignore[misc]

    def _gather(self, results: Results) -> None:
        for work, output in results:
            self._done += work.step.work
            self._tell()
            if isinstance(output, bytes):
                self._parts[work.job.id].append(output)
            elif work.job.id not in self._ended:  # Several of its parts may fail.
                self._end(work.job, output)
            if self._job.id in self._ended:
                return

    def _tell(self, more: float = 0.0) -> None:
        self._advance(min((self._done + more) / self._total, _NEARLY_DONE))

    def _end(self, job: Draft, outcome: Outcome) -> None:
        ids = [*job.dataset_ids, *job.job_ids, *(member.id for member in job.members)]
        if (made := outcome.by_product) and made.outcome:
            self._end(made, made.outcome)
            ids.append(made.id)
        kept = KeptJob(
            id=job.id,
            kind=job.kind,
            label=job.label,
            request=job.request,
            result=outcome.result,
            state=outcome.state,
            error=orjson.dumps(outcome.error).decode() if outcome.error else None,
            created_at=self._began,
            finished_at=datetime.now(UTC),
            format_version=job.format_version,
            rests_on=[self._memory.held[id] for id in ids],
        )
        self._ended[job.id] = self._memory.hold(kept)
