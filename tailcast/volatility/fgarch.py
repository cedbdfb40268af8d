"""The family GARCH of Hentschel (1995): APARCH with a shifted news curve."""

import math
from dataclasses import replace

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.vector_math import exp, log
from tailcast.volatility.aparch import DELTA, Aparch
from tailcast.volatility.base import CARRY, DIRECT, NEXT, RECURSION, SHOCK, STEP, SpecialCase
from tailcast.volatility.ngarch import THETA


@kernel(RECURSION)
def _recursion(theta: Floats, e: Floats, level: Floats) -> None:
    omega, rise, fall, beta, shift, delta = theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
    last, root = level[0], 1.0 / delta
    for t in range(e.size):
        gap = e[t] - shift * (last if delta == 1.0 else math.exp(root * math.log(last)))
        size = abs(gap) if delta == 1.0 else math.exp(delta * math.log(abs(gap)))
        last = omega + (rise if gap > 0 else fall) * size + beta * last
        level[t + 1] = last


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """σ^δ = ω + α σ^δ (|z − θ| − γ(z − θ))^δ + β σ^δ, with rise and fall as in APARCH."""
    omega, rise, fall, beta, shift, delta = theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
    # One loop for each logarithm or exponential: chained in one loop, each would wait for the last.
    for i in range(e.size):
        out[CARRY, i] = log(level[i]) / delta
    for i in range(e.size):
        out[SHOCK, i] = 1.0 / precision[i]
    for i in range(e.size):
        out[DIRECT, i] = log(max(abs(e[i] - shift * out[SHOCK, i]), 1e-300))
    for i in range(e.size):
        out[NEXT, i] = exp(delta * out[DIRECT, i])
    for i in range(e.size):
        log_sigma, offset, log_gap, size = out[CARRY, i], out[SHOCK, i], out[DIRECT, i], out[NEXT, i]
        last, gap = level[i], e[i] - shift * offset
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
    parameters = (
        *Aparch.parameters[:-1],
        THETA,
        replace(DELTA, description=f"{DELTA.description} It is estimated below 1 only with theta at 0."),
    )
    coordinates = (*Aparch.coordinates[:-1], THETA, DELTA)
    step = _step
    recursion = _recursion
    shift = "theta"
    nests = "aparch"
    # With δ < 1 and θ ≠ 0 the next level has an unbounded slope in the last, so the filter is chaotic and the
    # likelihood is a comb of chance peaks.
    special_case = SpecialCase("delta", 1.0, held="theta")
    other_starts = (
        {"theta": 1.2, "rise": 0.3, "fall": 0.06, "beta": 0.78, "delta": 2.2},
        {"theta": -0.7, "rise": 0.0, "fall": 0.1, "beta": 0.95, "delta": 1.0},
        {"theta": 3.0, "rise": 0.02, "fall": 0.02, "beta": 0.9},
        {"theta": -2.0, "rise": 0.01, "fall": 0.2},
        *Aparch.other_starts[:4],
    )

    usual_other_starts = 2

    def nearby_starts(self, best: dict[str, float]) -> list[dict[str, float]]:
        # Near δ = 1 each residual puts a kink in the likelihood, and θ has several small peaks.
        shifts = (-0.2, 0.2, 0.6) if best["delta"] < 1.25 else (0.0,) if best["delta"] < 1.8 else ()
        return [{"delta": 1.0, "theta": best["theta"] + shift} for shift in shifts]

    def embed(self, nested: dict[str, float]) -> dict[str, float]:
        return nested | {"theta": 0.0}
