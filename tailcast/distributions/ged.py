"""The generalised error (exponential power) distribution, scaled to unit variance.

g(u) = k/(2aΓ(1/k)) exp(−|u/a|^k), with a² = Γ(1/k)/Γ(3/k). |G/a|^k has the gamma law of shape 1/k.
"""

import math
from typing import Any

import numpy as np
from scipy import special

from tailcast.distributions.base import DENSITY
from tailcast.distributions.two_piece import TwoPiece
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import helper, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import digamma
from tailcast.numerics.vector_math import exp, log

SHAPE = Parameter("shape", "2 is normal and 1 is Laplace: the lower, the heavier the tails.", 0.5, 10.0, 1.4)


@helper
def ged_constants(k: float) -> tuple[float, float, float, float]:
    """ln a and ln g(0), each followed by its derivative."""
    log_gamma, psi = math.lgamma(1.0 / k), digamma(1.0 / k)
    log_a = 0.5 * (log_gamma - math.lgamma(3.0 / k))
    log_a_by_k = 0.5 * (3.0 * digamma(3.0 / k) - psi) / (k * k)
    return log_a, log_a_by_k, math.log(0.5 * k) - log_a - log_gamma, 1.0 / k - log_a_by_k + psi / (k * k)


@helper
def log_size(u: float) -> float:
    """ln |u|, kept finite at 0, where every power of |u| and its derivatives are taken as 0."""
    return log(abs(u) + 1e-300)


@helper
def ged_terms(k: float, log_a_by_k: float, u: float, log_ratio: float) -> tuple[float, float, float]:
    """−|u/a|^k and its derivatives in u and k, given ln |u/a|."""
    # The cap, where g has long been 0, keeps them finite.
    power = exp(min(k * log_ratio, 600.0))
    return -power, -k * power / (u if u != 0.0 else math.inf), -power * (log_ratio - k * log_a_by_k)


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    k = theta[0]
    log_a, log_a_by_k, constant, constant_by_k = ged_constants(k)
    for i in range(z.size):
        log_f[i] = log_size(z[i]) - log_a
    for i in range(z.size):
        value, d_z[i], by_k = ged_terms(k, log_a_by_k, z[i], log_f[i])
        log_f[i] = constant + value
        d_theta[0, i] = constant_by_k + by_k
    return 0.0


def _scale(k: Any) -> Any:
    return np.sqrt(special.gamma(1.0 / k) / special.gamma(3.0 / k))


class Ged(TwoPiece):
    name = "ged"
    description = "Generalised error (exponential power): symmetric, with a sharp peak and all its moments."
    parameters: tuple[Parameter, ...] = (SHAPE,)
    density = _density
    smooth = False

    def _split(self, *theta: Any) -> tuple[tuple[Any, ...], Any]:
        return theta, 1.0

    def _survival(self, u: Any, *shape: Any) -> Floats:
        (k,) = shape
        return 0.5 * special.gammaincc(1.0 / k, (u / _scale(k)) ** k)

    def _inverse_survival(self, p: Floats, *shape: Any) -> Floats:
        (k,) = shape
        return _scale(k) * special.gammainccinv(1.0 / k, 2.0 * p) ** (1.0 / k)

    def _partial_mean(self, u: Any, *shape: Any) -> Floats:
        (k,) = shape
        a = _scale(k)
        return 0.5 * a * special.poch(1.0 / k, 1.0 / k) * special.gammaincc(2.0 / k, (u / a) ** k)

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        """|G| = a U Y^(1/k) for Y of the gamma law of shape 1 + 1/k, which is quicker to draw than 1/k."""
        k = theta[0]
        sizes = rng.standard_gamma(1.0 + 1.0 / k, size) ** (1.0 / k)
        return self._signed(theta, rng, sizes * (_scale(k) * rng.random(size)))
