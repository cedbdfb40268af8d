"""The standard normal distribution."""

import numpy as np
from scipy import special

from tailcast.distributions.base import DENSITY, Distribution
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.special import LOG_SQRT_2PI


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    """ln f = −z²/2 − ln √(2π)."""
    for i in range(z.size):
        log_f[i] = -0.5 * z[i] * z[i] - LOG_SQRT_2PI
        d_z[i] = -z[i]
    return 0.0


class Normal(Distribution):
    name = "normal"
    description = "Normal. Too thin-tailed for most daily returns."
    parameters = ()
    density = _density

    def cdf(self, theta: Floats, z: Floats) -> Floats:
        return special.ndtr(z)

    def quantile(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        return -special.ndtri(p) if upper else special.ndtri(p)

    def tail_mean(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        """∓φ(q)/p."""
        size = np.exp(-0.5 * special.ndtri(p) ** 2 - LOG_SQRT_2PI) / p
        return size if upper else -size

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        return rng.standard_normal(size)
