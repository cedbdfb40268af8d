"""What a call gives back or raises."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NoReturn, TypeVar

from tailcast.interface import frames

if TYPE_CHECKING:
    import pandas

Kind = Literal["fit", "forecast", "backtest", "evaluation", "comparison", "run"]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
#: How each kind's ids begin.
PREFIXES = {
    "fit": "fit",
    "fc": "forecast",
    "bt": "backtest",
    "ev": "evaluation",
    "cmp": "comparison",
    "run": "run",
}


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


class Origin:
    """Where an answer came from, which has the rest of it. This one stands for an origin that is out of reach."""

    def report(self, job: "Job") -> str:
        self._out_of_reach(f"client.job({job.id!r})")

    def csv(self, job: "Job", name: str) -> str:
        self._out_of_reach(f"client.job({job.id!r})")

    def values(self, dataset: "Dataset") -> dict[str, Any]:
        self._out_of_reach(f"client.dataset({dataset.id!r})")

    def follow(self, history: "History", link: str, **parameters: str) -> str:
        self._out_of_reach(f"client.history({history.label!r})")

    def save(self, job: "Job", path: Path) -> None:
        raise TypeError(
            "A server keeps its own fits: note the id. Only what tailcast.fit gives is saved to a file."
        )

    def _out_of_reach(self, cure: str) -> NoReturn:
        raise TailcastError("unreachable", f"This copy does not know its server. Get it again with {cure}.")


class _Answer:
    # A slot, so that `vars` and `asdict` give the API's fields and no more.
    __slots__ = ("_origin",)
    _origin: Origin

    def __post_init__(self) -> None:
        object.__setattr__(self, "_origin", Origin())

    def __reduce__(self) -> tuple[Any, ...]:
        return from_json, (type(self), vars(self), self._origin)

    def __str__(self) -> str:
        from tailcast.interface import screens, text

        return str(text.shown(self, screens.Plain()))

    def _repr_html_(self) -> str:
        from tailcast.interface import screens, text

        return str(text.shown(self, screens.Html()))


@dataclass(frozen=True, kw_only=True)
class Job(_Answer):
    """A job as it stood when the call answered. `request`, `result` and `error` are the API's JSON."""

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
    #: Paths on the server that holds it.
    links: dict[str, str] = field(default_factory=dict, repr=False)

    def to_frame(self, table: str | None = None) -> "pandas.DataFrame":
        """The main table; or another by name, such as "series", the values for each date."""
        return frames.of_job(self.kind, self._result(), table, lambda name: self._origin.csv(self, name))

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """A self-contained HTML page, which is also written to `path` if one is given."""
        return _written(self._origin.report(self), path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a fit, or the fit that a forecast made, as JSON with its data. `tailcast.load` reads it."""
        self._result()
        self._origin.save(self, Path(path))

    def _result(self) -> Any:
        if self.result is None:
            message = (
                f"This {self.status} job came without a result. client.wait(job) gives it once there is one."
            )
            raise TailcastError("no_result", message, 409, self.id)
        return self.result


@dataclass(frozen=True, kw_only=True)
class Dataset(_Answer):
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
    name: str | None = None

    def to_frame(self) -> "pandas.DataFrame":
        """Its values, indexed by date if it has dates."""
        return frames.of_dataset(self._origin.values(self))


@dataclass(frozen=True, kw_only=True)
class PatchedDataset(Dataset):
    """A new version, with the counts of the values that its patch added and corrected."""

    added: int
    corrected: int


@dataclass(frozen=True, kw_only=True)
class History(_Answer):
    """A label's VaR beside its profit and loss. The fields are those of GET /v1/history."""

    label: str
    group: list[str | None]
    currency: str | None
    basel: dict[str, Any] | None
    warnings: list[dict[str, str]]
    links: dict[str, str] = field(repr=False)
    dates: list[str] = field(repr=False)
    pnl: list[float | None] = field(repr=False)
    actual_pnl: list[float | None] | None = field(repr=False)
    risk: list[dict[str, Any]] = field(repr=False)
    run_ids: list[str | None] = field(repr=False)
    missing: list[str] = field(repr=False)
    exceptions: list[dict[str, Any]] = field(repr=False)

    def to_frame(self) -> "pandas.DataFrame":
        """P&L, and each level's VaR, ES and hit, indexed by date."""
        return frames.of_history(vars(self))

    def tests(self, pnl: Literal["hypothetical", "actual"] = "hypothetical") -> dict[str, Any]:
        """Every backtest, as in an evaluation's result."""
        return json.loads(self._origin.follow(self, "tests", pnl=pnl))

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """A self-contained HTML page, which is also written to `path` if one is given."""
        return _written(self._origin.follow(self, "report"), path)


def _written(page: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        Path(path).write_text(page, encoding="utf-8")
    return page


Answer = TypeVar("Answer", bound=Job | Dataset | History)


def from_json(kind: type[Answer], answer: Mapping[str, Any], origin: Origin | None = None) -> Answer:
    """A later server may send more fields."""
    made = kind(**{each.name: answer[each.name] for each in fields(kind) if each.name in answer})
    object.__setattr__(made, "_origin", origin or Origin())
    return made


def from_problem(problem: Mapping[str, Any], job_id: str | None = None) -> TailcastError:
    return TailcastError(
        problem["code"],
        problem["detail"],
        problem.get("status"),
        problem.get("job_id") or job_id,
        problem.get("errors") or (),
    )
