"""The log-likelihood and its gradient, from the derivatives of each date's residual and volatility."""

from tailcast.likelihood.gradient import dot, sum_of, sum_of_logs
from tailcast.likelihood.kernel_layout import (
    D_Z,
    DENSITY_AT,
    FIRST_SHAPE,
    LOG_F,
    PRECISION,
    RESIDUAL,
    WEIGHT,
    Z,
    call_density,
)
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, INT1, F, kernel


@kernel(F(INT1, F1, F2, F2, F2, F2, F1))
def sum_forwards(
    layout: Ints,
    theta: Floats,
    d_e: Floats,
    d_log_sigma: Floats,
    d_shape: Floats,
    work: Floats,
    gradient: Floats,
) -> float:
    """Σ ln f(zₜ) − ln σₜ, with its gradient in theta. Leaves ∂ℓₜ/∂eₜ in the row D_Z and ∂ℓₜ/∂ln σₜ in WEIGHT."""
    count, last = d_e.shape[1], layout[FIRST_SHAPE]
    e, precision, z, by_e, by_log_sigma = (
        work[RESIDUAL],
        work[PRECISION],
        work[Z, :count],
        work[D_Z],
        work[WEIGHT],
    )
    for t in range(count):
        z[t] = e[t] * precision[t]
    call_density(layout[DENSITY_AT], (theta[last:], z, work[LOG_F], by_e, d_shape))
    for t in range(count):
        by_log_sigma[t] = -1.0 - z[t] * by_e[t]
        by_e[t] *= precision[t]
    for j in range(theta.size):
        gradient[j] = dot(d_e[j], by_e, count) + dot(d_log_sigma[j], by_log_sigma, count)
        if j >= last:
            gradient[j] += sum_of(d_shape[j - last], count)
    return sum_of(work[LOG_F], count) + sum_of_logs(precision, count)
