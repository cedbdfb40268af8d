"""The asymmetric power ARCH of Ding, Granger and Engle (1993)."""

from dataclasses import replace

import numpy as np

from tailcast.numerics.arrays import Bools, Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.vector_math import exp, log
from tailcast.volatility.base import BETA, CARRY, DIRECT, NEXT, OMEGA, SHOCK, STEP, Volatility
from tailcast.volatility.garch import ALPHA
from tailcast.volatility.gjr import FALL, RISE, Gjr

GAMMA = Parameter("gamma", "Asymmetry; above 0, falls weigh more than rises.", -1.0, 1.0, 0.4)
# Below 0.5 the likelihood is a comb of spikes, one for each return that the mean can match.
DELTA = Parameter("delta", "The power of σ that the recursion follows.", 0.5, 4.0, 1.4)


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """σ^δ = ω + α (|e| − γe)^δ + β σ^δ, with rise = α(1 − γ)^δ and fall = α(1 + γ)^δ."""
    omega, rise, fall, beta, delta = theta[0], theta[1], theta[2], theta[3], theta[4]
    for i in range(e.size):
        out[DIRECT + 4, i] = log(max(abs(e[i]), 1e-300))
    for i in range(e.size):
        out[NEXT, i] = exp(delta * out[DIRECT + 4, i])
    for i in range(e.size):
        shock, last, size = e[i], level[i], out[NEXT, i]
        up, down = (size if shock > 0 else 0.0), (size if shock < 0 else 0.0)
        news = rise * up + fall * down
        out[NEXT, i] = omega + news + beta * last
        out[CARRY, i] = beta
        out[SHOCK, i] = delta * news / (shock if shock != 0 else 1.0)
        out[DIRECT, i] = 1.0
        out[DIRECT + 1, i] = up
        out[DIRECT + 2, i] = down
        out[DIRECT + 3, i] = last
        out[DIRECT + 4, i] *= news


class Aparch(Volatility):
    name = "aparch"
    description = "σ^δ = ω + α (|e| − γ e)^δ + β σ^δ"
    parameters: tuple[Parameter, ...] = (OMEGA, replace(ALPHA, upper=RISE.upper), GAMMA, BETA, DELTA)
    coordinates: tuple[Parameter, ...] = (OMEGA, RISE, FALL, BETA, DELTA)
    step = _step
    power = "delta"
    persistence = Gjr.persistence
    smooth = False
    nests = "gjr"
    other_starts = (*Gjr.other_starts, {"delta": 0.6}, {"delta": 3.5, "rise": 0.01, "fall": 0.04})

    def to_parameters(self, theta: Floats, mean_size: Floats) -> Floats:
        up, down = np.maximum(theta[1:3], 0.0) ** (1.0 / theta[-1])
        values = theta.copy()
        values[1] = (0.5 * (up + down)) ** theta[-1]
        values[2] = (down - up) / np.maximum(up + down, 1e-300)
        return values

    def to_coordinates(self, values: Floats, mean_size: Floats) -> Floats:
        theta = values.copy()
        theta[1:3] = values[1] * np.abs([1.0 - values[2], 1.0 + values[2]]) ** values[-1]
        return theta

    def parameters_on_bound(self, coordinates_on_bound: Bools, theta: Floats) -> Bools:
        flags = coordinates_on_bound.copy()
        flags[2] = (theta[1] < 1e-15) != (theta[2] < 1e-15)
        flags[1] = coordinates_on_bound[1:3].sum() > flags[2]
        return flags

    def embed(self, nested: dict[str, float]) -> dict[str, float]:
        return nested | {"delta": 2.0}
