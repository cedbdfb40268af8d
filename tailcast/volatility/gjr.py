"""The GARCH of Glosten, Jagannathan and Runkle (1993), in which falls and rises weigh differently."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.volatility.base import BETA, CARRY, DIRECT, NEXT, OMEGA, SHOCK, STEP, Moment, Volatility
from tailcast.volatility.garch import ALPHA, OTHER_WEIGHTS

_MOST = 20.0
RISE = Parameter("rise", "Weight of a positive shock.", 0.0, _MOST, 0.03)
FALL = Parameter("fall", "Weight of a negative shock.", 0.0, _MOST, 0.13)


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """σ² = ω + (α + γ 1[e < 0]) e² + β σ², with rise = α and fall = α + γ."""
    omega, rise, fall, beta = theta[0], theta[1], theta[2], theta[3]
    for i in range(e.size):
        up, down, last = max(e[i], 0.0), min(e[i], 0.0), level[i]
        out[NEXT, i] = omega + rise * up * up + fall * down * down + beta * last
        out[CARRY, i] = beta
        out[SHOCK, i] = 2.0 * (rise * up + fall * down)
        out[DIRECT, i] = 1.0
        out[DIRECT + 1, i] = up * up
        out[DIRECT + 2, i] = down * down
        out[DIRECT + 3, i] = last


class Gjr(Volatility):
    name = "gjr"
    description = "σ² = ω + (α + γ·1[e < 0]) e² + β σ²"
    parameters = (
        OMEGA,
        replace(ALPHA, upper=_MOST),
        Parameter("gamma", "Extra weight of a negative shock; alpha + gamma ≥ 0.", -_MOST, _MOST, 0.1),
        BETA,
    )
    coordinates = (OMEGA, RISE, FALL, BETA)
    step = _step
    persistence: ClassVar[dict[str, Moment]] = {"rise": "above", "fall": "below", "beta": "one"}
    nests = "garch"
    other_starts = tuple({"rise": alpha, "fall": alpha, "beta": beta} for alpha, beta in OTHER_WEIGHTS)

    def to_parameters(self, theta: Floats, mean_size: Floats) -> Floats:
        values = theta.copy()
        values[2] -= theta[1]  # γ = fall − rise
        return values

    def to_coordinates(self, values: Floats, mean_size: Floats) -> Floats:
        omega, alpha, gamma, beta = values
        return np.array([omega, alpha, alpha + gamma, beta])

    def quadratic(self, theta: Floats) -> list[float]:
        return theta.tolist()

    def bounds_given(self, fixed: dict[str, float]) -> dict[str, tuple[float, float]]:
        partners = {"alpha": "gamma", "gamma": "alpha"}
        return {partners[name]: (-fixed[name], _MOST - fixed[name]) for name in partners if name in fixed}

    def embed(self, nested: dict[str, float]) -> dict[str, float]:
        return nested | {"rise": nested["alpha"], "fall": nested["alpha"]}
