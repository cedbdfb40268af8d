"""Student's t, scaled to unit variance."""

import math
from typing import Any

import numpy as np
from scipy import special

from tailcast.distributions.base import DENSITY
from tailcast.distributions.two_piece import TwoPiece
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, VOID, F, helper, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import log_gamma_ratio
from tailcast.numerics.vector_math import exp, log

NU = Parameter(
    "nu", "Degrees of freedom: the lower, the heavier the tails.", 2.1, 500.0, 8.0, reciprocal=True
)

_BLOCK = 8192
_SINE = tuple((-1) ** k * (math.pi / 2) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10))


@helper
def student_constant(nu: float) -> tuple[float, float]:
    """ln c = ln Γ((ν + 1)/2) − ln Γ(ν/2) − ½ ln π(ν − 2), and its derivative."""
    ratio, slope = log_gamma_ratio(0.5 * nu)
    return ratio - 0.5 * math.log(math.pi * (nu - 2.0)), 0.5 * slope - 0.5 / (nu - 2.0)


@helper
def student_mean_size(nu: float, constant: float, constant_by_nu: float) -> tuple[float, float]:
    """E|Z| = 2c(ν − 2)/(ν − 1) and its derivative, from those of ln c."""
    mean_size = 2.0 * math.exp(constant) * (nu - 2.0) / (nu - 1.0)
    return mean_size, mean_size * (constant_by_nu + 1.0 / ((nu - 2.0) * (nu - 1.0)))


def mean_inverse_chi(nu: float) -> float:
    """E 1/√χ² = Γ((ν − 1)/2)/(√2 Γ(ν/2))."""
    return math.sqrt(0.5) / special.poch(0.5 * (nu - 1.0), 0.5)


@helper
def student_terms(nu: float, u: float) -> tuple[float, float, float]:
    """−(ν + 1)/2 ln(1 + u²/(ν − 2)), and its derivatives in u and ν."""
    inverse = 1.0 / (nu - 2.0)
    base = 1.0 + u * u * inverse
    half_log = 0.5 * log(base)
    d_u = -(nu + 1.0) * inverse * u / base
    return -(nu + 1.0) * half_log, d_u, -half_log - 0.5 * inverse * u * d_u


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    """ln f = ln c − (ν + 1)/2 ln(1 + z²/(ν − 2))."""
    nu = theta[0]
    constant, constant_by_nu = student_constant(nu)
    for i in range(z.size):
        value, d_z[i], by_nu = student_terms(nu, z[i])
        log_f[i] = constant + value
        d_theta[0, i] = constant_by_nu + by_nu
    return 0.0


@kernel(VOID(F, F, F, F, F1, F1))
def _polar(nu: float, xi: float, m: float, s: float, angles: Floats, draws: Floats) -> None:
    """Turns uniforms into two-piece draws: |T| = √(ν(U^(−2/ν) − 1)) sin(πV/2), Bailey's polar method.

    One uniform picks the side and, rescaled within that side's share, serves as V.
    """
    left = 1.0 / (1.0 + xi * xi)
    left_stretch, right_stretch = -1.0 / left, 1.0 / (1.0 - left)
    left_scale, right_scale, shift, power = -1.0 / (xi * s), xi / s, m / s, -2.0 / nu
    # Separate short loops keep more steps in flight than one long one.
    for i in range(draws.size):
        draws[i] = power * log(1.0 - draws[i])
    for i in range(draws.size):
        draws[i] = math.sqrt((nu - 2.0) * (exp(draws[i]) - 1.0))
    c0, c1, c2, c3, c4, c5, c6, c7, c8, c9 = _SINE
    for i in range(draws.size):
        past = angles[i] - left
        v = past * (left_stretch if past < 0.0 else right_stretch)
        w = v * v
        w2 = w * w
        even = c0 + w2 * (c2 + w2 * (c4 + w2 * (c6 + w2 * c8)))
        odd = c1 + w2 * (c3 + w2 * (c5 + w2 * (c7 + w2 * c9)))
        draws[i] = draws[i] * v * (even + w * odd) * (left_scale if past < 0.0 else right_scale) - shift


class Student(TwoPiece):
    name = "student"
    description = "Student's t: symmetric, with power-law tails."
    parameters: tuple[Parameter, ...] = (NU,)
    density = _density

    def _split(self, *theta: Any) -> tuple[tuple[Any, ...], Any]:
        return theta, 1.0

    def _survival(self, u: Any, *shape: Any) -> Floats:
        (nu,) = shape
        return special.stdtr(nu, -u * np.sqrt(nu / (nu - 2.0)))

    def _inverse_survival(self, p: Floats, *shape: Any) -> Floats:
        (nu,) = shape
        return np.abs(special.stdtrit(nu, p)) * np.sqrt((nu - 2.0) / nu)

    def _partial_mean(self, u: Any, *shape: Any) -> Floats:
        """(ν − 2 + u²) g(u)/(ν − 1)."""
        (nu,) = shape
        at_zero = special.poch(0.5 * nu, 0.5) * np.sqrt((nu - 2.0) / np.pi) / (nu - 1.0)
        return at_zero * np.exp(-0.5 * (nu - 1.0) * np.log1p(u * u / (nu - 2.0)))

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        shape, xi = self._split(*theta.tolist())
        m, s, _ = self._standardise(shape, xi)
        draws = np.empty(size)
        for start in range(0, size, _BLOCK):
            block = rng.random(out=draws[start : start + _BLOCK])
            _polar(shape[0], xi, m, s, rng.random(block.size), block)
        return draws
