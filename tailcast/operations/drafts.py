"""A job before it is stored, and what running one gives."""

import secrets
from dataclasses import dataclass, field
from typing import Any

from tailcast_store.tables import Kind, Lane

PREFIXES: dict[Kind, str] = {
    "fit": "fit",
    "forecast": "fc",
    "backtest": "bt",
    "evaluation": "ev",
    "comparison": "cmp",
}


def new_id(kind: Kind) -> str:
    return f"{PREFIXES[kind]}_{secrets.token_hex(12)}"


@dataclass(frozen=True)
class Step:
    """One task's share of a job: estimated seconds, and for a backtest the bounds of its part."""

    work: float
    part_start: int | None = None
    part_stop: int | None = None


@dataclass(frozen=True)
class Outcome:
    """A result as JSON with the state that goes with it, or a problem."""

    result: str | None = None
    state: bytes | None = None
    error: dict[str, Any] | None = None
    #: Of the result and state, as the process that made them writes it.
    format_version: int | None = None
    #: The fit that a forecast from data made on the way.
    fit: "Draft | None" = None
    failed_fits: int = 0


@dataclass(frozen=True)
class Draft:
    """It has steps to run, or members to wait for, or it is over already and has its outcome."""

    id: str
    kind: Kind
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
