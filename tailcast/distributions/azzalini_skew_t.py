"""Azzalini and Capitanio's skew-t, 2 t(x; ν) T(αx√((ν + 1)/(ν + x²)); ν + 1), standardised.

On the scale where the t has unit variance, x = sz + m with m = E|t| α/√(1 + α²) and s² = 1 − m².
"""

import math
from dataclasses import replace

import numpy as np

from tailcast.distributions.azzalini_skew_normal import ALPHA, skew_normal_draws
from tailcast.distributions.base import DENSITY
from tailcast.distributions.integrated import Integrated
from tailcast.distributions.interpolation import exact_points, spread
from tailcast.distributions.student import (
    NU,
    mean_inverse_chi,
    student_constant,
    student_mean_size,
    student_terms,
)
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import helper, kernel
from tailcast.numerics.special import asinh, log_beta_fraction, log_gamma_ratio


@helper
def _log_student_cdf(nu: float, points: Floats) -> Floats:
    """Rows of ln T(√n sinh u; n) and its derivatives in u and n = ν + 1, at each u.

    With a = n/2, the tail beyond is ½ I(sech² u; a, ½) = ½ − ½ I(tanh² u; ½, a).
    """
    values, a = np.empty((3, points.size)), 0.5 * (nu + 1.0)
    ratio, ratio_by_a = log_gamma_ratio(a)
    for i in range(points.size):
        sinh = math.sinh(points[i])
        square = sinh * sinh
        log_cosh_squared = math.log1p(square)
        log_height, rate = (
            ratio - 0.5 * math.log(math.pi) - a * log_cosh_squared,
            ratio_by_a - log_cosh_squared,
        )
        far = square * (a + 1.0) > 3.0
        first, second, x, in_a = (a, 0.5, 1.0, 1.0) if far else (0.5, a, square, 0.0)
        fraction, fraction_rate = log_beta_fraction(first, second, x / (1.0 + square), in_a)
        rate -= fraction_rate + in_a / a
        share = sinh / (2.0 * first * math.sqrt(1.0 + square))
        if far and sinh < 0.0:
            log_cdf = log_height - fraction + math.log(-share)
        else:
            part = share * math.exp(log_height - fraction)
            part, cdf = (-part, 1.0 - part) if far else (part, 0.5 + part)
            log_cdf, rate = math.log(cdf), rate * part / cdf
        values[0, i], values[1, i], values[2, i] = log_cdf, math.exp(log_height - log_cdf), 0.5 * rate
    return values


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    alpha, nu = theta[0], theta[1]
    constant, constant_by_nu = student_constant(nu)
    mean_size, mean_by_nu = student_mean_size(nu, constant, constant_by_nu)
    length = math.sqrt(1.0 + alpha * alpha)
    m, m_by_alpha, m_by_nu = mean_size * alpha / length, mean_size / length**3, mean_by_nu * alpha / length
    s = math.sqrt(1.0 - m * m)
    u = np.empty(z.size)
    for i in range(z.size):
        x = s * z[i] + m
        u[i] = asinh(alpha * x / math.sqrt(nu - 2.0 + x * x))
    reach = min(math.asinh(abs(alpha)) + 0.01, 3.0 / math.sqrt(nu + 2.0))
    cdf = spread(_log_student_cdf(nu, exact_points(u, -reach, reach)), u, -reach, reach)
    constant += math.log(2.0 * s)
    for i in range(z.size):
        point = z[i]
        x = s * point + m
        value, d_x, by_nu = student_terms(nu, x)
        base = nu - 2.0 + x * x
        by_product = cdf[1, i] / math.sqrt(base + alpha * alpha * x * x)
        d_x += by_product * alpha * (nu - 2.0) / base
        by_nu += constant_by_nu + cdf[2, i] - 0.5 * by_product * alpha * x / base
        by_m = d_x - (1.0 / s + d_x * point) * m / s
        log_f[i], d_z[i] = constant + value + cdf[0, i], s * d_x
        d_theta[0, i] = by_product * x + by_m * m_by_alpha
        d_theta[1, i] = by_nu + by_m * m_by_nu
    return -m / s


class AzzaliniSkewT(Integrated):
    name = "azzalini_skew_t"
    description = "Azzalini and Capitanio's skew-t: a skew-normal with a Student's random variance."
    parameters = (replace(ALPHA, start=0.0), NU)
    density = _density

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        alpha, nu = theta
        draws, m = skew_normal_draws(alpha, rng, size)
        m *= mean_inverse_chi(nu) * math.sqrt(nu - 2.0)
        return (draws * np.sqrt((nu - 2.0) / rng.chisquare(nu, size)) - m) / math.sqrt(1.0 - m * m)
