"""What the client gives back or raises."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeVar

Kind = Literal["fit", "forecast", "backtest", "evaluation", "comparison"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class TailcastError(Exception):
    """A refusal, a job that failed or was cancelled, or a server that cannot be reached."""

    def __init__(
        self,
        code: str,
        message: str,
        status: int | None = None,
        job_id: str | None = None,
        errors: Sequence[dict[str, Any]] = (),
    ) -> None:
        super().__init__(code, message, status, job_id, errors)
        #: Stable: a program can branch on it.
        self.code = code
        #: The cause and the cure.
        self.message = message
        #: The HTTP status; None if there was no answer.
        self.status = status
        self.job_id = job_id
        #: `{loc, message}` for each field at fault.
        self.errors = list(errors)

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


@dataclass(frozen=True, kw_only=True)
class Job:
    """A job as it stood when the server answered. `request`, `result` and `error` are the API's JSON."""

    id: str
    kind: Kind
    label: str | None
    status: Status
    progress: float
    created_at: str
    started_at: str | None
    finished_at: str | None
    version: str
    format_version: int
    request: Any = field(default=None, repr=False)
    #: None until the job has succeeded, and in lists.
    result: Any = field(default=None, repr=False)
    error: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """Stored prices or returns. `notes` say how a file was read."""

    id: str
    created_at: str
    values: Literal["prices", "returns"]
    unit: str
    return_type: str
    columns: list[str]
    rows: int
    first_date: str | None
    last_date: str | None
    notes: list[str]
    warnings: list[dict[str, str]]


Answer = TypeVar("Answer", Job, Dataset)


def from_json(kind: type[Answer], answer: Mapping[str, Any]) -> Answer:
    """A later server may send more fields."""
    return kind(**{each.name: answer[each.name] for each in fields(kind) if each.name in answer})


def from_problem(problem: Mapping[str, Any], job_id: str | None = None) -> TailcastError:
    return TailcastError(
        problem["code"],
        problem["detail"],
        problem.get("status"),
        problem.get("job_id") or job_id,
        problem.get("errors") or (),
    )
