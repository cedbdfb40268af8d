"""From what went wrong to a problem+json answer."""

from collections.abc import Mapping
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from tailcast.errors import InputError
from tailcast.operations.problems import Refusal, input_problem, problem
from tailcast.operations.validation import invalid
from tailcast_store.database import Unavailable
from tailcast_worker import logs

PROBLEM_TYPE = "application/problem+json"


def respond(body: Mapping[str, Any], headers: Mapping[str, str] | None = None) -> Response:
    response = Response(orjson.dumps(body), body["status"], media_type=PROBLEM_TYPE)
    for name, values in (headers or {}).items():
        for value in values.split("\n"):
            response.headers.append(name, value)
    return response


def install(app: FastAPI) -> None:
    for kind in (Refusal, InputError, RequestValidationError, HTTPException, Unavailable):
        app.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    match error:
        case Refusal():
            return respond(error.problem, error.headers)
        case InputError():
            return respond(input_problem(error))
        case RequestValidationError():
            return respond(invalid(error.errors()).problem)
        case HTTPException(status_code=405):
            allowed = ", ".join(_allowed_methods(request)) or (error.headers or {}).get("Allow", "GET")
            detail = f"This path does not take {request.method[:20]}. Use {allowed}."
            return respond(problem(405, "method_not_allowed", detail), {"Allow": allowed})
        case HTTPException(status_code=404):
            return respond(problem(404, "not_found", "There is no such path. /docs lists the routes."))
        case HTTPException():
            return respond(problem(error.status_code, "invalid_request", error.detail), error.headers)
    logs.warning("The database does not answer", error=str(error))
    detail = "The database does not answer. Try again shortly, with the same Idempotency-Key if you sent one."
    return respond(problem(503, "database_unavailable", detail), {"Retry-After": "5"})


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only those of the first route with this path."""
    routes = [route for route in request.app.routes if hasattr(route, "methods")]
    matching = [route for route in routes if route.path_regex.match(request.scope["path"])]
    return sorted({method for route in matching for method in route.methods})
