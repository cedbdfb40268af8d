"""The constants of the `filtered` model. A fit stores its own, so tuning them again changes no stored fit."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self


class Pace(NamedTuple):
    """Of the recursion σ ← ω + α (|e| − γe) + βσ."""

    alpha: float
    beta: float
    #: The weight of (γ − its prior)² against the log-likelihood. None holds γ at 0.
    penalty: float | None = None


class Filling(NamedTuple):
    """How missing history is filled in."""

    #: The fewest returns of its own that a column needs.
    fewest: int = 20
    factors: int = 3
    #: Of the two-sided average that measures how restless markets are.
    decay: float = 0.94
    #: How far a column's own risk follows that.
    shared_unrest: float = 0.7


@dataclass(frozen=True)
class Tuning:
    """Chosen by `benchmarks/filtered.py`, on its odd-numbered books."""

    column: Pace = Pace(0.06, 0.945, 4.0)
    component: Pace = Pace(0.03, 0.96, 2.0)
    remainder: Pace = Pace(0.02, 0.97)
    components: int = 3
    #: The share of the window's mean that scenarios keep.
    drift: float = 0.5
    filling: Filling = Filling()

    def state(self) -> dict[str, Any]:
        return {name: v._asdict() if isinstance(v, Pace | Filling) else v for name, v in vars(self).items()}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        paces = {name: Pace(**state[name]) for name in ("column", "component", "remainder")}
        return cls(**state | paces | {"filling": Filling(**state["filling"])})


TUNING = Tuning()
