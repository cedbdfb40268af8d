"""From a body to a stored job. Every quick check comes first, so a refusal leaves nothing behind."""

import hashlib
import time
from dataclasses import replace
from typing import Any

from tailcast.operations.base import Operation
from tailcast.operations.problems import Refusal
from tailcast.operations.validation import validate
from tailcast_service import answers, bodies
from tailcast_service.context import Caller
from tailcast_service.tables import new_dataset
from tailcast_store import jobs
from tailcast_store.database import AnyRow
from tailcast_store.jobs import Idempotency
from tailcast_worker import logs
from tailcast_worker.inputs import Inputs, Stored


def submit(
    caller: Caller, operation: Operation[Any, Any], job_id: str, body: bytes, key: str | None
) -> AnyRow:
    """Gives the new job, or the one that was first sent with this idempotency key."""
    began, kind = time.monotonic(), operation.kind
    request = validate(operation.request, bodies.parse(body, caller.settings))
    parsed, idempotency, workspace = time.monotonic(), None, caller.workspace()
    if key is not None:
        idempotency = Idempotency(
            key, hashlib.sha256(f"{kind}{request.model_dump_json()}".encode()).hexdigest()
        )
        with caller.database.read() as connection:
            first = jobs.replayed(connection, owner=caller.owner, idempotency=idempotency)
        if first:
            return answers.whole(first, workspace)
    draft = replace(operation.plan(request, workspace, caller.settings), id=job_id)
    checked = time.monotonic()
    try:
        job = jobs.submit(
            caller.database,
            draft,
            owner=caller.owner,
            inline=[new_dataset(table, caller.owner, uploaded=False) for table in workspace.inline.values()],
            idempotency=idempotency,
            max_queued=caller.settings.max_queued_jobs,
        )
    except Refusal as refusal:
        if refusal.problem["code"] == "conflict":
            # The cache may have hidden a deletion. Without it, the plan's own refusal names what is gone.
            operation.plan(request, Stored(Inputs(caller.database), caller.owner), caller.settings)
        raise
    spans = {"parse_ms": parsed - began, "check_ms": checked - parsed, "store_ms": time.monotonic() - checked}
    logs.info(
        "Job accepted", job_id=job.id, kind=kind, **{name: round(1000 * s, 2) for name, s in spans.items()}
    )
    if draft.outcome is None and job.id == job_id:
        caller.bus.ring(draft.lane, sum(len(each.steps) for each in (draft, *draft.members)))
    return answers.whole(job, workspace)
