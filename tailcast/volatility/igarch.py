"""The integrated GARCH of Engle and Bollerslev (1986), in which no shock ever fades."""

from dataclasses import replace

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.volatility.base import (
    BETA,
    CARRY,
    DIRECT,
    MAX_PERSISTENCE,
    NEXT,
    OMEGA,
    SHOCK,
    STEP,
    Volatility,
)
from tailcast.volatility.garch import ALPHA

_OMEGA = replace(OMEGA, start=0.01)


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """σ² = ω + (1 − β) e² + β σ²."""
    omega, beta = theta[0], theta[1]
    for i in range(e.size):
        shock, last = e[i], level[i]
        out[NEXT, i] = omega + (1.0 - beta) * shock * shock + beta * last
        out[CARRY, i] = beta
        out[SHOCK, i] = 2.0 * (1.0 - beta) * shock
        out[DIRECT, i] = 1.0
        out[DIRECT + 1, i] = last - shock * shock


class Igarch(Volatility):
    name = "igarch"
    description = "σ² = ω + α e² + (1 − α) σ²"
    parameters = (_OMEGA, replace(ALPHA, lower=1.0 - MAX_PERSISTENCE))
    coordinates = (_OMEGA, replace(BETA, start=0.92))
    step = _step
    integrated = True
    other_starts = (
        {"omega": 1e-3, "beta": 0.985},
        {"omega": 0.2, "beta": 0.6},
        {"omega": 1e-5, "beta": 0.9995},
    )

    def to_parameters(self, theta: Floats, mean_size: Floats) -> Floats:
        values = theta.copy()
        values[1] = 1.0 - theta[1]
        return values

    def to_coordinates(self, values: Floats, mean_size: Floats) -> Floats:
        return self.to_parameters(values, mean_size)
