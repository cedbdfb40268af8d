"""The FastAPI application. `tailcast_service.server` gives it its database and workers."""

from functools import partial

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware

from tailcast import __version__
from tailcast.operations import registry
from tailcast_service import errors, openapi
from tailcast_service.gate import Gate
from tailcast_service.metrics import Metrics
from tailcast_service.routes import books, datasets, history, jobs, operations, pages, reports, series
from tailcast_store.settings import Settings

_DESCRIPTION = """\
Forecast Value-at-Risk and Expected Shortfall, backtest the forecasts, and rank models.

Open a POST, choose an example and press **Execute**: the examples run on `sample`, a simulated dataset.
VaR and ES are losses, positive when money is lost. A `level` is a confidence level, such as 0.99.
Each POST of a job waits up to `wait` seconds, then answers 202 with a job to poll.
"""
_TAGS = {
    **{f"{operation.kind}s": operation.description for operation in registry.operations()},
    "history": "Whether the VaR of each evening's run held.",
    "datasets": "Prices or returns, uploaded once and used often.",
    "models": "What can be estimated.",
    "operations": "Health and metrics.",
}
_ROUTES = (jobs, books, series, reports, history, datasets, operations, pages)


def create_app(settings: Settings) -> FastAPI:
    app = FastAPI(
        title="Tailcast",
        version=__version__,
        description=_DESCRIPTION,
        openapi_tags=[{"name": name, "description": text} for name, text in _TAGS.items()],
        docs_url=None,
        redoc_url=None,
        root_path=settings.root_path,
    )
    app.openapi = partial(openapi.document, app)  # type: ignore[method-assign]
    app.state.metrics = Metrics()
    # The quickest level: it already takes JSON to about a third.
    app.add_middleware(GZipMiddleware, minimum_size=16_384, compresslevel=1)
    app.add_middleware(Gate, settings=settings, metrics=app.state.metrics)
    if settings.allowed_origins:
        # Outside the gate: a preflight has no key, and a page must be able to read a refusal.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.allowed_origins,
            allow_methods=["GET", "HEAD", "POST", "PATCH", "DELETE"],
            allow_headers=["*"],
            expose_headers=["Location", "Retry-After", "X-Request-Id", "Content-Disposition"],
        )
    errors.install(app)
    for routes in _ROUTES:
        routes.register(app)
    return app
