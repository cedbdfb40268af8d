"""The same five routes for each kind of job."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import Annotated, Any

import orjson
from fastapi import FastAPI, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from tailcast.operations.base import Operation
from tailcast.operations.drafts import new_id
from tailcast.operations.registry import operations
from tailcast_service import answers, bodies, errors, openapi, schemas, submissions, urls
from tailcast_service.context import Caller, CallerParameter
from tailcast_service.views import JobView
from tailcast_store import jobs
from tailcast_store.database import AnyRow, Unavailable
from tailcast_store.problems import problem
from tailcast_store.tables import ACTIVE
from tailcast_worker import logs

JobId = Annotated[str, Path(description="The job's id.", examples=["fc_0123456789abcdef01234567"])]
Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        description="Your own unique text for this request. Sent again, it gives the first job.",
        examples=["3f6c1c0e-close-2025-03-14"],
        pattern=r"^[ -~]{1,255}$",
    ),
]

# Only the net under the notifications: a job may end in another server's pool, or while Redis is down.
_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.1, 1.0
_RETRY_AFTER = "1"
_LONG_RESULT = 200_000


def register(app: FastAPI) -> None:
    for operation in operations():
        _register(app, operation)


def _register(app: FastAPI, operation: Operation[Any, Any]) -> None:
    kind, base = operation.kind, f"/v1/{operation.kind}s"
    whole, page = schemas.job_models(operation)
    location = "Where to GET the job."

    def route(method: str, path: str, name: str, summary: str, **more: Any) -> Any:
        return app.api_route(
            base + path, methods=[method], operation_id=name, summary=summary, tags=[f"{kind}s"], **more
        )

    @route(
        "POST",
        "",
        f"create_{kind}",
        operation.purpose,
        status_code=201,
        openapi_extra={
            "requestBody": {
                "required": True,
                "content": openapi.json_body(operation.request, operation.examples),
            }
        },
        responses={
            201: openapi.answer("It succeeded in time.", whole, Location=location),
            202: openapi.answer(
                "It has not ended yet.", whole, Location=location, Retry_After="Seconds to wait."
            ),
            **openapi.problems(404, 409, 413, 415, 429),
        },
    )
    async def create(
        request: Request,
        caller: CallerParameter,
        query: Annotated[schemas.WaitForNew, Query()],
        key: Key = None,
    ) -> Response:
        job = await _create(
            caller, operation, await bodies.read_json(request, caller.settings), key, query.wait
        )
        return await _rendered(_outcome, job, _view(request, query.view))

    listed = {200: openapi.answer("One page. Only summaries have results.", page), **openapi.problems()}

    @route("GET", "", f"list_{kind}s", f"List {kind}s", responses=listed)
    def listing(
        request: Request, caller: CallerParameter, query: Annotated[schemas.JobListing, Query()]
    ) -> Response:
        view, wanted = _view(request, query.view), query.model_dump(exclude={"view"})
        with caller.database.read() as connection:
            rows, cursor = jobs.listing(connection, owner=caller.owner, kind=kind, **wanted)
        if query.view == "full":
            return answers.page((rows, cursor), view.of)
        items = []
        for row in rows:  # One at a time: a page of whole results may be gigabytes.
            with caller.database.read() as connection:
                job = jobs.find(connection, owner=caller.owner, id=row.id, columns=(*jobs.HEADING, "result"))
            if job:
                items.append(view.of(answers.whole(job, caller.workspace())))
        return answers.as_json({"items": items, "next_cursor": cursor})

    one = {200: openapi.answer("The job, whatever its status.", whole), **openapi.problems(404)}

    @route("GET", "/{id}", f"get_{kind}", f"Get one {kind}, or wait for it", responses=one)
    async def get(
        id: JobId, request: Request, caller: CallerParameter, query: Annotated[schemas.WaitForStored, Query()]
    ) -> Response:
        job = await _get(caller, kind, id, query.wait)
        return await _rendered(_as_it_stands, job, _view(request, query.view))

    @route("POST", "/{id}/cancel", f"cancel_{kind}", f"Cancel one {kind}, unless it has ended", responses=one)
    def cancel(
        id: JobId, request: Request, caller: CallerParameter, query: Annotated[schemas.Viewed, Query()]
    ) -> Response:
        caller.bus.spread(jobs.cancel(caller.database, owner=caller.owner, kind=kind, id=id))
        return _as_it_stands(_read(caller, kind, id), _view(request, query.view))

    gone = {
        204: {"description": "It is deleted, and stopped if it had not ended."},
        **openapi.problems(404, 409),
    }

    @route("DELETE", "/{id}", f"delete_{kind}", f"Delete one {kind}", status_code=204, responses=gone)
    def delete(id: JobId, caller: CallerParameter) -> Response:
        caller.bus.spread(jobs.remove(caller.database, owner=caller.owner, kind=kind, id=id))
        return Response(status_code=204)


def _read(caller: Caller, kind: str, id: str) -> AnyRow:
    with caller.database.read() as connection:
        job = jobs.get(connection, owner=caller.owner, kind=kind, id=id)
    return answers.whole(job, caller.workspace())


async def _create(
    caller: Caller, operation: Operation[Any, Any], body: bytes, key: str | None, wait: float
) -> AnyRow:
    job_id = new_id(operation.prefix)
    # Watching from before it is stored, so that no ending can slip by.
    with caller.waiters.watch(job_id) as ended:
        job = await run_in_threadpool(submissions.submit, caller, operation, job_id, body, key)
        logs.job_id.set(job.id)
        if job.id == job_id or job.status not in ACTIVE:
            return await _wait(caller, job, ended, wait)
    return await _get(caller, operation.kind, job.id, wait)


async def _get(caller: Caller, kind: str, id: str, wait: float) -> AnyRow:
    with caller.waiters.watch(id) as ended:
        job = await run_in_threadpool(_read, caller, kind, id)
        logs.job_id.set(job.id)
        return await _wait(caller, job, ended, wait)


async def _wait(caller: Caller, job: AnyRow, ended: asyncio.Event, seconds: float) -> AnyRow:
    """Holds no thread or connection between looks."""
    deadline, pause = time.monotonic() + seconds, _FIRST_POLL_SECONDS
    while job.status in ACTIVE and (left := deadline - time.monotonic()) > 0 and not caller.waiters.closing:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(min(pause, left)):
                await ended.wait()
        ended.clear()
        pause = min(2 * pause, _LONGEST_POLL_SECONDS)
        try:
            job = await run_in_threadpool(_read, caller, job.kind, job.id)
        except Unavailable:
            break  # The job is safe, and a 503 would lose the caller its id.
    return job


def _view(request: Request, view: schemas.View) -> JobView:
    return JobView(view, urls.public(request, ""))


async def _rendered(render: Callable[[AnyRow, JobView], Response], job: AnyRow, view: JobView) -> Response:
    """Summing up a long result would hold up the event loop."""
    if len(job.result or "") > _LONG_RESULT:
        return await run_in_threadpool(render, job, view)
    return render(job, view)


def _as_it_stands(job: AnyRow, view: JobView) -> Response:
    return answers.as_json(view.of(job))


def _outcome(job: AnyRow, view: JobView) -> Response:
    headers = {"Location": view.path(job)}
    if job.status == "failed":
        return errors.respond({**orjson.loads(job.error), "job_id": job.id}, headers)
    if job.status == "cancelled":
        detail = (
            "The job was cancelled before it ended. Send it again, with a new Idempotency-Key if you use one."
        )
        return errors.respond(problem(409, "job_cancelled", detail, job_id=job.id), headers)
    if job.status in ACTIVE:
        return answers.as_json(view.of(job), 202, {**headers, "Retry-After": _RETRY_AFTER})
    return answers.as_json(view.of(job), 201, headers)
