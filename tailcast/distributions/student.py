"""Student's t, scaled to unit variance."""

import math
from typing import Any

import numpy as np
from scipy import special

from tailcast.distributions.base import DENSITY
from tailcast.distributions.two_piece import TwoPiece
from tailcast.distributions.ziggurat import draw_student
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import helper, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import log_gamma_ratio
from tailcast.numerics.vector_math import log

NU = Parameter(
    "nu", "Degrees of freedom: the lower, the heavier the tails.", 2.1, 500.0, 8.0, reciprocal=True
)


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
        return draw_student(shape[0], xi, m, s, rng, size)
