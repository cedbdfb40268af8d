"""The OpenAPI document. Routes parse and write JSON themselves, and declare its types with these helpers."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from tailcast.operations.problems import problem
from tailcast_service.access import PUBLIC_PATHS
from tailcast_service.errors import PROBLEM_TYPE
from tailcast_service.portable_schema import REFERENCE, make_portable
from tailcast_service.schemas import Problem

_REFERENCE = REFERENCE + "{model}"
#: Each status's meaning, and the code and detail of an example.
_ERRORS = {
    401: ("Keys are set, and none that is known was sent.", "unauthorized", "A key is needed."),
    403: (
        "A foreign Host header, or a request from another site's page.",
        "cross_site_request",
        "A page on another site may not change anything here.",
    ),
    404: ("You have nothing with that id.", "not_found", "You have no dataset 'ds_0123'."),
    409: ("It conflicts with what is stored.", "in_use", "Other jobs rest on it. Delete them first."),
    413: ("The body is over the limit.", "body_too_large", "The body is over the limit. Send less."),
    415: ("The body was not sent as JSON.", "unsupported_media_type", "Send Content-Type: application/json."),
    422: (
        "The request, its data or its model is at fault.",
        "invalid_request",
        "levels[0]: send 0.99, not 99.",
    ),
    429: (
        "You have too many unfinished jobs. Wait for `Retry-After` seconds.",
        "too_many_jobs",
        "You have too many unfinished jobs. Wait for some to end.",
    ),
    500: ("A fault in the service.", "internal_error", "A fault in Tailcast. The service's log has it."),
    503: (
        "The service cannot do it just now. Wait for `Retry-After` seconds.",
        "database_unavailable",
        "The database does not answer. Try again.",
    ),
}
_SECURITY = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "An API key, where keys are set."},
    "basic": {
        "type": "http",
        "scheme": "basic",
        "description": "Any user name, with the key as the password.",
    },
}
_models: dict[type[BaseModel], None] = {}


def reference(model: type[BaseModel]) -> dict[str, Any]:
    _models[model] = None
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def answer(description: str, model: type[BaseModel], *, csv: bool = False, **headers: str) -> dict[str, Any]:
    """An entry of a route's `responses`."""
    content = {"application/json": {"schema": reference(model)}}
    if csv:
        content["text/csv"] = {"schema": {"type": "string"}}
    described = {
        name.replace("_", "-"): {"description": text, "schema": {"type": "string"}}
        for name, text in headers.items()
    }
    return {"description": description, "content": content, **({"headers": described} if headers else {})}


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The entries for these errors, and for those that any route under /v1 may give."""
    return {status: problem_answer(status) for status in sorted({401, 403, 422, 500, 503, *statuses})}


def problem_answer(status: int) -> dict[str, Any]:
    meaning, code, detail = _ERRORS[status]
    content = {"schema": reference(Problem), "example": problem(status, code, detail)}
    return {"description": meaning, "content": {PROBLEM_TYPE: content}}


def json_body(model: type[BaseModel], examples: dict[str, tuple[str, Any]]) -> dict[str, Any]:
    """An entry of a request body's `content`."""
    named = {name: {"summary": summary, "value": value} for name, (summary, value) in examples.items()}
    return {"application/json": {"schema": reference(model), "examples": named}}


def document(app: FastAPI) -> dict[str, Any]:
    if app.openapi_schema is None:
        schema = get_openapi(
            title=app.title,
            version=app.version,
            description=app.description,
            routes=app.routes,
            tags=app.openapi_tags,
            servers=[{"url": app.root_path or "/"}],
        )
        _, definitions = models_json_schema(
            [(model, "serialization") for model in _models], ref_template=_REFERENCE
        )
        make_portable(definitions["$defs"])
        schema["components"] = {"schemas": definitions["$defs"], "securitySchemes": _SECURITY}
        for path, operations in schema["paths"].items():
            for operation in operations.values():
                keys: list[dict[str, Any]] = [*({name: []} for name in _SECURITY), {}]
                operation["security"] = [] if path in PUBLIC_PATHS else keys
                for parameter in operation.get("parameters", ()):
                    _drop_null(parameter["schema"])
                    if parameter["name"] == "view":  # Swagger UI fills its form with this.
                        parameter["example"] = "summary"
        app.openapi_schema = schema
    return app.openapi_schema


def _drop_null(schema: dict[str, Any]) -> None:
    """A parameter can be left out, but it cannot be null; and Swagger shows a plain type far better."""
    choices = [choice for choice in schema.get("anyOf", ()) if choice.get("type") != "null"]
    if len(choices) == 1:
        del schema["anyOf"]
        schema.update(choices[0])
