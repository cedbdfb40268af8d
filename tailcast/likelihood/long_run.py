"""Persistence under the fitted distribution, by quadrature of its density kernel."""

import math

import numpy as np

from tailcast.likelihood.kernel_layout import (
    DENSITY_AT,
    FIRST_SHAPE,
    NONE,
    POWER,
    SHIFT,
    call_density,
    chain_factor,
    natural,
    power_of,
)
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F1, F2, F3, INT1, VOID, helper, kernel
from tailcast.numerics.vector_math import exp, log

PERSISTENCE, DRIFT = range(2)
ONE, ABOVE, BELOW = range(3)

# Double-exponential rules (Takahasi and Mori, 1974): for a half-line out to 1e60, and for (0, 1).
_T = np.arange(-3.2, 5.2, 0.1)
_RAY = np.exp(0.5 * np.pi * np.sinh(_T))
_RAY_WEIGHTS = 0.1 * 0.5 * np.pi * np.cosh(_T) * _RAY
_U = np.arange(-2.6, 2.7, 0.2)
_SPAN = 1.0 / (1.0 + np.exp(-np.pi * np.sinh(_U)))
_SPAN_WEIGHTS = 0.2 * np.pi * np.cosh(_U) * _SPAN * (1.0 - _SPAN)


@helper
def _partial_moments(layout: Ints, theta: Floats, moments: Floats) -> None:
    """Adds E(z − θ)₊^δ and E(θ − z)₊^δ to the last column of the rows ABOVE and BELOW, their gradients before.

    The line is split at θ and at the density's own kink.
    """
    shape, size, rays = theta[layout[FIRST_SHAPE] :], theta.size, _RAY.size
    count = 2 * rays + _SPAN.size
    work = np.empty((5 + shape.size, count))
    z, mass, log_gap, log_f, d_z, d_shape = work[0], work[1], work[2], work[3], work[4], work[5:]
    shift = theta[layout[SHIFT]] if layout[SHIFT] != NONE else 0.0
    power = power_of(layout, theta) or 1.0
    kink = call_density(layout[DENSITY_AT], (shape, z[:0], log_f, d_z, d_shape))
    low, high = min(shift, kink), max(shift, kink)
    for i in range(rays):
        z[i], z[count - 1 - i] = low - _RAY[i], high + _RAY[i]
        mass[i] = mass[count - 1 - i] = _RAY_WEIGHTS[i]
    for i in range(_SPAN.size):
        z[rays + i], mass[rays + i] = low + (high - low) * _SPAN[i], (high - low) * _SPAN_WEIGHTS[i]
    call_density(layout[DENSITY_AT], (shape, z, log_f, d_z, d_shape))
    for i in range(count):
        log_gap[i] = log(max(abs(z[i] - shift), 1e-100))
        mass[i] *= exp(log_f[i] + power * log_gap[i])
    for i in range(count):
        if mass[i] > 1e-18:
            row = ABOVE if z[i] > shift else BELOW
            moments[row, size] += mass[i]
            if layout[SHIFT] != NONE:
                moments[row, layout[SHIFT]] += mass[i] * d_z[i]
            if layout[POWER] != NONE:
                moments[row, layout[POWER]] += mass[i] * log_gap[i]
            for j in range(shape.size):
                moments[row, layout[FIRST_SHAPE] + j] += mass[i] * d_shape[j, i]
    if layout[POWER] == NONE and power == 2.0:
        # The two sum to 1 + θ² exactly: share the quadrature's error between them.
        for j in range(size + 1):
            exact = 1.0 + shift * shift if j == size else 2.0 * shift if j == layout[SHIFT] else 0.0
            error = 0.5 * (exact - moments[ABOVE, j] - moments[BELOW, j])
            moments[ABOVE, j] += error
            moments[BELOW, j] += error


@kernel(VOID(INT1, F3, F1, F2))
def long_run(layout: Ints, loadings: Floats, x: Floats, out: Floats) -> None:
    """Σⱼ,ₘ thetaⱼ loadings[row, m, j] momentₘ for the rows PERSISTENCE and DRIFT.

    Each value goes to the last column of `out`, and its gradient in x before it.
    """
    theta, size = natural(layout, x), x.size
    moments = np.zeros((3, size + 1))
    moments[ONE, size] = 1.0
    needed = False
    for row in range(2):
        for j in range(size):
            needed |= loadings[row, ABOVE, j] + loadings[row, BELOW, j] > 0
    if needed:
        _partial_moments(layout, theta, moments)
    for row in range(2):
        for j in range(size + 1):
            out[row, j] = 0.0
        for m in range(3):
            for j in range(size):
                if loadings[row, m, j]:
                    out[row, j] += moments[m, size]
                    for i in range(size + 1):
                        out[row, i] += theta[j] * moments[m, i]
        for j in range(size):
            out[row, j] *= chain_factor(layout, x, j)
        if math.isnan(out[row, size]):
            out[row, size] = math.inf
