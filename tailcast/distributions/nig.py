"""Barndorff-Nielsen's normal inverse Gaussian: the law of X = aρW + √W N, with W inverse Gaussian, standardised.

With q² = 1 + x², c² = 1 − ρ² and a = ζ/c, its density is a K₁(aq) exp(ζ + aρx)/πq. x = sz + m, with m = ρ/c and
s = 1/(c√ζ).
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import k1e

from tailcast.distributions.base import DENSITY
from tailcast.distributions.integrated import Integrated
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import LOG_SQRT_2PI
from tailcast.numerics.vector_math import log

_LEAST_ZETA, _TERMS = 0.1, 36


def _bessel_excess(u: Floats) -> Floats:
    """H(y) = ln K₁(y) + y + ½ ln(2y/π), at the y ≥ `_LEAST_ZETA` for which u = 2(`_LEAST_ZETA`/y)^¼ − 1."""
    y = _LEAST_ZETA / (0.5 * (u + 1.0)) ** 4
    return np.log(k1e(y) * np.sqrt(2.0 * y / np.pi))


# Rounded, because a kernel's constants name its cached file, and the last bits differ between machines.
_SERIES: Floats = chebyshev.chebinterpolate(_bessel_excess, _TERMS - 1).round(14) + 0.0  # type: ignore[type-var, operator]


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    rho, zeta = theta[0], theta[1]
    c = math.sqrt(1.0 - rho * rho)
    a, m, s = zeta / c, rho / c, 1.0 / (c * math.sqrt(zeta))
    constant = math.log(s * math.sqrt(a)) - LOG_SQRT_2PI + zeta
    # H and its slope in u by Clenshaw's recurrence, one term at a time for all points.
    work = np.zeros((6, z.size))
    q, u, value, before, slope, slope_before = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(z.size):
        q[i] = math.sqrt(1.0 + (s * z[i] + m) ** 2)
        u[i] = 2.0 * math.sqrt(math.sqrt(_LEAST_ZETA / (a * q[i]))) - 1.0
    for k in range(_TERMS - 1, 0, -1):
        term = _SERIES[k]
        for i in range(z.size):
            slope[i], slope_before[i] = 2.0 * (value[i] + u[i] * slope[i]) - slope_before[i], slope[i]
            value[i], before[i] = term + 2.0 * u[i] * value[i] - before[i], value[i]
    for i in range(z.size):
        x, root = s * z[i] + m, q[i]
        by_log_y = -0.25 * (u[i] + 1.0) * (value[i] + u[i] * slope[i] - slope_before[i])
        decay = a * (root - rho * x)
        d_x = (by_log_y - 1.5) * x / (root * root) + a * (rho - x / root)
        by_log_a, by_log_s = 0.5 + by_log_y - decay, 1.0 + d_x * s * z[i]
        log_f[i] = constant - 1.5 * log(root) - decay + _SERIES[0] + u[i] * value[i] - before[i]
        d_z[i] = s * d_x
        d_theta[0, i] = a * x + (rho * (by_log_a + by_log_s) + d_x / c) / (c * c)
        d_theta[1, i] = 1.0 + (by_log_a - 0.5 * by_log_s) / zeta
    return (m * zeta / (zeta + 1.5) - m) / s


class Nig(Integrated):
    name = "nig"
    description = "Normal inverse Gaussian: two exponential tails, so that every moment exists."
    parameters = (
        Parameter("rho", "Skewness: below 0 the left tail is the longer.", -0.95, 0.95, 0.0),
        Parameter(
            "zeta", "Shape: the smaller, the heavier the tails.", _LEAST_ZETA, 500.0, 2.0, reciprocal=True
        ),
    )
    density = _density

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        rho, zeta = theta
        # ζW, whose mean is 1.
        mixture = rng.wald(1.0, zeta, size)
        return rho * math.sqrt(zeta) * (mixture - 1.0) + np.sqrt(
            (1.0 - rho * rho) * mixture
        ) * rng.standard_normal(size)
