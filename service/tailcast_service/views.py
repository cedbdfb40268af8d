"""A job as its caller wants to see it: whole or as a summary, with the result before the request."""

from dataclasses import dataclass
from typing import Any

import orjson

from tailcast.operations.registry import operation
from tailcast.specs.summary import summarised
from tailcast_service import answers
from tailcast_service.schemas import View
from tailcast_store.database import AnyRow

_FIRST = ("id", "kind", "label", "status", "progress", "result", "error", "links")


@dataclass(frozen=True)
class JobView:
    view: View
    #: The path under which a proxy serves us.
    root: str

    def path(self, row: AnyRow) -> str:
        return f"{self.root}/v1/{row.kind}s/{row.id}"

    def of(self, row: AnyRow) -> dict[str, Any]:
        job, kind, path = answers.job(row), operation(row.kind), self.path(row)
        parts = ("report", *kind.extracts) if row.status == "succeeded" else ()
        job["links"] = {"self": path} | {name: f"{path}/{name}" for name in parts}
        if self.view == "summary":
            job.pop("request", None)
            result = summarised(orjson.loads(orjson.dumps(job["result"])), kind.result)
            job["result"] = orjson.Fragment(orjson.dumps(result))
        return {name: job[name] for name in _FIRST if name in job} | job
