"""The types of the service's own answers and query parameters. The library's are in `tailcast.specs`."""

from datetime import date, datetime
from typing import Any, ClassVar, Literal

from pydantic import ConfigDict, create_model

from tailcast.operations.base import Operation
from tailcast.operations.registry import KINDS
from tailcast.specs.base import Name, Notice, Result, Spec, field
from tailcast.specs.data import ReturnType, Unit, Values
from tailcast_store.jobs import LISTED_REQUEST_LENGTH
from tailcast_store.tables import Status

_Kind: Any = Literal[*KINDS]
View = Literal["full", "summary"]
_JOB_ID = "fc_0123456789abcdef01234567"
_MOMENT = "2025-03-14T09:26:53.589793Z"


class Answer(Result):
    """Routes write these as JSON themselves, so the models are built only when they are documented."""

    model_config = ConfigDict(defer_build=True)


class FieldError(Answer):
    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    loc: list[str | int] = field(
        "The path to the field in the body; or `query` or `header`, then its name.", ["data", "returns", 3]
    )
    message: str = field("What is wrong, and the cure.", "data.returns[3] is not a finite number; send one.")
    choices: list[str] | None = field(
        "Where a file can be read in several ways: up to 100 values of the parameter that would settle it.",
        ["dmy", "mdy"],
        None,
    )


class Problem(Answer):
    """An error, as in RFC 9457."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)

    title: str = field("The name of the status.", "Unprocessable Content")
    status: int = field("The HTTP status.", 422)
    detail: str = field("The cause and the cure.", "levels[0]: send 0.99, not 99.")
    code: str = field("Stable name of the kind of error.", "invalid_request")
    errors: list[FieldError] | None = field(
        "Each field at fault.", [{"loc": ["levels", 0], "message": "…"}], None
    )
    job_id: str | None = field("The job concerned, if one was stored.", _JOB_ID, None)
    dependents: list[str] | None = field("With `in_use`: up to 100 jobs that rest on it.", [_JOB_ID], None)


class Job(Answer):
    details: ClassVar[tuple[str, ...]] = ("request",)

    id: str = field("The job's id.", _JOB_ID)
    kind: _Kind = field("What it does.", "forecast")
    label: str | None = field("The request's label.", "desk-7")
    status: Status = field("Where it stands. The last three are final.", "succeeded")
    progress: float = field("The share of the work that is done; 1 only when it has succeeded.", 1.0)
    created_at: datetime = field("When it was accepted.", _MOMENT)
    started_at: datetime | None = field("When work on it began.", _MOMENT)
    finished_at: datetime | None = field("When it ended.", _MOMENT)
    version: str = field("The release of Tailcast that ended it, or until then accepted it.", "0.1.0")
    format_version: int = field("The format in which its result, and a fit's model, are stored.", 1)
    links: dict[str, str] = field(
        "Paths to GET: `self`, and once it has succeeded its `report` and its tables, such as `series`.",
        {"self": f"/v1/forecasts/{_JOB_ID}", "report": f"/v1/forecasts/{_JOB_ID}/report"},
    )
    error: Problem | None = field(
        "Why it failed.",
        {"title": "Unprocessable Content", "status": 422, "detail": "…", "code": "no_variation"},
    )


class Listed(Job):
    details = ("request", "result")


class Dataset(Answer):
    id: str = field(
        "For `dataset_id`. The same content always has the same id.", "ds_0123456789abcdef01234567"
    )
    name: str | None = field("The name that it was asked for by, or else one that points to it.", "eod")
    created_at: datetime = field("When this content was first stored.", _MOMENT)
    values: Values = field("What the numbers are.", "prices")
    unit: Unit = field("The unit of its returns, unless a request says otherwise.", "decimal")
    return_type: ReturnType = field("How its returns combine, unless a request says otherwise.", "simple")
    columns: list[str] = field("The names of its series, in order.", ["Close"])
    rows: int = field("Its rows, those with missing values included.", 2517)
    first_date: str | None = field("Null if it has no dates.", "2014-12-31")
    last_date: str | None = field("Null if it has no dates.", "2024-12-31")
    notes: list[str] = field("How the file was read.", ["Took the column Close."])
    warnings: list[Notice] = field("What looks wrong in the data.", [])


class DatasetSeries(Answer):
    dates: list[str] | None = field("Oldest first; null if it has none.", ["2024-01-02", "2024-01-03"])
    columns: dict[str, list[float | None]] = field("By name; null is missing.", {"Close": [185.6, 184.3]})


class Health(Answer):
    status: Literal["ok"] = field("The process answers.", "ok")
    version: str = field("The release of Tailcast.", "0.1.0")


class Readiness(Health):
    checks: dict[str, bool] = field(
        "What was checked: `database`, `workers` and, if there is one, `broker`.",
        {"database": True, "workers": True},
    )


def page_model(name: str, item: type[Answer]) -> Any:
    return create_model(
        name,
        __base__=Answer,
        items=(list[item], field("Newest first.", [])),  # type: ignore[valid-type]
        next_cursor=(
            str | None,
            field("For `cursor`; null on the last page.", f"1741944413589793-{_JOB_ID}"),
        ),
    )


def job_models(operation: Operation[Any, Any]) -> tuple[Any, Any]:
    """The model of a whole job of this kind, and of a page of them."""
    name, spec = operation.kind.capitalize(), operation.stored_request or operation.request
    _, example = next(iter(operation.examples.values()))
    stored = "With defaults filled in and inline data replaced by a `dataset_id`. It can be posted again."
    listed = f"As in the job itself; null if it is over {LISTED_REQUEST_LENGTH:,} characters."
    result: Any = (operation.result | None, field("Null until it has succeeded.", None))
    whole = create_model(f"{name}Job", __base__=Job, request=(spec, field(stored, example)), result=result)
    if_short: Any = (spec | None, field(listed, example))
    summary: Any = (
        operation.result | None,
        field("Only with `view=summary`; null until it has succeeded.", None),
    )
    item = create_model(f"{name}Item", __base__=Listed, request=if_short, result=summary)
    return whole, page_model(f"{name}Page", item)


class Parameters(Spec):
    """Query parameters. They arrive as text, and an unknown one is refused like an unknown field."""

    model_config = ConfigDict(strict=False)


class Viewed(Parameters):
    view: View = field(
        "`summary` leaves out the request, the fit, matrices and each test's detail.", "summary", "full"
    )


class _WaitForNew(Parameters):
    wait: float = field("Seconds to wait for the job to end.", 30, 30, ge=0, le=120)


class _WaitForStored(Parameters):
    wait: float = field("Seconds to wait for the job to end, if it has not.", 0, 0, ge=0, le=120)


# Generated clients take parameters by position, so `view` comes after the older ones.
class WaitForNew(Viewed, _WaitForNew): ...


class WaitForStored(Viewed, _WaitForStored): ...


class Paging(Parameters):
    limit: int = field("The most items on a page.", 50, 50, ge=1, le=1000)
    cursor: str | None = field("The previous page's `next_cursor`.", f"1741944413589793-{_JOB_ID}", None)


class JobFilter(Paging):
    status: Status | None = field("Only jobs with this status.", "succeeded", None)
    label: Name | None = field("Only jobs with exactly this label.", "desk-7", None)
    start: date | None = field("Only jobs accepted on this day, in UTC, or later.", "2025-03-01", None)
    end: date | None = field("Only jobs accepted on this day or earlier.", "2025-03-14", None)


class JobListing(Viewed, JobFilter): ...


class SeriesFormat(Parameters):
    format: Literal["json", "csv"] = field("`csv` is for a spreadsheet.", "json", "json")
