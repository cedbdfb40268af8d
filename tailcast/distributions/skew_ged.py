"""The generalised error distribution, skewed as by Fernández and Steel."""

import math
from typing import Any

from tailcast.distributions.base import DENSITY
from tailcast.distributions.ged import SHAPE, Ged, ged_constants, ged_terms, log_size
from tailcast.distributions.two_piece import XI, skewed_slopes, skewing
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.special import digamma


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    """With M = aΓ(2/k)/Γ(1/k)."""
    k, xi = theta[0], theta[1]
    log_a, log_a_by_k, constant, constant_by_k = ged_constants(k)
    mean_size = math.exp(log_a + math.lgamma(2.0 / k) - math.lgamma(1.0 / k))
    mean_by_k = mean_size * (log_a_by_k + (digamma(1.0 / k) - 2.0 * digamma(2.0 / k)) / (k * k))
    law = skewing(mean_size, xi)
    log_xi = math.log(xi)
    for i in range(z.size):
        x = law.s * z[i] + law.m
        d_z[i] = x
        log_f[i] = log_size(x) - log_a + (log_xi if x < 0.0 else -log_xi)
    for i in range(z.size):
        x = d_z[i]
        value, d_x, by_k = ged_terms(k, log_a_by_k, x, log_f[i])
        d_z[i], by_mean, d_theta[1, i] = skewed_slopes(law, xi, z[i], x, d_x)
        log_f[i] = constant + law.log_factor + value
        d_theta[0, i] = constant_by_k + by_k + by_mean * mean_by_k
    return -law.m / law.s


class SkewGed(Ged):
    name = "skew_ged"
    description = "The generalised error distribution with Fernández and Steel's skewness."
    parameters = (SHAPE, XI)
    density = _density

    def _split(self, *theta: Any) -> tuple[tuple[Any, ...], Any]:
        return theta[:1], theta[1]
