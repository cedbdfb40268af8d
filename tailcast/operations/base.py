"""What a kind of job provides. The API, the workers, the command line and scripts see nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import orjson

from tailcast.errors import FitError, InputError
from tailcast.models.registry import FORMAT_VERSION
from tailcast.operations.drafts import Draft, Outcome, Step, new_id
from tailcast.operations.limits import check_size
from tailcast.operations.problems import input_problem
from tailcast.operations.workspace import Workspace
from tailcast.reports.blocks import Report
from tailcast.specs.base import Labelled, Result
from tailcast.specs.data import Data
from tailcast.specs.limits import Limits

RequestT = TypeVar("RequestT", bound=Labelled)
ResultT = TypeVar("ResultT", bound=Result)
#: Titles and values, all of one length.
Columns = list[tuple[str, Sequence[Any]]]

#: A job that is expected to take longer is a study, and must not hold up the quick ones.
QUICK_SECONDS = 5.0


@dataclass(frozen=True, kw_only=True)
class Task:
    """A job, or one part of it, in the hands of whoever computes it."""

    step: Step
    #: Whether it gives the job's outcome. Otherwise it gives a part, as bytes.
    final: bool
    #: Takes the share that is done. It raises when the task is no longer wanted.
    tick: Callable[[float], None]
    #: For the task that follows them: what the job's parts gave, and its members' ids, both in order.
    parts: Iterable[bytes] = ()
    member_ids: Iterable[str] = ()


@dataclass(frozen=True)
class Extract:
    """A table that is worked out on demand from a finished job, as JSON or as CSV."""

    #: Completes "Get one fit's …".
    subject: str
    model: type[Result]
    load: Callable[[Workspace, str], Any]
    columns: Callable[[Any], Columns]


class Operation(ABC, Generic[RequestT, ResultT]):
    #: A noun. Its plural is the route, as in /v1/fits.
    kind: ClassVar[str]
    #: Two or three letters that begin its ids.
    prefix: ClassVar[str]
    #: For the API's documentation: what a POST does, and what such jobs are.
    purpose: ClassVar[str]
    description: ClassVar[str]
    #: By name, a title and a request that succeeds as it stands. A test posts them all.
    examples: ClassVar[dict[str, tuple[str, dict[str, Any]]]]
    #: By the last step of the route, as in /v1/fits/{id}/series.
    extracts: ClassVar[Mapping[str, Extract]] = {}
    request: type[RequestT]
    result: type[ResultT]
    #: For the API's documentation, where a stored request is of a narrower type than one that is sent.
    stored_request: ClassVar[type[Labelled] | None] = None

    @abstractmethod
    def plan(self, request: RequestT, workspace: Workspace, limits: Limits) -> Draft:
        """Runs every quick check and sizes the work. It stores nothing, so a refusal leaves no trace."""

    @abstractmethod
    def run(self, request: RequestT, workspace: Workspace, task: Task) -> Outcome | bytes:
        """Computes one step of the draft, from the request as the draft stored it."""

    @abstractmethod
    def report(self, request: RequestT, result: ResultT, workspace: Workspace, job_id: str) -> Report:
        """Import the page in here: only a process that draws should load matplotlib."""

    def whole(self, result: str, workspace: Workspace) -> str:
        """A result as it is answered, from the result as it is stored."""
        return result

    def reported(self, result: dict[str, Any]) -> ResultT:
        """The stored result, or as much of it as the report needs."""
        return self.result.model_validate(result)

    def perform(self, stored_request: str, workspace: Workspace, task: Task) -> Outcome | bytes:
        """`run`, with a fault of the data or the model as the job's outcome."""
        try:
            return self.run(self.request.model_validate(orjson.loads(stored_request)), workspace, task)
        except InputError as error:
            return Outcome(error=input_problem(error), failed_fits=int(isinstance(error, FitError)))

    def page(self, workspace: Workspace, job_id: str) -> str:
        """The report as HTML. What a job rests on cannot be deleted before it, so all can be read."""
        from tailcast.reports.page import FinishedJob, as_html

        job = workspace.succeeded(self.kind, job_id, "label", "finished_at", "version", "request", "result")
        request = self.request.model_validate(orjson.loads(job.request))
        result = self.reported(orjson.loads(self.whole(job.result, workspace)))
        finished = FinishedJob(job_id, self.kind, job.label, job.finished_at, job.version, result)
        return as_html(finished, self.report(request, result, workspace, job_id))

    def draft(self, request: RequestT, **more: Any) -> Draft:
        """A job that rests on the datasets that the request's fields name. `more` is of `Draft`."""
        return Draft(
            id=new_id(self.prefix),
            kind=self.kind,
            request=request.model_dump_json(),
            label=request.label,
            format_version=FORMAT_VERSION,
            dataset_ids=[str(value.dataset_id) for _, value in request if isinstance(value, Data)],
            **more,
        )

    def single(self, request: RequestT, seconds: float, limits: Limits, **more: Any) -> Draft:
        """A job of one step that takes roughly so long, in the lane that suits it."""
        check_size(limits, seconds=seconds)
        lane = "quick" if seconds <= QUICK_SECONDS else "study"
        return self.draft(request, lane=lane, steps=[Step.of(seconds)], **more)


def dated(dates: Sequence[str] | None, columns: Columns) -> Columns:
    return [("date", dates), *columns] if dates else columns


def succeeded(result: Result | str, state: bytes | None = None, **more: Any) -> Outcome:
    """`state` is what later jobs, extracts and the report need besides the result."""
    text = result if isinstance(result, str) else result.model_dump_json()
    return Outcome(text, state, format_version=FORMAT_VERSION, **more)
