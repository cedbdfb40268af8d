"""What a volatility recursion provides.

Each has one state, its level: σ^δ, or ln σ². Kernels and the search work in its `coordinates`, chosen so
that the valid region is a box and the likelihood is well conditioned. Callers see its `parameters`.
"""

from typing import ClassVar, Literal, NamedTuple

from tailcast.numerics.arrays import Bools, Floats
from tailcast.numerics.compiled import F1, F2, VOID, Kernel
from tailcast.numerics.parameter import Parameter

MAX_PERSISTENCE = 0.9999

#: step(theta, level, precision, e, out). For each i < len(e), the level that follows level[i] and the shock e[i] goes
#: to out[NEXT, i], and its derivatives in that level, in e and in thetaⱼ to the rows CARRY, SHOCK and
#: DIRECT + j. It serves start-up, gradients and simulation alike. `precision` is 1/σ, given only to a
#: volatility that has a `recursion`.
STEP = VOID(F1, F1, F1, F1, F2)
NEXT, CARRY, SHOCK, DIRECT = range(4)
#: recursion(theta, e, level) fills level[1 : len(e) + 1] from level[0].
RECURSION = VOID(F1, F1, F1)

#: What a coordinate is multiplied by in an expectation: 1, E(z − θ)₊^δ, E(θ − z)₊^δ, or their sum.
Moment = Literal["one", "above", "below", "both"]

OMEGA = Parameter("omega", "The constant.", 1e-9, 100.0, 0.02, has_unit=True)
BETA = Parameter("beta", "Weight of the last level.", 0.0, MAX_PERSISTENCE, 0.9)


class SpecialCase(NamedTuple):
    """`coordinate` is estimated below `edge` only with `held` at 0, where the volatility is the one that it nests."""

    coordinate: str
    edge: float
    held: str


class Volatility:
    name: str
    description: str
    parameters: tuple[Parameter, ...]
    step: Kernel
    #: None if the next level is `memory` × the level plus a function of e: `step` then says it all.
    recursion: Kernel | None = None
    memory: str | None = "beta"
    #: The level is σ^power, with a number or a coordinate's name here; or ln σ², with "log".
    power: float | str = 2.0
    #: E[next level] = ω + drift + persistence × level. Each is a sum of coordinate × moment.
    persistence: ClassVar[dict[str, Moment]] = {}
    drift: ClassVar[dict[str, Moment]] = {}
    #: The coordinate that is θ in those moments; δ is `power`, or 1 for a log level.
    shift: str | None = None
    #: The persistence is 1 by construction, and there is no long-run level.
    integrated: bool = False
    #: False if the next level has kinks, or an unbounded second derivative, in e.
    smooth: bool = True
    #: A volatility that this one holds as a special case. Its optimum is a start, through `embed`.
    nests: str | None = None
    #: The limits that tie its parameters together, in words, if its coordinates' box is all that holds them.
    region: str = ""
    special_case: SpecialCase | None = None
    #: Other values of some coordinates to start from, where the data leaves doubt.
    other_starts: tuple[dict[str, float], ...] = ()
    #: How many of them every cold search takes, because even clear data can have rival peaks.
    usual_other_starts: int = 0

    @property
    def coordinates(self) -> tuple[Parameter, ...]:
        """As many as `parameters`. One that equals its parameter has the same name and position."""
        return self.parameters

    def to_parameters(self, theta: Floats, mean_size: Floats) -> Floats:
        """Both are (k,) or (k, m), for data of unit variance. `mean_size` is E|z|, given only if there is a drift."""
        return theta

    def to_coordinates(self, values: Floats, mean_size: Floats) -> Floats:
        return values

    def quadratic(self, theta: Floats) -> list[float]:
        """ω, a, b and β if the step is σ² = ω + (a after a rise, else b) e² + β σ². It spares a call a date."""
        return []

    def parameters_on_bound(self, coordinates_on_bound: Bools, theta: Floats) -> Bools:
        return coordinates_on_bound

    def bounds_given(self, fixed: dict[str, float]) -> dict[str, tuple[float, float]]:
        """Bounds on parameters that are tighter than their table's once others are fixed."""
        return {}

    def nearby_starts(self, best: dict[str, float]) -> list[dict[str, float]]:
        """Changes to the best coordinates so far from which a neighbouring peak may be reached."""
        return []

    def embed(self, nested: dict[str, float]) -> dict[str, float]:
        """The coordinates that equal the nested volatility's."""
        return nested
