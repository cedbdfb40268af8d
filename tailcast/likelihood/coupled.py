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


@kernel(VOID(INT1, F1, INT, INT, F, F1, F1, F1, F1, F2))
def run_coupled(
    layout: Ints,
    theta: Floats,
    ma_order: int,
    premium: int,
    floor: float,
    quadratic: Floats,
    y: Floats,
    drive: Floats,
    mean: Floats,
    work: Floats,
) -> None:
    """From the first level in `work`, fills its residuals, levels and 1/σ, and completes the linear `mean`.

    `quadratic` is what `Volatility.quadratic` gives.
    """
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
    # Made once: a tuple of arrays counts references each time.
    arguments, now = (own, last, precision, shock, out), level[0]
    for t in range(count + 1):
        total = mean[t]
        if needs_sigma:
            sigma = (
                math.sqrt(now) if power == 2.0 else math.exp(math.log(now) / power if power else 0.5 * now)
            )
            if not quadratic.size:
                precision[0] = 1.0 / sigma
            total += kappa * (sigma if premium == 1 else sigma * sigma)
        for lag in range(min(ma_order, t)):
            total += ma[lag] * e[t - 1 - lag]
        mean[t] = total
        if t < count:
            residual = e[t] = y[t] - total
            if quadratic.size:
                weight = quadratic[1] if residual > 0 else quadratic[2]
                now = quadratic[0] + quadratic[3] * now + weight * residual * residual
            else:
                last[0], shock[0] = now, residual
                call_step(address, arguments)
                now = out[NEXT, 0]
            now = level[t + 1] = max(now + drive[t + 1], floor)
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
    # ∂ln σₜ/∂sₜ; ∂eₜ/∂ln σₜ; and ∂sₜ₊₁/∂sₜ by both ways, the step's own and that through the residual.
    scratch, at = np.empty((4, count)), first - ma_order - 1
    gain, feedback, carry, free, by_shock = scratch[0], scratch[1], scratch[2], scratch[3], out[SHOCK]
    for t in range(count):
        gain[t] = 1.0 / (power * level[t]) if power else 0.5
        free[t] = 1.0 if level[t + 1] > floor else 0.0
    for t in range(count):
        feedback[t] = -premium * theta[at] * design[at, t] if premium else 0.0
    for t in range(count):
        carry[t] = free[t] * (out[CARRY, t] + by_shock[t] * feedback[t] * gain[t])
    for j in range(len(d_e)):
        via_omega = slopes[TARGET, j] if layout[TARGETED] else 0.0
        moved = slopes[FIRST_LEVEL, j] + via_omega * slopes[FIRST_LEVEL, first]
        by_e, by_sigma, by_omega, by_own = (
            d_e[j],
            d_log_sigma[j],
            out[DIRECT],
            out[DIRECT + (j - first if first <= j < last else 0)],
        )
        # First what does not wait for the date before; `by_sigma` holds the step's own slope meanwhile.
        regressor, is_own = design[j] if j < first else gain, 1.0 if first <= j < last else 0.0
        for t in range(count):
            by_e[t] = -regressor[t] if j < first else 0.0
        for t in range(count):
            by_sigma[t] = via_omega * by_omega[t] + is_own * by_own[t]
        for t in range(count if j == layout[POWER] else 0):
            by_e[t] += feedback[t] * math.log(work[PRECISION, t]) / power
        if ma_order:
            for t in range(count):
                rest, own_slope = by_e[t], by_sigma[t]
                for lag in range(min(ma_order, t)):
                    rest -= ma[lag] * by_e[t - 1 - lag]
                by_sigma[t] = gain[t] * moved
                by_e[t] = rest + feedback[t] * by_sigma[t]
                moved = carry[t] * moved + free[t] * (by_shock[t] * rest + own_slope)
        else:
            # The same, with only one product left in the loop that must wait.
            for t in range(count):
                by_sigma[t] = free[t] * (by_shock[t] * by_e[t] + by_sigma[t])
            for t in range(count):
                by_sigma[t], moved = gain[t] * moved, carry[t] * moved + by_sigma[t]
            for t in range(count):
                by_e[t] += feedback[t] * by_sigma[t]
        for t in range(count if j == layout[POWER] else 0):
            by_sigma[t] += math.log(work[PRECISION, t]) / power
