"""From what went wrong to a problem+json answer."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from starlette.exceptions import HTTPException

from tailcast.errors import InputError
from tailcast.operations.problems import Refusal, input_problem, problem
from tailcast.operations.validation import invalid
from tailcast_service import urls
from tailcast_store.database import Outdated, Unavailable
from tailcast_worker import logs

PROBLEM_TYPE = "application/problem+json"


def respond(body: Mapping[str, Any], headers: Mapping[str, str] | None = None) -> Response:
    response = Response(orjson.dumps(body), body["status"], media_type=PROBLEM_TYPE)
    for name, values in (headers or {}).items():
        for value in values.split("\n"):
            response.headers.append(name, value)
    return response


def install(app: FastAPI) -> None:
    # Starlette's own redirect names a scheme and host, which are wrong behind a proxy.
    app.router.redirect_slashes = False
    for kind in (Refusal, InputError, RequestValidationError, HTTPException, Unavailable):
        app.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    path = urls.route_path(request.scope)
    match error:
        case Refusal():
            return respond(error.problem, error.headers)
        case InputError():
            return respond(input_problem(error))
        case RequestValidationError():
            return respond(invalid(error.errors()).problem)
        case HTTPException(status_code=405):
            allowed = ", ".join(_allowed_methods(request, path)) or (error.headers or {}).get("Allow", "GET")
            detail = f"This path does not take {request.method[:20]}. Use {allowed}."
            return respond(problem(405, "method_not_allowed", detail), {"Allow": allowed})
        case HTTPException(status_code=404) if not path:  # The front page's relative links need the slash.
            return RedirectResponse(urls.public(request, "/"))
        case HTTPException(status_code=404) if _allowed_methods(request, path.rstrip("/")) and path.endswith(
            "/"
        ):
            query = request.scope["query_string"].decode("latin-1")
            return RedirectResponse(urls.public(request, quote(path.rstrip("/"))) + (query and f"?{query}"))
        case HTTPException(status_code=404):
            detail = f"There is no such path. {urls.public(request, '/docs')} lists the routes."
            return respond(problem(404, "not_found", detail))
        case HTTPException():
            return respond(problem(error.status_code, "invalid_request", error.detail), error.headers)
    logs.warning("The database does not answer", error=str(error))
    cause = str(error) if isinstance(error, Outdated) else "The database does not answer, or takes no writes."
    detail = f"{cause} Try again shortly, with the same Idempotency-Key if you sent one."
    return respond(problem(503, "database_unavailable", detail), {"Retry-After": "5"})


def _allowed_methods(request: Request, path: str) -> list[str]:
    """Starlette names only those of the first route with this path."""
    routes = [route for route in request.app.routes if hasattr(route, "methods")]
    matching = [route for route in routes if route.path_regex.match(path)]
    return sorted({method for route in matching for method in route.methods})
