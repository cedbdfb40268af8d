"""Stored rows as JSON answers. JSON stored in today's format goes out as it is, without being parsed."""

from collections.abc import Callable, Mapping
from typing import Any

import orjson
from fastapi import Response

from tailcast.models.registry import FORMAT_VERSION
from tailcast.operations.registry import operation
from tailcast.operations.workspace import Workspace
from tailcast.specs.base import Notice, gravest_first
from tailcast_store import jobs
from tailcast_store.database import AnyRow
from tailcast_store.paging import Page

_SHOWN = ("id", "kind", "label", "status")
_TIMES = ("created_at", "started_at", "finished_at", "version", "format_version")
_STORED_JSON = ("request", "result", "error")
_NEARLY_DONE = 0.99


def as_json(body: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(orjson.dumps(body, option=orjson.OPT_UTC_Z), status, headers, "application/json")


def whole(row: AnyRow, workspace: Workspace) -> AnyRow:
    """The job with the part of its result that is stored with another. It may read the database."""
    result = row.result and operation(row.kind).whole(row.result, workspace)
    return row if result is row.result else jobs.as_row(row._asdict() | {"result": result})


def job(row: AnyRow) -> dict[str, Any]:
    columns = row._asdict()
    if columns.get("result") and row.format_version < FORMAT_VERSION:
        # Its type gives it the fields that have been added since, so that it fits the schema.
        columns["result"] = operation(row.kind).result.model_validate_json(row.result).model_dump_json()
    progress = 1.0 if row.status == "succeeded" else min(row.work_done / (row.work or 1.0), _NEARLY_DONE)
    return {
        **{name: columns[name] for name in _SHOWN},
        "progress": round(progress, 4),
        **{name: columns[name] for name in _TIMES},
        **{name: orjson.Fragment(columns[name] or "null") for name in _STORED_JSON if name in columns},
    }


def dataset(row: AnyRow) -> dict[str, Any]:
    described = orjson.loads(row.description)
    warnings = [
        notice.model_dump() for notice in gravest_first(map(Notice.model_validate, described["warnings"]))
    ]
    return {"id": row.id, "name": row.name, "created_at": row.created_at, **described, "warnings": warnings}


def page(found: Page, item: Callable[[AnyRow], dict[str, Any]]) -> Response:
    return as_json({"items": [item(row) for row in found[0]], "next_cursor": found[1]})
