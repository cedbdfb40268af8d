"""The tables that are worked out from finished jobs, such as a backtest's values for each date."""

from typing import Annotated

from fastapi import FastAPI, Query, Response

from tailcast.operations.base import Extract
from tailcast.operations.registry import operations
from tailcast_service import openapi, spreadsheets
from tailcast_service.context import CallerParameter
from tailcast_service.routes.jobs import JobId
from tailcast_service.schemas import SeriesFormat


def register(app: FastAPI) -> None:
    for operation in operations():
        for name, extract in operation.extracts.items():
            _register(app, operation.kind, name, extract)


def _register(app: FastAPI, kind: str, name: str, extract: Extract) -> None:
    @app.get(
        f"/v1/{kind}s/{{id}}/{name}",
        operation_id=f"get_{kind}_{name}",
        summary=f"Get one {kind}'s {extract.subject}",
        tags=[f"{kind}s"],
        responses={
            200: openapi.answer(f"The {name}.", extract.model, csv=True),
            **openapi.problems(404, 409),
        },
    )
    def get(id: JobId, caller: CallerParameter, query: Annotated[SeriesFormat, Query()]) -> Response:
        values = extract.load(caller.workspace(), id)
        if query.format == "csv":
            return spreadsheets.as_csv(id, extract.columns(values))
        return Response(values.model_dump_json(), media_type="application/json")
