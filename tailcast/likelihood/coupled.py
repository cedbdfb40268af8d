"""A one-step volatility that feeds the mean, or that regressors drive. Each date must wait for the last.

eₜ = yₜ − (linear part) − Σ θᵢ eₜ₋ᵢ − κ σₜ^p, and sₜ₊₁ = max(step(sₜ, eₜ) + driveₜ₊₁, floor) for the level s.
"""

import math

import numpy as np

from tailcast.likelihood.filtering import invert_levels
from tailcast.likelihood.kernel_layout import (
    FIRST_LEVEL,
    FIRST_SHAPE,
    FIRST_VOLATILITY,
    LEVEL,
    LOG_SIGMA,
    POWER,
    PRECISION,
    RECURSION_AT,
    RESIDUAL,
    STEP_AT,
    STEP_ROWS,
    TARGET,
    TARGETED,
    call_step,
    power_of,
)
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, INT, INT1, VOID, F, kernel
from tailcast.volatility.base import CARRY, DIRECT, NEXT, SHOCK


@kernel(VOID(INT1, F1, INT, INT, F, F1, F1, F1, F2))
def run_coupled(
    layout: Ints,
    theta: Floats,
    ma_order: int,
    premium: int,
    floor: float,
    y: Floats,
    drive: Floats,
    mean: Floats,
    work: Floats,
) -> None:
    """From the first level in `work`, fills its residuals, levels and 1/σ, and completes the linear `mean`."""
    first, count, power = layout[FIRST_VOLATILITY], y.size, power_of(layout, theta)
    own, ma = theta[first : layout[FIRST_SHAPE]], theta[first - ma_order : first]
    kappa = theta[first - ma_order - 1] if premium else 0.0
    e, level, address, needs_sigma = (
        work[RESIDUAL],
        work[LEVEL],
        layout[STEP_AT],
        premium or layout[RECURSION_AT],
    )
    one = np.empty((3 + DIRECT + own.size, 1))
    last, precision, shock, out = one[0], one[1], one[2], one[3:]
    for t in range(count + 1):
        last[0], total = level[t], mean[t]
        if needs_sigma:
            if power == 2.0:
                sigma = math.sqrt(last[0])
            else:
                sigma = math.exp(math.log(last[0]) / power if power else 0.5 * last[0])
            precision[0] = 1.0 / sigma
            total += kappa * (sigma if premium == 1 else sigma * sigma)
        for lag in range(min(ma_order, t)):
            total += ma[lag] * e[t - 1 - lag]
        mean[t] = total
        if t < count:
            shock[0] = e[t] = y[t] - total
            call_step(address, (own, last, precision, shock, out))
            level[t + 1] = max(out[NEXT, 0] + drive[t + 1], floor)
    invert_levels(power, level[: count + 1], work[LOG_SIGMA], work[PRECISION])


@kernel(VOID(INT1, F1, INT, INT, F, F2, F2, F2, F2, F2))
def coupled_slopes(
    layout: Ints,
    theta: Floats,
    ma_order: int,
    premium: int,
    floor: float,
    design: Floats,
    slopes: Floats,
    work: Floats,
    d_e: Floats,
    d_log_sigma: Floats,
) -> None:
    """∂eₜ/∂thetaⱼ and ∂ln σₜ/∂thetaⱼ, forwards from what `run_coupled` left. The mean is theta′design."""
    first, last, power, count = (
        layout[FIRST_VOLATILITY],
        layout[FIRST_SHAPE],
        power_of(layout, theta),
        d_e.shape[1],
    )
    level, out, ma = work[LEVEL], work[STEP_ROWS:], theta[first - ma_order : first]
    call_step(layout[STEP_AT], (theta[first:last], level, work[PRECISION], work[RESIDUAL, :count], out))
    scratch = np.empty((2, theta.size))
    d_level, via_omega, at = scratch[0], scratch[1], first - ma_order - 1
    for j in range(theta.size):
        via_omega[j] = slopes[TARGET, j] if layout[TARGETED] else 0.0
        d_level[j] = slopes[FIRST_LEVEL, j] + via_omega[j] * slopes[FIRST_LEVEL, first]
    by_power = layout[POWER]
    for t in range(count):
        gain = 1.0 / (power * level[t]) if power else 0.5
        feedback = premium * theta[at] * design[at, t] if premium else 0.0
        free, carry, by_shock = 1.0 if level[t + 1] > floor else 0.0, out[CARRY, t], out[SHOCK, t]
        for j in range(len(d_e)):
            by_sigma = gain * d_level[j] + (math.log(work[PRECISION, t]) / power if j == by_power else 0.0)
            moved = -feedback * by_sigma - (design[j, t] if j < first else 0.0)
            for lag in range(min(ma_order, t)):
                moved -= ma[lag] * d_e[j, t - 1 - lag]
            direct = via_omega[j] * out[DIRECT, t] + (
                out[DIRECT + j - first, t] if first <= j < last else 0.0
            )
            d_e[j, t], d_log_sigma[j, t] = moved, by_sigma
            d_level[j] = free * (carry * d_level[j] + by_shock * moved + direct)
