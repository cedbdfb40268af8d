"""Each finished job as a page to read or print."""

import asyncio

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from tailcast_service import openapi, reports
from tailcast_service.context import CallerParameter
from tailcast_service.routes.jobs import JobId
from tailcast_store.tables import KINDS, Kind

# The rest wait without a thread, so that a burst of reports takes neither the API's threads nor its memory.
_AT_ONCE = 2
_HEADERS = {"Content-Security-Policy": f"{reports.POLICY}; frame-ancestors 'self'"}


def register(app: FastAPI) -> None:
    turns = asyncio.Semaphore(_AT_ONCE)
    for kind in KINDS:
        _register(app, kind, turns)


def _register(app: FastAPI, kind: Kind, turns: asyncio.Semaphore) -> None:
    @app.get(
        f"/v1/{kind}s/{{id}}/report",
        operation_id=f"get_{kind}_report",
        summary=f"Get one {kind} as a page to read or print",
        tags=[f"{kind}s"],
        response_class=HTMLResponse,
        responses={
            200: {"description": "One HTML page that needs no network."},
            **openapi.problems(404, 409),
        },
    )
    async def report(id: JobId, caller: CallerParameter) -> HTMLResponse:
        """Open the request's URL in a browser, or save the page as a file."""
        async with turns:
            return HTMLResponse(await run_in_threadpool(reports.render, caller, kind, id), headers=_HEADERS)
