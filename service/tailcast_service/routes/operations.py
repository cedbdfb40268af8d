"""The catalogue, and the routes for operators."""

from fastapi import FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from tailcast import __version__
from tailcast.forecasting.catalogue import catalogue
from tailcast.specs.catalogue import Catalogue
from tailcast_service import answers, openapi
from tailcast_service.context import ServiceParameter
from tailcast_service.schemas import Health, Readiness
from tailcast_store.database import Outdated, Unavailable
from tailcast_store.problems import Refusal

_ALIVE = {"status": "ok", "version": __version__}
_CURES = {
    "database": "the database does not answer, or takes no writes (TAILCAST_DATABASE_URL)",
    "broker": "Redis does not answer, or refuses us (TAILCAST_BROKER_URL)",
    "workers": "a lane has no worker (with a broker, start `tailcast worker`)",
    "release": "a later release wrote the database or a job in it, so upgrade this one (the log has more)",
}


def register(app: FastAPI) -> None:
    forbidden = openapi.problem_answer(403)

    @app.get(
        "/v1/models",
        operation_id="list_models",
        summary="List every model type, volatility and distribution",
        tags=["models"],
        responses={200: openapi.answer("The catalogue.", Catalogue), **openapi.problems()},
    )
    def models() -> Response:
        return Response(catalogue().model_dump_json(), media_type="application/json")

    @app.get(
        "/healthz",
        operation_id="get_health",
        summary="Check that the process answers",
        tags=["operations"],
        responses={200: openapi.answer("It does.", Health), 403: forbidden},
    )
    async def health() -> Response:
        return answers.as_json(_ALIVE)

    @app.get(
        "/readyz",
        operation_id="get_readiness",
        summary="Check that jobs can be stored and run",
        tags=["operations"],
        responses={
            200: openapi.answer("They can.", Readiness),
            403: forbidden,
            503: openapi.problem_answer(503),
        },
    )
    def readiness(service: ServiceParameter) -> Response:
        checks = {"database": True, **service.checks()}
        try:
            service.database.check()
        except Outdated:
            checks["release"] = False
        except Unavailable:
            checks["database"] = False
        if faults := [_CURES[name] for name, passed in checks.items() if not passed]:
            raise Refusal(503, "not_ready", f"Not ready: {'; '.join(faults)}.", headers={"Retry-After": "1"})
        return answers.as_json({**_ALIVE, "checks": checks})

    @app.get(
        "/metrics",
        operation_id="get_metrics",
        summary="Get metrics for Prometheus",
        tags=["operations"],
        response_class=PlainTextResponse,
        response_description="The metrics, in Prometheus's text format.",
        responses={403: forbidden},
    )
    def metrics(request: Request, service: ServiceParameter) -> Response:
        return Response(
            request.app.state.metrics.render(service.database), media_type=CONTENT_TYPE_PLAIN_0_0_4
        )

    for path, probe in (("/healthz", health), ("/readyz", readiness), ("/metrics", metrics)):
        app.head(path, include_in_schema=False)(probe)
