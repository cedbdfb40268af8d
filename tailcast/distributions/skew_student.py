"""The skewed Student's t of Fernández and Steel."""

from typing import Any

from tailcast.distributions.base import DENSITY
from tailcast.distributions.student import NU, Student, student_constant, student_mean_size, student_terms
from tailcast.distributions.two_piece import XI, skewed_slopes, skewing
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import helper, kernel


@helper
def skew_student_density(
    nu: float, xi: float, xi_slope: float, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats
) -> float:
    """`xi_slope` is ξ's derivative in the caller's second parameter."""
    constant, constant_by_nu = student_constant(nu)
    mean_size, mean_by_nu = student_mean_size(nu, constant, constant_by_nu)
    law = skewing(mean_size, xi)
    constant += law.log_factor
    inverse_xi = 1.0 / xi
    for i in range(z.size):
        point = z[i]
        x = law.s * point + law.m
        stretch = xi if x < 0.0 else inverse_xi
        value, d_u, by_nu = student_terms(nu, x * stretch)
        d_z[i], by_mean, by_xi = skewed_slopes(law, xi, point, x, d_u * stretch)
        log_f[i] = constant + value
        d_theta[0, i] = constant_by_nu + by_nu + by_mean * mean_by_nu
        d_theta[1, i] = by_xi * xi_slope
    return -law.m / law.s


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    return skew_student_density(theta[0], theta[1], 1.0, z, log_f, d_z, d_theta)


class SkewStudent(Student):
    name = "skew_student"
    description = "Fernández and Steel's skewed Student's t: power-law tails of different weights."
    parameters = (NU, XI)
    density = _density

    def _split(self, *theta: Any) -> tuple[tuple[Any, ...], Any]:
        return theta[:1], theta[1]
