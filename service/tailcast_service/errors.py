"""From what went wrong to a problem+json answer."""

import difflib
import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from tailcast.errors import InputError
from tailcast.specs.base import Spec
from tailcast_store.database import Unavailable
from tailcast_store.problems import Refusal, field_error, input_problem, problem
from tailcast_worker import logs

PROBLEM_TYPE = "application/problem+json"

_MOST_ERRORS = 20
_UNION_TAG = re.compile(r"<[a-z]+>")
_MESSAGES = {
    "finite_number": "is NaN, infinite or too large; send a finite number",
    "float_type": "is not a finite number; send one, without quotes",
    "int_type": "is not a whole number of at most 18 digits; send one, without quotes or a decimal point",
    "bool_type": "is not true or false; send one of those, without quotes",
    "string_type": "is not text; send a JSON string",
    "string_unicode": "holds a lone surrogate; send valid Unicode text",
    "list_type": "is not a list; send a JSON array",
    "dict_type": "is not an object; send a JSON object",
    "model_type": "is not an object; send a JSON object",
    "missing": "is required; send it",
}


def respond(body: Mapping[str, Any], headers: Mapping[str, str] | None = None) -> Response:
    response = Response(orjson.dumps(body), body["status"], media_type=PROBLEM_TYPE)
    for name, values in (headers or {}).items():
        for value in values.split("\n"):
            response.headers.append(name, value)
    return response


def invalid(errors: Sequence[Mapping[str, Any]]) -> Refusal:
    """From pydantic's errors. It never repeats the values that were sent."""
    listed = [_field_error(error) for error in errors[:_MOST_ERRORS]]
    detail = " ".join(error["message"] for error in listed[:3])
    if len(errors) > 3:
        detail += f" There are {len(errors)} errors in all."
    return Refusal(422, "invalid_request", detail, errors=listed)


def path_text(loc: Sequence[str | int]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in loc)
    return "".join(steps).removeprefix(".") or "The body"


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


def _field_error(error: Mapping[str, Any]) -> dict[str, Any]:
    steps = [step for step in error["loc"] if not (isinstance(step, str) and _UNION_TAG.fullmatch(step))]
    loc = tuple(step for step in steps if step != "[key]")
    subject = ("The name " if loc != tuple(steps) else "") + path_text(loc)
    if error["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(loc[-1])[:60], _field_names() - {loc[-1]}, n=1, cutoff=0.75)
        cure = f"did you mean {close[0]}?" if close else "leave it out, or see /docs for where it belongs."
        return field_error(loc, f"{subject} is not a known field; {cure}")
    if error["type"] in _MESSAGES:
        return field_error(loc, f"{subject} {_MESSAGES[error['type']]}.")
    message = error["msg"].removeprefix("Value error, ").rstrip(".")
    return field_error(loc, f"{subject}: {message[0].lower()}{message[1:]}.")


@functools.cache
def _field_names() -> frozenset[str]:
    names, pending = set[str](), Spec.__subclasses__()
    while pending:
        spec = pending.pop()
        names |= set(spec.model_fields)
        pending += spec.__subclasses__()
    return frozenset(names)
