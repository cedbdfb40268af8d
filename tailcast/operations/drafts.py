"""A job before it is stored, and what running one gives."""

import secrets
from dataclasses import dataclass, field
from typing import Any, Literal, Self

#: Each lane has its own processes, so that a forecast never waits behind a study.
Lane = Literal["quick", "study"]
_LEAST_SECONDS = 1e-3


def new_id(prefix: str) -> str:
    return f"{prefix}_{secrets.token_hex(12)}"


@dataclass(frozen=True)
class Step:
    """One task's share of a job: estimated seconds, and the bounds of its part if the job is cut up."""

    work: float
    part_start: int | None = None
    part_stop: int | None = None

    @classmethod
    def of(cls, seconds: float, *bounds: int) -> Self:
        """Never of no work, since progress is a share of it."""
        return cls(max(seconds, _LEAST_SECONDS), *bounds)


@dataclass(frozen=True, kw_only=True)
class HistoryEntry:
    """What the history of a job's label keeps of it."""

    as_of: str
    dataset_id: str
    #: That dataset's last date.
    data_through: str
    content: bytes


@dataclass(frozen=True)
class Outcome:
    """A result as JSON with the state that goes with it, or a problem."""

    result: str | None = None
    state: bytes | None = None
    error: dict[str, Any] | None = None
    #: Of the result and state, as the process that made them writes it.
    format_version: int | None = None
    #: A finished job that this one made on the way and rests on, as a forecast from data does its fit.
    by_product: "Draft | None" = None
    failed_fits: int = 0
    history: HistoryEntry | None = None


@dataclass(frozen=True)
class Draft:
    """It has steps to run, or members to wait for, or it is over already and has its outcome."""

    id: str
    kind: str
    request: str
    label: str | None
    format_version: int
    dataset_ids: list[str] = field(default_factory=list)
    job_ids: list[str] = field(default_factory=list)
    lane: Lane = "study"
    steps: list[Step] = field(default_factory=list)
    members: list["Draft"] = field(default_factory=list)
    outcome: Outcome | None = None
    seconds_spent: float = 0.0

    @property
    def work(self) -> float:
        return sum(step.work for step in self.steps) + sum(member.work for member in self.members)
