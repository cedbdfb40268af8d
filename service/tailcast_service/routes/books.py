"""What runs have besides the routes of every job: what-ifs, and files of positions."""

from typing import Annotated

from fastapi import FastAPI, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from tailcast.operations.datasets import read_position_file
from tailcast.operations.run import what_if
from tailcast.operations.validation import validate
from tailcast.specs.runs import PositionFileOptions, PositionList, WhatIfRequest, WhatIfResult
from tailcast_service import bodies, openapi, uploads
from tailcast_service.context import CallerParameter
from tailcast_service.routes.jobs import JobId

_HEDGE = {"instrument": "EQUITY", "value": -1_000_000, "tags": {"desk": "equities", "book": "core"}}
_TRADES = openapi.json_body(WhatIfRequest, {"hedge": ("A hedge in the small firm", {"trades": [_HEDGE]})})
_FILE = {
    "type": "string",
    "format": "binary",
    "description": "CSV or a workbook, with the columns instrument and quantity, value, sensitivity or cash.",
    "examples": ["instrument,value,desk\nEQUITY,4000000,equities\nBOND,6000000,macro\n"],
}
_UPLOAD = {
    "multipart/form-data": {
        "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}
    },
    "application/octet-stream": {"schema": _FILE},
}


def register(app: FastAPI) -> None:
    @app.post(
        "/v1/runs/{id}/what-if",
        operation_id="what_if",
        summary="Get one run's risk with some trades added",
        tags=["runs"],
        openapi_extra={"requestBody": {"required": True, "content": _TRADES}},
        responses={
            200: openapi.answer("The groups that the trades touch.", WhatIfResult),
            **openapi.problems(404, 409, 413, 415),
        },
    )
    async def with_trades(id: JobId, request: Request, caller: CallerParameter) -> Response:
        """The figures are those of a new run with the trades added. Nothing is stored or queued."""
        body = await bodies.read_json(request, caller.settings)

        def answer() -> str:
            trades = validate(WhatIfRequest, bodies.parse(body, caller.settings))
            return what_if(caller.workspace(), id, trades, caller.settings).model_dump_json()

        return Response(await run_in_threadpool(answer), media_type="application/json")

    @app.post(
        "/v1/positions",
        operation_id="read_positions",
        summary="Turn a file of positions into a run's `positions`",
        tags=["runs"],
        openapi_extra={"requestBody": {"required": True, "content": _UPLOAD}},
        responses={200: openapi.answer("The positions.", PositionList), **openapi.problems(413)},
    )
    async def read_positions(
        request: Request, caller: CallerParameter, options: Annotated[PositionFileOptions, Query()]
    ) -> Response:
        """Its other columns become tags. Nothing is stored."""
        body = await uploads.content(request, caller.settings)
        found = await run_in_threadpool(
            lambda: read_position_file(body, options, caller.settings).model_dump_json()
        )
        return Response(found, media_type="application/json")
