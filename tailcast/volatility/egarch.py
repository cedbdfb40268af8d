"""The exponential GARCH of Nelson (1991)."""

import math
from dataclasses import replace
from typing import ClassVar

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import exact_helper, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.vector_math import SMALL, exp_of_small
from tailcast.volatility.base import BETA, CARRY, DIRECT, NEXT, RECURSION, SHOCK, STEP, Moment, Volatility

# One huge shock can send the recursion off to 0 or infinity: σ stays within 10⁴ times the sample's.
LOG_LIMIT = 2.0 * math.log(1e4)

_SHARED = (
    # Below 0 the filter is not invertible, and the likelihood is chaotic.
    Parameter("alpha", "Weight of the last shock's size.", 0.0, 3.0, 0.15),
    Parameter("gamma", "Weight of its sign; below 0, falls weigh more.", -2.0, 2.0, -0.06),
    replace(BETA, start=0.97),
)


@kernel(RECURSION)
def _recursion(theta: Floats, e: Floats, level: Floats) -> None:
    _run(theta[0], theta[1], theta[2], theta[3], e, level)


@exact_helper
def _run(intercept: float, alpha: float, gamma: float, beta: float, e: Floats, level: Floats) -> None:
    last, precision = level[0], math.exp(-0.5 * level[0])
    for t in range(e.size):
        # Each step waits for the last one's 1/σ, and a small factor on it comes sooner than a whole exp.
        change = (
            0.5 * ((1.0 - beta) * last - intercept) - 0.5 * (alpha * abs(e[t]) + gamma * e[t]) * precision
        )
        last -= 2.0 * change
        if abs(change) < SMALL and abs(last) < LOG_LIMIT:
            precision *= exp_of_small(change)
        else:
            last = min(max(last, -LOG_LIMIT), LOG_LIMIT)
            precision = math.exp(-0.5 * last)
        level[t + 1] = last


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """ln σ² = ω + α (|z| − E|z|) + γ z + β ln σ², with intercept = ω − α E|z|."""
    intercept, alpha, gamma, beta = theta[0], theta[1], theta[2], theta[3]
    for i in range(e.size):
        last, inverse = level[i], precision[i]
        z = e[i] * inverse
        weight = gamma + (alpha if z > 0 else -alpha)
        following = intercept + weight * z + beta * last
        inside = 1.0 if abs(following) <= LOG_LIMIT else 0.0
        out[NEXT, i] = min(max(following, -LOG_LIMIT), LOG_LIMIT)
        out[CARRY, i] = inside * (beta - 0.5 * weight * z)
        out[SHOCK, i] = inside * weight * inverse
        out[DIRECT, i] = inside
        out[DIRECT + 1, i] = inside * abs(z)
        out[DIRECT + 2, i] = inside * z
        out[DIRECT + 3, i] = inside * last


class Egarch(Volatility):
    name = "egarch"
    description = "ln σ² = ω + α (|z| − E|z|) + γ z + β ln σ²"
    parameters = (Parameter("omega", "The constant.", -10.0, 10.0, 0.0, has_unit=True), *_SHARED)
    coordinates = (Parameter("intercept", "ω − α E|z|.", -13.0, 10.0, -0.1, has_unit=True), *_SHARED)
    step = _step
    recursion = _recursion
    power = "log"
    persistence: ClassVar[dict[str, Moment]] = {"beta": "one"}
    drift: ClassVar[dict[str, Moment]] = {"alpha": "both"}
    smooth = False
    other_starts = tuple(
        {"alpha": alpha, "gamma": gamma, "beta": beta}
        for alpha, gamma, beta in (
            (0.03, -0.02, 0.995),
            (0.25, 0.0, 0.75),
            (0.3, 0.0, 0.1),
            (0.01, 0.03, 0.98),
        )
    )

    def to_parameters(self, theta: Floats, mean_size: Floats) -> Floats:
        values = theta.copy()
        values[0] += theta[1] * mean_size
        return values

    def to_coordinates(self, values: Floats, mean_size: Floats) -> Floats:
        return self.to_parameters(values, -mean_size)
