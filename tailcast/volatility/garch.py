"""GARCH(1,1) of Bollerslev (1986)."""

from typing import ClassVar

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.volatility.base import BETA, CARRY, DIRECT, NEXT, OMEGA, SHOCK, STEP, Moment, Volatility

ALPHA = Parameter("alpha", "Weight of the last shock.", 0.0, 1.0, 0.08)
#: Weights of the shock and of the last level that lie in the likelihood's other common basins.
OTHER_WEIGHTS = ((0.015, 0.98), (0.15, 0.6), (0.2, 0.05), (0.0, 0.999))


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """σ² = ω + α e² + β σ²."""
    omega, alpha, beta = theta[0], theta[1], theta[2]
    for i in range(e.size):
        shock, last = e[i], level[i]
        out[NEXT, i] = omega + alpha * shock * shock + beta * last
        out[CARRY, i] = beta
        out[SHOCK, i] = 2.0 * alpha * shock
        out[DIRECT, i] = 1.0
        out[DIRECT + 1, i] = shock * shock
        out[DIRECT + 2, i] = last


class Garch(Volatility):
    name = "garch"
    description = "σ² = ω + α e² + β σ²"
    parameters = (OMEGA, ALPHA, BETA)
    step = _step
    persistence: ClassVar[dict[str, Moment]] = {"alpha": "one", "beta": "one"}
    other_starts = tuple({"alpha": alpha, "beta": beta} for alpha, beta in OTHER_WEIGHTS)

    def quadratic(self, theta: Floats) -> list[float]:
        omega, alpha, beta = theta.tolist()
        return [omega, alpha, alpha, beta]
