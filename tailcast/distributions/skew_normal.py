"""The skewed normal of Fernández and Steel."""

import math
from typing import Any

import numpy as np
from scipy import special

from tailcast.distributions.base import DENSITY
from tailcast.distributions.two_piece import XI, TwoPiece, skewed_slopes, skewing
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.special import LOG_SQRT_2PI


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    """ln g = −u²/2 − ln √(2π), and M = √(2/π)."""
    xi = theta[0]
    law = skewing(math.sqrt(2.0 / math.pi), xi)
    left, right = xi * xi, 1.0 / (xi * xi)
    for i in range(z.size):
        point = z[i]
        x = law.s * point + law.m
        d_x = -x * (left if x < 0.0 else right)
        log_f[i] = law.log_factor - LOG_SQRT_2PI + 0.5 * x * d_x
        d_z[i], _, d_theta[0, i] = skewed_slopes(law, xi, point, x, d_x)
    return -law.m / law.s


class SkewNormal(TwoPiece):
    name = "skew_normal"
    description = "Fernández and Steel's skewed normal: two half-normals of different widths."
    parameters = (XI,)
    density = _density

    def _split(self, *theta: Any) -> tuple[tuple[Any, ...], Any]:
        return (), theta[0]

    def _survival(self, u: Any, *shape: Any) -> Floats:
        return special.ndtr(-u)

    def _inverse_survival(self, p: Floats, *shape: Any) -> Floats:
        return -special.ndtri(p)

    def _partial_mean(self, u: Any, *shape: Any) -> Floats:
        return np.exp(-0.5 * u * u - LOG_SQRT_2PI)

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        return self._signed(theta, rng, np.abs(rng.standard_normal(size)))
