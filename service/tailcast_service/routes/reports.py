"""Each finished job as a page to read or print."""

import asyncio
from typing import Any

from fastapi import FastAPI
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from tailcast.operations.base import Operation
from tailcast.operations.registry import operations
from tailcast.reports.page import POLICY
from tailcast_service import openapi
from tailcast_service.context import CallerParameter
from tailcast_service.routes.jobs import JobId

# The rest wait without a thread, so that a burst of reports takes neither the API's threads nor its memory.
_AT_ONCE = 2
HEADERS = {"Content-Security-Policy": f"{POLICY}; frame-ancestors 'self'"}


def register(app: FastAPI) -> None:
    turns = asyncio.Semaphore(_AT_ONCE)
    for operation in operations():
        _register(app, operation, turns)


def _register(app: FastAPI, operation: Operation[Any, Any], turns: asyncio.Semaphore) -> None:
    kind = operation.kind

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
            return HTMLResponse(
                await run_in_threadpool(operation.page, caller.workspace(), id), headers=HEADERS
            )
