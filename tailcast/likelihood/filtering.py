"""Runs any volatility over data or over simulated paths."""

import math

import numpy as np
from numba import types

from tailcast.likelihood.kernel_layout import (
    FIRST_SHAPE,
    FIRST_VOLATILITY,
    LEVEL,
    LOG_SIGMA,
    MEMORY,
    NONE,
    PRECISION,
    RECURSION_AT,
    RESIDUAL,
    STEP_AT,
    STEP_ROWS,
    Z,
    call_recursion,
    call_step,
    power_of,
)
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, INT, INT1, VOID, F, helper, kernel
from tailcast.numerics.vector_math import exp, log
from tailcast.volatility.base import DIRECT, NEXT

_PATHS_IN_CACHE = 256


@helper
def run_levels(layout: Ints, theta: Floats, count: int, probe: float, work: Floats) -> None:
    """Fills the levels after the first.

    A linear volatility needs its step's output, taken at the level `probe`, to be in `work`.
    """
    level = work[LEVEL]
    if layout[RECURSION_AT]:
        own = theta[layout[FIRST_VOLATILITY] : layout[FIRST_SHAPE]]
        call_recursion(layout[RECURSION_AT], (own, work[RESIDUAL, :count], level))
        return
    memory = theta[layout[MEMORY]] if layout[MEMORY] != NONE else 0.0
    stepped, later, last = work[STEP_ROWS + NEXT], level[1:], level[0]
    for t in range(count):
        stepped[t] = max(stepped[t] - memory * probe, 0.0)
    for t in range(count):
        last = later[t] = stepped[t] + memory * last


@helper
def invert_levels(power: float, level: Floats, log_sigma: Floats, precision: Floats) -> None:
    """Writes 1/σ, and ln σ unless the power is 2."""
    if power == 2.0:
        for t in range(level.size):
            precision[t] = 1.0 / math.sqrt(level[t])
        return
    if power:
        for t in range(level.size):
            log_sigma[t] = log(level[t]) / power
    else:
        for t in range(level.size):
            log_sigma[t] = 0.5 * level[t]
    for t in range(level.size):
        precision[t] = exp(-log_sigma[t])


@kernel(VOID(INT1, F1, F1, F2, F, F, F2, F2))
def filter_returns(
    layout: Ints,
    theta: Floats,
    returns: Floats,
    design: Floats,
    scale: float,
    first_level: float,
    work: Floats,
    out: Floats,
) -> None:
    """Writes len(returns) + 1 means, volatilities and levels to the rows of `out`.

    `theta` and the levels are for returns divided by `scale`; all else is in the returns' unit.
    """
    count, mean, e, level = returns.size, out[0], work[RESIDUAL, : returns.size], work[LEVEL]
    for t in range(count + 1):
        mean[t] = level[t] = 0.0
    for j in range(layout[FIRST_VOLATILITY]):
        coefficient, regressor = theta[j] if j else theta[j] * scale, design[j]
        for t in range(count + 1):
            mean[t] += coefficient * regressor[t]
    for t in range(count):
        e[t] = (returns[t] - mean[t]) / scale
    if not layout[RECURSION_AT]:
        own = theta[layout[FIRST_VOLATILITY] : layout[FIRST_SHAPE]]
        call_step(layout[STEP_AT], (own, level, work[PRECISION], e, work[STEP_ROWS:]))
    level[0] = first_level
    run_levels(layout, theta, count, 0.0, work)
    invert_levels(power_of(layout, theta), level[: count + 1], work[LOG_SIGMA], work[PRECISION])
    for t in range(count + 1):
        out[1, t], out[2, t] = scale / work[PRECISION, t], level[t]


@kernel(VOID(INT1, F1, F, F, F1, F1, F1))
def advance_paths(
    layout: Ints, theta: Floats, intercept: float, scale: float, level: Floats, z: Floats, returns: Floats
) -> None:
    """Writes scale × (intercept + σz) for each path to `returns`, and moves its level on by one period."""
    own = theta[layout[FIRST_VOLATILITY] : layout[FIRST_SHAPE]]
    work = np.empty((2 + DIRECT + own.size, _PATHS_IN_CACHE + 8))
    power, precision, out = power_of(layout, theta), work[1], work[2:]
    for start in range(0, z.size, _PATHS_IN_CACHE):
        stop = start + _PATHS_IN_CACHE
        levels, draws, shocks = level[start:stop], z[start:stop], returns[start:stop]
        if power == 2.0 and not layout[RECURSION_AT]:
            for i in range(draws.size):
                shocks[i] = draws[i] * math.sqrt(levels[i])
        else:
            invert_levels(power, levels, work[0], precision)
            for i in range(draws.size):
                shocks[i] = draws[i] / precision[i]
        call_step(layout[STEP_AT], (own, levels, precision, shocks, out))
        for i in range(draws.size):
            levels[i], shocks[i] = out[NEXT, i], scale * (intercept + shocks[i])


@kernel(types.UniTuple(F, 2)(F2, INT))
def spread_and_outlier(work: Floats, count: int) -> tuple[float, float]:
    """Σ (ln σₜ − mean)², estimated from every fourth date, and max |z|."""
    total = squares = largest = 0.0
    sampled = count // 4
    for t in range(sampled):
        log_precision = log(work[PRECISION, 4 * t])
        total += log_precision
        squares += log_precision * log_precision
    for t in range(count):
        largest = max(largest, abs(work[Z, t]))
    return 4.0 * (squares - total * total / sampled), largest
