"""How a one-series model is described to compiled code: one vector of integers, and rows of one work array.

The search vector x holds the mean's coefficients, the volatility's coordinates and the distribution's
parameters, some as reciprocals. theta is the same with the reciprocals undone.
"""

import math

import numpy as np

from tailcast.distributions.base import DENSITY
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import caller, helper
from tailcast.volatility.base import RECURSION, STEP

# Entries of `layout`: three kernels' addresses; where the blocks of x begin; the positions in x of the power,
# the shift and the memory, or NONE; a power that is not in x, in millionths, with 0 for a log level; and
# whether ω is targeted. A flag for each reciprocal follows.
(
    STEP_AT,
    RECURSION_AT,
    DENSITY_AT,
    FIRST_VOLATILITY,
    FIRST_SHAPE,
    POWER,
    SHIFT,
    MEMORY,
    SET_POWER,
    TARGETED,
    RECIPROCAL,
) = range(11)
NONE, MILLION = -1, 1_000_000

# Rows of `work`. The output of a volatility's step, then the density's derivatives in its parameters, follow.
RESIDUAL, LEVEL, PRECISION, LOG_SIGMA, Z, LOG_F, D_Z, WEIGHT, ADJOINT, STEP_ROWS = range(10)
# Rows of `slopes`: the derivatives in theta of the first level, and of a targeted ω.
FIRST_LEVEL, TARGET = range(2)

call_step = caller(STEP)
call_recursion = caller(RECURSION)
call_density = caller(DENSITY)


@helper
def natural(layout: Ints, x: Floats) -> Floats:
    theta = np.empty(x.size)
    for j in range(x.size):
        theta[j] = 1.0 / x[j] if layout[RECIPROCAL + j] else x[j]
    return theta


@helper
def chain_factor(layout: Ints, x: Floats, j: int) -> float:
    """∂thetaⱼ/∂xⱼ."""
    return -1.0 / (x[j] * x[j]) if layout[RECIPROCAL + j] else 1.0


@helper
def power_of(layout: Ints, theta: Floats) -> float:
    """δ, or 0 for a level that is ln σ²."""
    return theta[layout[POWER]] if layout[POWER] != NONE else layout[SET_POWER] / MILLION


@helper
def level_of(variance: float, power: float) -> float:
    return math.pow(variance, 0.5 * power) if power else math.log(variance)
