"""The log-likelihood of any mean, volatility and distribution, and its derivatives by the chain rule.

With sₜ the level, ℓₜ = ln f(zₜ) − ln σₜ. The gradient runs backwards through λₜ = ∂Σℓ/∂sₜ, so its cost hardly
grows with the number of parameters. Each observation's score runs forwards.
"""

import math

from tailcast.likelihood.filtering import invert_levels, run_levels
from tailcast.likelihood.kernel_layout import (
    ADJOINT,
    D_Z,
    DENSITY_AT,
    FIRST_LEVEL,
    FIRST_SHAPE,
    FIRST_VOLATILITY,
    LEVEL,
    LOG_F,
    LOG_SIGMA,
    MEMORY,
    NONE,
    POWER,
    PRECISION,
    RECURSION_AT,
    RESIDUAL,
    STEP_AT,
    STEP_ROWS,
    TARGET,
    TARGETED,
    WEIGHT,
    Z,
    call_density,
    call_step,
    chain_factor,
    level_of,
    natural,
    power_of,
)
from tailcast.likelihood.long_run import DRIFT, PERSISTENCE
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, INT, INT1, VOID, F, caller, helper, kernel
from tailcast.numerics.vector_math import log
from tailcast.volatility.base import CARRY, DIRECT, NEXT, SHOCK

_FILTER = F(INT1, F1, F1, F2, F2, F2, F2)
_call_filter = caller(_FILTER)


@helper
def dot(a: Floats, b: Floats, count: int) -> float:
    result = 0.0
    for t in range(count):
        result += a[t] * b[t]
    return result


@helper
def sum_of(a: Floats, count: int) -> float:
    result = 0.0
    for t in range(count):
        result += a[t]
    return result


@kernel(_FILTER)
def start_and_filter(
    layout: Ints, x: Floats, y: Floats, design: Floats, long_run: Floats, slopes: Floats, work: Floats
) -> float:
    """Writes residuals, levels, 1/σ, the step's derivatives and `slopes`. Returns the first coordinate, ω.

    With v the mean squared residual, the first level is the mean over the residuals of one step from v's
    level; for a log level it is ln v. A targeted ω is v's level × (1 − persistence) − drift.
    """
    count, size, first, last = y.size, x.size, layout[FIRST_VOLATILITY], layout[FIRST_SHAPE]
    theta = natural(layout, x)
    own, power = theta[first:last], power_of(layout, theta)
    e, level, precision, out = work[RESIDUAL, :count], work[LEVEL], work[PRECISION], work[STEP_ROWS:]
    for t in range(count):
        e[t] = y[t]
    for j in range(first):
        coefficient, regressor = theta[j], design[j]
        for t in range(count):
            e[t] -= coefficient * regressor[t]
    variance = dot(e, e, count) / count
    base = level_of(variance, power)
    for j in range(size):
        slope = 0.5 * base * math.log(variance) if j == layout[POWER] else 0.0
        if j < first:
            slope = -dot(e, design[j], count) / count * (power * base if power else 2.0) / variance
        slopes[FIRST_LEVEL, j] = slope
        if layout[TARGETED]:
            moved = base * long_run[PERSISTENCE, j] + long_run[DRIFT, j]
            slopes[TARGET, j] = slope * (1.0 - long_run[PERSISTENCE, size]) - moved / chain_factor(
                layout, x, j
            )
    if layout[TARGETED]:
        own[0] = base * (1.0 - long_run[PERSISTENCE, size]) - long_run[DRIFT, size]
    for t in range(count if power else 1):
        level[t] = base
    if power:
        inverse = 1.0 / math.sqrt(variance)
        for t in range(count if layout[RECURSION_AT] else 0):
            precision[t] = inverse
        call_step(layout[STEP_AT], (own, level, precision, e, out))
        level[0] = sum_of(out[NEXT], count) / count
        carry = sum_of(out[CARRY], count)
        for j in range(last):
            direct = (
                -dot(out[SHOCK], design[j], count) if j < first else sum_of(out[DIRECT + j - first], count)
            )
            slopes[FIRST_LEVEL, j] = (carry * slopes[FIRST_LEVEL, j] + direct) / count
    run_levels(layout, theta, count, base, work)
    invert_levels(power, level[: count + 1], work[LOG_SIGMA], precision)
    if layout[RECURSION_AT]:
        call_step(layout[STEP_AT], (own, level, precision, e, out))
    elif layout[MEMORY] != NONE:
        by_memory = out[DIRECT + layout[MEMORY] - first]
        for t in range(count):
            by_memory[t] += level[t] - base
    return own[0]


@helper
def sum_of_logs(a: Floats, count: int) -> float:
    """Σ ln aₜ, with one logarithm for every four terms."""
    quarter = count // 4
    second, third, fourth, rest = a[quarter:], a[2 * quarter :], a[3 * quarter :], a[4 * quarter : count]
    result = 0.0
    for t in range(quarter):
        result += log(a[t] * second[t] * third[t] * fourth[t])
    for t in range(rest.size):
        result += math.log(rest[t])
    return result


