"""The noncentral t, the law of (N + γ)/√(χ²/ν), standardised.

Its density is Student's times exp(−γ²/2) E exp(yR), where y = γt/√(ν + t²) and R has the chi law with
n = ν + 1 degrees of freedom. That integral has only positive terms, unlike the usual series.
On the scale where the central t has unit variance, x = sz + m with m = γ√(π/2) E|t| and s² = 1 + γ² − m².
"""

import math

import numpy as np

from tailcast.distributions.base import DENSITY
from tailcast.distributions.gamma_mixture import mixture_integral, mixture_scratch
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
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import digamma, stirling_remainder


@helper
def _log_chi_transform(n: float, points: Floats) -> Floats:
    """Rows of ln E exp(yR) and its derivatives in y and n, at each y."""
    values, scratch = np.empty((3, points.size)), mixture_scratch()
    constant = 0.5 * math.log(n / math.pi) - stirling_remainder(0.5 * n)
    constant_by_n = 0.5 * (math.log(0.5 * n) - digamma(0.5 * n))
    for i in range(points.size):
        y = points[i]
        peak = 0.5 * (y + math.sqrt(y * y + 4.0 * n))
        log_ratio, step = 0.5 * math.log1p(y * peak / n), 1.0 / math.sqrt(2.3 * (peak * peak + n) + 40.0)
        log_total, mean_log, mean_rise, _ = mixture_integral(n, 0.0, 0.5 * peak * peak, step, scratch)
        values[0, i] = constant + n * log_ratio + 0.5 * y * peak + log_total
        values[1, i] = peak * (1.0 + mean_rise)
        values[2, i] = constant_by_n + log_ratio + mean_log
    return values


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    nu, gamma = theta[0], theta[1]
    constant, constant_by_nu = student_constant(nu)
    mean_size, mean_by_nu = student_mean_size(nu, constant, constant_by_nu)
    m_by_gamma = math.sqrt(0.5 * math.pi) * mean_size
    m, m_by_nu = gamma * m_by_gamma, gamma * math.sqrt(0.5 * math.pi) * mean_by_nu
    s = math.sqrt(1.0 + gamma * gamma - m * m)
    s_by_nu, s_by_gamma = -m * m_by_nu / s, (gamma - m * m_by_gamma) / s
    y = np.empty(z.size)
    for i in range(z.size):
        x = s * z[i] + m
        y[i] = gamma * x / math.sqrt(nu - 2.0 + x * x)
    # Where |γ| is too wide a range for one series, nearly all y are positive.
    width = 1.5 * math.sqrt(nu + 1.0)
    high = abs(gamma) + 0.01
    low = max(-high, min(high - 2.0 * width, high / 4.0))
    factor = spread(_log_chi_transform(nu + 1.0, exact_points(y, low, high)), y, low, high)
    constant += math.log(s) - 0.5 * gamma * gamma
    for i in range(z.size):
        point = z[i]
        x = s * point + m
        value, d_x, by_nu = student_terms(nu, x)
        base = nu - 2.0 + x * x
        by_product = factor[1, i] / math.sqrt(base)
        d_x += by_product * gamma * (nu - 2.0) / base
        by_nu += constant_by_nu + factor[2, i] - 0.5 * by_product * gamma * x / base
        by_s = 1.0 / s + d_x * point
        log_f[i], d_z[i] = constant + value + factor[0, i], s * d_x
        d_theta[0, i] = by_nu + d_x * m_by_nu + by_s * s_by_nu
        d_theta[1, i] = by_product * x - gamma + d_x * m_by_gamma + by_s * s_by_gamma
    return (gamma * math.sqrt((nu - 2.0) / (nu + 1.0)) - m) / s


class NoncentralT(Integrated):
    name = "noncentral_t"
    description = "Noncentral t: power-law tails of the same power and different weights."
    parameters = (
        NU,
        Parameter("gamma", "Noncentrality: below 0 the left tail is the longer.", -10.0, 10.0, 0.0),
    )
    density = _density

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        nu, gamma = theta
        mean = gamma * mean_inverse_chi(nu)
        draws = (rng.standard_normal(size) + gamma) / np.sqrt(rng.chisquare(nu, size))
        return (draws - mean) / math.sqrt((1.0 + gamma * gamma) / (nu - 2.0) - mean * mean)
