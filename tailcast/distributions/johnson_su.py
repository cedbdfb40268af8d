"""Johnson's SU: the law of X = sinh((Y + γ)/δ) for standard normal Y, standardised.

With w = exp δ⁻², x = sz + m, m = √w sinh(γ/δ) and s² = ½(w − 1)(w cosh(2γ/δ) + 1).
"""

import math
from typing import Any

import numpy as np
from scipy import special

from tailcast.distributions.base import DENSITY, Distribution
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import LOG_SQRT_2PI, asinh
from tailcast.numerics.vector_math import log


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    """ln f = ln(sδ/√(2π)) − ½ ln(1 + x²) − y²/2, where y = δ asinh x − γ."""
    gamma, delta = theta[0], theta[1]
    tilt, log_w = gamma / delta, 1.0 / (delta * delta)
    w, w_less_1 = math.exp(log_w), math.expm1(log_w)
    m, m_by_tilt = math.sqrt(w) * math.sinh(tilt), math.sqrt(w) * math.cosh(tilt)
    bulk = w * math.cosh(2.0 * tilt)
    s = math.sqrt(0.5 * w_less_1 * (bulk + 1.0))
    log_s_by_tilt = w * math.sinh(2.0 * tilt) / (bulk + 1.0)
    log_s_by_log_w = 0.5 * (w / w_less_1 + bulk / (bulk + 1.0))
    constant = math.log(s * delta) - LOG_SQRT_2PI
    for i in range(z.size):
        log_f[i] = asinh(s * z[i] + m)
    for i in range(z.size):
        scaled, angle = s * z[i], log_f[i]
        x = scaled + m
        square, y = 1.0 + x * x, delta * angle - gamma
        d_x = -(x + y * delta * math.sqrt(square)) / square
        by_log_s = 1.0 + d_x * scaled
        by_tilt = by_log_s * log_s_by_tilt + d_x * m_by_tilt
        by_log_w = by_log_s * log_s_by_log_w + 0.5 * d_x * m
        log_f[i], d_z[i] = constant - 0.5 * (log(square) + y * y), s * d_x
        d_theta[0, i] = y + by_tilt / delta
        d_theta[1, i] = (1.0 - by_tilt * tilt - 2.0 * by_log_w * log_w) / delta - y * angle
    # The mode is near x = 0 for small γ, and tends to the lognormal's.
    return (math.sinh(tilt - log_w * math.tanh(tilt / (1.0 + log_w))) - m) / s


def _moments(gamma: Any, delta: Any) -> tuple[Any, Any]:
    w = np.exp(delta**-2.0)
    variance = 0.5 * np.expm1(delta**-2.0) * (w * np.cosh(2.0 * gamma / delta) + 1.0)
    return np.sqrt(w) * np.sinh(gamma / delta), np.sqrt(variance)


def _from_normal(y: Floats, gamma: Any, delta: Any) -> Floats:
    m, s = _moments(gamma, delta)
    return (np.sinh((y + gamma) / delta) - m) / s


class JohnsonSu(Distribution):
    name = "johnson_su"
    description = "Johnson's SU: the sinh of a normal, with any skewness and heavy tails but all its moments."
    parameters = (
        Parameter("gamma", "Skewness: below 0 the left tail is the longer.", -10.0, 10.0, 0.0),
        Parameter("delta", "The lower, the heavier the tails.", 0.6, 30.0, 2.0, reciprocal=True),
    )
    density = _density

    def cdf(self, theta: Floats, z: Floats) -> Floats:
        gamma, delta = theta.T[:, :, None]
        m, s = _moments(gamma, delta)
        return special.ndtr(delta * np.arcsinh(s * z + m) - gamma)

    def quantile(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        return _from_normal(-special.ndtri(p) if upper else special.ndtri(p), *theta.T[:, :, None])

    def tail_mean(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        """E[exp(±Y/δ); Y ≤ y] = √w Φ(y ∓ 1/δ). The upper tail is the lower tail at −γ, negated."""
        sign = -1.0 if upper else 1.0
        gamma, delta = sign * theta[:, :1], theta[:, 1:]
        m, s = _moments(gamma, delta)
        y, shift = special.ndtri(p), 1.0 / delta
        rising = np.exp(gamma * shift) * special.ndtr(y - shift)
        falling = np.exp(-gamma * shift) * special.ndtr(y + shift)
        return sign * (0.5 * np.exp(0.5 * shift**2) * (rising - falling) / p - m) / s

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        return _from_normal(rng.standard_normal(size), *theta)
