"""The job function: from a claimed task to its job's outcome, or to one of its parts."""

from collections.abc import Callable, Iterator

from tailcast.operations.base import Task
from tailcast.operations.drafts import Outcome, Step
from tailcast.operations.registry import operation
from tailcast_store import jobs, tasks
from tailcast_store.tasks import Claim
from tailcast_worker.inputs import Inputs, Stored


def run(claim: Claim, inputs: Inputs, tick: Callable[[float], None]) -> Outcome | bytes:
    # Generators, so that only the task that reads them asks the database.
    def parts() -> Iterator[bytes]:
        with inputs.database.read() as connection:
            yield from tasks.stored_parts(connection, claim.job_id)

    def member_ids() -> Iterator[str]:
        with inputs.database.read() as connection:
            ids = jobs.rested_on(connection, job_id=claim.job_id)
        yield from ids

    step = Step(claim.work, claim.part_start, claim.part_stop)
    task = Task(step=step, final=claim.final, tick=tick, parts=parts(), member_ids=member_ids())
    return operation(claim.kind).perform(claim.request, Stored(inputs, claim.owner), task)
