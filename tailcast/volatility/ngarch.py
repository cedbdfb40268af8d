"""The nonlinear asymmetric GARCH of Engle and Ng (1993)."""

import math
from dataclasses import replace
from typing import ClassVar

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.volatility.base import (
    BETA,
    CARRY,
    DIRECT,
    NEXT,
    OMEGA,
    RECURSION,
    SHOCK,
    STEP,
    Moment,
    Volatility,
)
from tailcast.volatility.garch import ALPHA, Garch

THETA = Parameter("theta", "The z at which news is least; above 0, falls weigh more.", -5.0, 5.0, 0.5)


@kernel(RECURSION)
def _recursion(theta: Floats, e: Floats, level: Floats) -> None:
    omega, alpha, beta, shift = theta[0], theta[1], theta[2], theta[3]
    last = level[0]
    for t in range(e.size):
        gap = e[t] - shift * math.sqrt(last)
        last = omega + alpha * gap * gap + beta * last
        level[t + 1] = last


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """σ² = ω + α σ² (z − θ)² + β σ²."""
    omega, alpha, beta, shift = theta[0], theta[1], theta[2], theta[3]
    for i in range(e.size):
        last, inverse = level[i], precision[i]
        sigma = last * inverse
        gap = e[i] - shift * sigma
        out[NEXT, i] = omega + alpha * gap * gap + beta * last
        out[CARRY, i] = beta - alpha * gap * shift * inverse
        out[SHOCK, i] = 2.0 * alpha * gap
        out[DIRECT, i] = 1.0
        out[DIRECT + 1, i] = gap * gap
        out[DIRECT + 2, i] = last
        out[DIRECT + 3, i] = -2.0 * alpha * gap * sigma


class Ngarch(Volatility):
    name = "ngarch"
    description = "σ² = ω + α σ² (z − θ)² + β σ²"
    parameters = (OMEGA, replace(ALPHA, start=0.06), BETA, THETA)
    step = _step
    recursion = _recursion
    shift = "theta"
    persistence: ClassVar[dict[str, Moment]] = {"alpha": "both", "beta": "one"}
    nests = "garch"
    other_starts = (
        *Garch.other_starts,
        {"theta": 3.0, "alpha": 0.015, "beta": 0.83},
        {"theta": -2.0, "alpha": 0.015, "beta": 0.9},
    )

    def embed(self, nested: dict[str, float]) -> dict[str, float]:
        return nested | {"theta": 0.0}
