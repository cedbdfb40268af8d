"""The exponentially weighted moving average of RiskMetrics (1996)."""

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.volatility.base import CARRY, DIRECT, NEXT, SHOCK, STEP, Volatility


@kernel(STEP)
def _step(theta: Floats, level: Floats, precision: Floats, e: Floats, out: Floats) -> None:
    """σ² = (1 − λ) e² + λ σ²."""
    decay = theta[0]
    for i in range(e.size):
        shock, last = e[i], level[i]
        out[NEXT, i] = (1.0 - decay) * shock * shock + decay * last
        out[CARRY, i] = decay
        out[SHOCK, i] = 2.0 * (1.0 - decay) * shock
        out[DIRECT, i] = last - shock * shock


class Ewma(Volatility):
    name = "ewma"
    description = "σ² = (1 − λ) e² + λ σ²"
    parameters = (Parameter("lambda", "The decay: 0.94 unless fixed.", 0.5, 0.9999, 0.94, estimated=False),)
    step = _step
    memory = "lambda"
    integrated = True
