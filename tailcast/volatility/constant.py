"""A variance that does not move."""

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.volatility.base import CARRY, DIRECT, NEXT, OMEGA, SHOCK, STEP, Volatility


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """σ² = ω."""
    for i in range(e.size):
        out[NEXT, i], out[CARRY, i], out[SHOCK, i], out[DIRECT, i] = theta[0], 0.0, 0.0, 1.0


class Constant(Volatility):
    name = "constant"
    description = "σ² = ω"
    parameters = (OMEGA,)
    step = _step
    memory = None