@kernel(F(INT, INT1, F1, F1, F2, F2, F2, F2, F1))
def log_likelihood(
    filter_at: int,
    layout: Ints,
    x: Floats,
    y: Floats,
    design: Floats,
    long_run: Floats,
    slopes: Floats,
    work: Floats,
    gradient: Floats,
) -> float:
    """Σ ℓₜ, with its gradient in x. `filter_at` is the address of `start_and_filter`."""
    omega = _call_filter(filter_at, (layout, x, y, design, long_run, slopes, work))
    count, size, first, last = y.size, x.size, layout[FIRST_VOLATILITY], layout[FIRST_SHAPE]
    theta = natural(layout, x)
    power = power_of(layout, theta)
    if power and not omega > 0:
        return -math.inf
    e, level, precision, z, d_z = work[RESIDUAL], work[LEVEL], work[PRECISION], work[Z, :count], work[D_Z]
    weight, adjoint, log_sigma, out = work[WEIGHT], work[ADJOINT], work[LOG_SIGMA], work[STEP_ROWS:]
    d_shape = out[DIRECT + last - first :]
    if power == 2.0 and layout[POWER] != NONE:
        for t in range(count):
            log_sigma[t] = -math.log(precision[t])
    for t in range(count):
        z[t] = e[t] * precision[t]
    call_density(layout[DENSITY_AT], (theta[last:], z, work[LOG_F], d_z, d_shape))
    total = sum_of(work[LOG_F], count)
    total += sum_of_logs(precision, count) if power == 2.0 else -sum_of(log_sigma, count)

    # weight is ∂ℓₜ/∂sₜ, and d_z becomes ∂ℓₜ/∂eₜ.
    for t in range(count):
        gain = (
            0.5 * precision[t] * precision[t] if power == 2.0 else 1.0 / (power * level[t]) if power else 0.5
        )
        weight[t] = -(1.0 + z[t] * d_z[t]) * gain
        d_z[t] *= precision[t]
    carry, running = out[CARRY], 0.0
    for t in range(count - 1, -1, -1):
        at = max(t, 0)  # Spares the check for a negative index.
        adjoint[at] = running
        running = weight[at] + carry[at] * running
    for j in range(size):
        slope = running * slopes[FIRST_LEVEL, j]
        if j < first:
            regressor, shock = design[j], out[SHOCK]
            for t in range(count):
                slope -= (d_z[t] + adjoint[t] * shock[t]) * regressor[t]
        elif j < last:
            slope += dot(adjoint, out[DIRECT + j - first], count)
        else:
            slope += sum_of(d_shape[j - last], count)
        if j == layout[POWER]:
            for t in range(count):
                slope -= weight[t] * level[t] * log_sigma[t]
        gradient[j] = slope
    by_omega = gradient[first]
    for j in range(size):
        if layout[TARGETED]:
            gradient[j] = 0.0 if j == first else gradient[j] + by_omega * slopes[TARGET, j]
        gradient[j] *= chain_factor(layout, x, j)
    return total


@kernel(VOID(INT1, F1, F2, F2, F2, F2))
def observation_scores(
    layout: Ints, x: Floats, design: Floats, slopes: Floats, work: Floats, scores: Floats
) -> None:
    """∂ℓₜ/∂xⱼ, from what `log_likelihood` left in `slopes` and `work`."""
    count, size, first, last = scores.shape[1], x.size, layout[FIRST_VOLATILITY], layout[FIRST_SHAPE]
    out, weight = work[STEP_ROWS:], work[WEIGHT]
    carry = out[CARRY]
    for j in range(size):
        row, factor = scores[j], chain_factor(layout, x, j)
        via_omega = slopes[TARGET, j] if layout[TARGETED] else 0.0
        for t in range(count):
            row[t] = via_omega * out[DIRECT, t]
        if layout[TARGETED] and j == first:
            continue
        source = design[j] if j < first else out[DIRECT + j - first]
        if j < first:
            for t in range(count):
                row[t] -= out[SHOCK, t] * source[t]
        elif j < last:
            for t in range(count):
                row[t] += source[t]
        moved = slopes[FIRST_LEVEL, j] + via_omega * slopes[FIRST_LEVEL, first]
        for t in range(count if j < last or via_omega else 0):
            row[t], moved = factor * weight[t] * moved, row[t] + carry[t] * moved
        if j < first:
            for t in range(count):
                row[t] -= work[D_Z, t] * source[t]
        elif j >= last:
            for t in range(count):
                row[t] += factor * source[t]
        elif j == layout[POWER]:
            for t in range(count):
                row[t] -= weight[t] * work[LEVEL, t] * work[LOG_SIGMA, t]
