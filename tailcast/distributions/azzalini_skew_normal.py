"""Azzalini's skew-normal, 2φ(x)Φ(αx), standardised: x = sz + m, m = α√(2/π(1 + α²)) and s² = 1 − m²."""

import math

import numpy as np

from tailcast.distributions.base import DENSITY
from tailcast.distributions.integrated import Integrated
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import LOG_SQRT_2PI, log_normal_cdf

ALPHA = Parameter("alpha", "Skewness: below 0 the left tail is the longer.", -20.0, 20.0, -1.0)


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    alpha = theta[0]
    factor = math.sqrt(2.0 / (math.pi * (1.0 + alpha * alpha)))
    m, m_by_alpha = alpha * factor, factor / (1.0 + alpha * alpha)
    s = math.sqrt(1.0 - m * m)
    s_by_alpha = -m * m_by_alpha / s
    constant = math.log(2.0 * s) - LOG_SQRT_2PI
    for i in range(z.size):
        point = z[i]
        x = s * point + m
        log_cdf, slope = log_normal_cdf(alpha * x)
        d_x = alpha * slope - x
        log_f[i], d_z[i] = constant - 0.5 * x * x + log_cdf, s * d_x
        d_theta[0, i] = s_by_alpha / s + x * slope + d_x * (point * s_by_alpha + m_by_alpha)
    return -m / s


def skew_normal_draws(alpha: float, rng: np.random.Generator, size: int) -> tuple[Floats, float]:
    """Draws of X = (α|U| + V)/√(1 + α²), for standard normal U and V, and E X."""
    length = math.hypot(1.0, alpha)
    draws = (alpha * np.abs(rng.standard_normal(size)) + rng.standard_normal(size)) / length
    return draws, math.sqrt(2.0 / math.pi) * alpha / length


class AzzaliniSkewNormal(Integrated):
    name = "azzalini_skew_normal"
    description = "Azzalini's skew-normal: mild skewness, with tails no heavier than the normal's."
    parameters = (ALPHA,)
    density = _density
    # The skewness grows as α³, so the likelihood is always flat at α = 0 and no search crosses it.
    rival_starts = ((1.0,),)

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        draws, m = skew_normal_draws(theta[0], rng, size)
        return (draws - m) / math.sqrt(1.0 - m * m)
