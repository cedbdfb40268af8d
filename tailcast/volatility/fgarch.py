"""The family GARCH of Hentschel (1995): APARCH with a shifted news curve."""

import math

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.vector_math import exp, log
from tailcast.volatility.aparch import DELTA, Aparch
from tailcast.volatility.base import CARRY, DIRECT, NEXT, RECURSION, SHOCK, STEP
from tailcast.volatility.ngarch import THETA


@kernel(RECURSION)
def _recursion(theta: Floats, e: Floats, level: Floats) -> None:
    omega, rise, fall, beta, shift, delta = theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
    last, root = level[0], 1.0 / delta
    for t in range(e.size):
        gap = e[t] - shift * math.pow(last, root)
        last = omega + (rise if gap > 0 else fall) * math.pow(abs(gap), delta) + beta * last
        level[t + 1] = last


@kernel(STEP)
def _step(theta: Floats, level: Floats, e: Floats, out: Floats) -> None:
    """σ^δ = ω + α σ^δ (|z − θ| − γ(z − θ))^δ + β σ^δ, with rise and fall as in APARCH."""
    omega, rise, fall, beta, shift, delta = theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
    for i in range(e.size):
        last = level[i]
        log_sigma = log(last) / delta
        offset = exp(log_sigma)
        gap = e[i] - shift * offset
        log_gap = log(max(abs(gap), 1e-300))
        size = exp(delta * log_gap)
        up, down = (size if gap > 0 else 0.0), (size if gap < 0 else 0.0)
        news = rise * up + fall * down
        slope = news / (gap if gap != 0 else 1.0)
        out[NEXT, i] = omega + news + beta * last
        out[CARRY, i] = beta - slope * shift * offset / last
        out[SHOCK, i] = delta * slope
        out[DIRECT, i] = 1.0
        out[DIRECT + 1, i] = up
        out[DIRECT + 2, i] = down
        out[DIRECT + 3, i] = last
        out[DIRECT + 4, i] = -delta * slope * offset
        out[DIRECT + 5, i] = news * log_gap + slope * shift * offset * log_sigma


class Fgarch(Aparch):
    name = "fgarch"
    description = "σ^δ = ω + α σ^δ (|z − θ| − γ (z − θ))^δ + β σ^δ"
    parameters = (*Aparch.parameters[:-1], THETA, DELTA)
    coordinates = (*Aparch.coordinates[:-1], THETA, DELTA)
    step = _step
    recursion = _recursion
    shift = "theta"
    nests = "aparch"
    other_starts = (
        *Aparch.other_starts,
        {"theta": 1.5, "rise": 0.05, "fall": 0.05, "beta": 0.85},
        {"theta": -1.0, "rise": 0.02, "fall": 0.15},
    )

    def embed(self, nested: dict[str, float]) -> dict[str, float]:
        return nested | {"theta": 0.0}
