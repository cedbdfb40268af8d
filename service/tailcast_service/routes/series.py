"""The per-date values of fits, backtests and evaluations."""

from typing import Annotated, Any

from fastapi import FastAPI, Query, Response
from pydantic import BaseModel

from tailcast.backtesting.series import series
from tailcast.specs.backtests import BacktestSeries
from tailcast.specs.fits import FitSeries
from tailcast_service import openapi, spreadsheets, stored
from tailcast_service.context import CallerParameter
from tailcast_service.routes.jobs import JobId
from tailcast_service.schemas import SeriesFormat
from tailcast_store.tables import Kind

Format = Annotated[SeriesFormat, Query()]


def register(app: FastAPI) -> None:
    @_route(app, "fit", FitSeries)
    def fit_series(id: JobId, caller: CallerParameter, query: Format) -> Response:
        values = stored.fit_series(caller, id)
        if query.format == "csv":
            return spreadsheets.as_csv(id, values.dates, spreadsheets.fit_columns(values))
        return Response(values.model_dump_json(), media_type="application/json")

    _register_record(app, "backtest")
    _register_record(app, "evaluation")


def _register_record(app: FastAPI, kind: Kind) -> None:
    @_route(app, kind, BacktestSeries)
    def record_series(id: JobId, caller: CallerParameter, query: Format) -> Response:
        values = series(stored.record(caller, kind, id))
        if query.format == "csv":
            return spreadsheets.as_csv(id, values.dates, spreadsheets.backtest_columns(values))
        return Response(values.model_dump_json(), media_type="application/json")


def _route(app: FastAPI, kind: Kind, model: type[BaseModel]) -> Any:
    return app.get(
        f"/v1/{kind}s/{{id}}/series",
        operation_id=f"get_{kind}_series",
        summary=f"Get one {kind}'s values for each date",
        tags=[f"{kind}s"],
        responses={200: openapi.answer("The series.", model, csv=True), **openapi.problems(404, 409)},
    )
