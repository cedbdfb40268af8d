"""Whether each evening's VaR held."""

import asyncio
from collections.abc import Callable
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import FastAPI, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from tailcast import __version__
from tailcast.history import tables
from tailcast.operations.validation import validate
from tailcast.reports.page import FinishedJob, as_html
from tailcast.specs.backtests import BacktestResult
from tailcast.specs.base import field, gravest_first
from tailcast.specs.history import ActualPnlRequest, History, HistoryLabel, HistoryQuery, PnlKind
from tailcast_service import bodies, histories, openapi, spreadsheets
from tailcast_service.context import CallerParameter
from tailcast_service.routes.reports import HEADERS
from tailcast_service.schemas import SeriesFormat
from tailcast_store.tables import now

_BASE = "/v1/history"
_AT_ONCE = 2
_ACTUAL = {"day": ("One day's P&L of the whole", {"actual_pnl": [{"date": "2024-08-01", "pnl": -41_000}]})}


class _Formatted(SeriesFormat, HistoryQuery): ...


class _Tested(HistoryQuery):
    pnl: PnlKind = field("The profit and loss to test on.", "hypothetical", "hypothetical")


def register(app: FastAPI) -> None:
    turns = asyncio.Semaphore(_AT_ONCE)

    async def in_turn(answer: Callable[[], Response]) -> Response:
        async with turns:
            return await run_in_threadpool(answer)

    def route(method: str, path: str, name: str, summary: str, answer: dict[Any, Any], **more: Any) -> Any:
        responses = {**answer, **openapi.problems(404, *(413, 415) * (method == "PATCH"))}
        return app.api_route(
            _BASE + path,
            methods=[method],
            operation_id=name,
            summary=summary,
            tags=["history"],
            responses=responses,
            **more,
        )

    record = {200: openapi.answer("The history.", History, csv=True)}

    @route("GET", "", "get_history", "Get a label's VaR beside its profit and loss, date by date", record)
    async def get(
        request: Request, caller: CallerParameter, query: Annotated[_Formatted, Query()]
    ) -> Response:
        def answer() -> Response:
            found = histories.read(caller, query)
            if query.format == "csv":
                return spreadsheets.as_csv("history", tables.columns(found))
            base, same = request.scope.get("root_path", "") + _BASE, _as_query(query)
            found.links = {name: f"{base}/{name}?{same}" for name in ("tests", "report")}
            found.links["csv"] = f"{base}?{same}&format=csv"
            return Response(found.model_dump_json(), media_type="application/json")

        return await in_turn(answer)

    evaluated = {200: openapi.answer("As an evaluation's result.", BacktestResult)}

    @route("GET", "/tests", "get_history_tests", "Run every backtest on a history", evaluated)
    async def tests(caller: CallerParameter, query: Annotated[_Tested, Query()]) -> Response:
        def answer() -> Response:
            found = histories.read(caller, query)
            result = tables.battery(found, query.pnl)
            result.warnings = gravest_first([*found.warnings, *result.warnings])
            return Response(result.model_dump_json(), media_type="application/json")

        return await in_turn(answer)

    page = {200: {"description": "One HTML page that needs no network."}}

    @route(
        "GET", "/report", "get_history_report", "Get a history as a page", page, response_class=HTMLResponse
    )
    async def report(caller: CallerParameter, query: Annotated[HistoryQuery, Query()]) -> Response:
        def answer() -> Response:
            from tailcast.reports.daily import history_report

            found, path = histories.read(caller, query), f"{_BASE}?{_as_query(query)}"
            about = FinishedJob(query.label, "history", query.label, now(), __version__, found, path)
            return HTMLResponse(as_html(about, history_report(found)), headers=HEADERS)

        return await in_turn(answer)

    body = {"requestBody": {"required": True, "content": openapi.json_body(ActualPnlRequest, _ACTUAL)}}
    done = {204: {"description": "It is done."}}

    @route(
        "PATCH", "", "add_actual_pnl", "Add actual profit and loss", done, status_code=204, openapi_extra=body
    )
    async def add(
        request: Request, caller: CallerParameter, query: Annotated[HistoryLabel, Query()]
    ) -> Response:
        sent = await bodies.read_json(request, caller.settings)

        def answer() -> Response:
            histories.add_actual_pnl(
                caller, query.label, validate(ActualPnlRequest, bodies.parse(sent, caller.settings))
            )
            return Response(status_code=204)

        return await run_in_threadpool(answer)

    @route(
        "DELETE", "", "delete_history", "Delete a label's history, but not its runs", done, status_code=204
    )
    def delete(caller: CallerParameter, query: Annotated[HistoryLabel, Query()]) -> Response:
        histories.remove(caller, query.label)
        return Response(status_code=204)


def _as_query(query: HistoryQuery) -> str:
    return urlencode(query.model_dump(include=set(HistoryQuery.model_fields), exclude_none=True), doseq=True)
