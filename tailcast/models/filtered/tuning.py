"""The constants of the `filtered` model. A fit stores its own, so tuning them again changes no stored fit."""

from dataclasses import asdict, dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Pace:
    """Of the recursion σ ← ω + α (|e| − γe) + βσ."""

    alpha: float
    beta: float
    #: The weight of γ² against the log-likelihood. None holds γ at 0.
    penalty: float | None = None


@dataclass(frozen=True)
class Filling:
    """How missing history is filled in."""

    #: The fewest returns of its own that a column needs, for each factor that it is regressed on.
    fewest: int
    factors: int
    #: Of the two-sided average that measures how restless markets are.
    decay: float
    #: How far a column's own risk follows that.
    shared_unrest: float
    #: The doubt about the size of its own risk has 3 degrees of freedom, and one more for this many returns.
    returns_per_degree: float


@dataclass(frozen=True)
class Tuning:
    column: Pace
    component: Pace
    remainder: Pace
    components: int
    #: The share of a slight difference between a component's two tails that is taken out.
    skew_shrinkage: float
    filling: Filling

    def state(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        column, component, remainder = (Pace(**state[name]) for name in ("column", "component", "remainder"))
        filling = Filling(**state["filling"])
        return cls(column, component, remainder, state["components"], state["skew_shrinkage"], filling)


#: Chosen on the odd-numbered books of `benchmarks/filtered.py`.
TUNING = Tuning(
    column=Pace(0.028, 0.976, 8.0),
    component=Pace(0.08, 0.883, 2.0),
    remainder=Pace(0.06, 0.925),
    components=4,
    skew_shrinkage=0.5,
    filling=Filling(fewest=20, factors=3, decay=0.94, shared_unrest=0.7, returns_per_degree=10.0),
)
