"""Aas and Haff's generalised hyperbolic skew t: the law of X = βW + √W N, with 1/W chi-squared, standardised.

With λ = (ν + 1)/2, q² = 1 + x² and y = |β|q, its density is Student's times exp(βx) B(y), where
B(y) = 2(y/2)^λ K_λ(y)/Γ(λ) = E exp(−y²/4G) for G of the gamma law of shape λ. B(0) = 1, so β = 0 is no
special case. x = sz + m, with m = β/(ν − 2) and s² = 1/(ν − 2) + 2m²/(ν − 4).
"""

import math
from dataclasses import replace

import numpy as np

from tailcast.distributions.base import DENSITY
from tailcast.distributions.gamma_mixture import mixture_integral, mixture_scratch
from tailcast.distributions.integrated import Integrated
from tailcast.distributions.interpolation import exact_points, spread
from tailcast.distributions.student import NU
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import helper, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import LOG_SQRT_2PI, digamma, log_gamma_ratio, stirling_remainder
from tailcast.numerics.vector_math import log


@helper
def log_bessel(order: float, size: float, points: Floats) -> Floats:
    """Rows of H = y + ln B(y), q ∂H/∂y and ∂H/∂λ, at y = size·q for each ln q.

    The integrand over ln G peaks at λ + `excess`. Nothing here cancels as y grows, so the heavy tail keeps
    its relative accuracy.
    """
    values, scratch = np.empty((3, points.size)), mixture_scratch()
    constant = 0.5 * math.log(order) - LOG_SQRT_2PI - stirling_remainder(order)
    constant_by_order = math.log(order) - digamma(order)
    for i in range(points.size):
        q = math.exp(points[i])
        y = size * q
        curvature = math.sqrt(order * order + y * y)
        excess = 0.5 * y * y / (curvature + order)
        log_ratio, step = math.log1p(excess / order), 1.0 / math.sqrt(2.0 * curvature + 14.0)
        log_total, mean_log, _, mean_bend = mixture_integral(order, excess, 0.0, step, scratch)
        gap = order * order / (curvature + y)
        values[0, i] = constant + order * log_ratio + (order - gap) + log_total
        values[1, i] = q * ((order + gap) / (order + curvature) - 0.5 * y * mean_bend / curvature)
        values[2, i] = constant_by_order + log_ratio + mean_log
    return values


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    beta, nu = theta[0], theta[1]
    size, sign = abs(beta), math.copysign(1.0, beta)
    m_by_beta = 1.0 / (nu - 2.0)
    m, m_by_nu = beta * m_by_beta, -beta * m_by_beta**2
    s = math.sqrt(m_by_beta + 2.0 * m * m / (nu - 4.0))
    s_by_beta = 2.0 * m * m_by_beta / ((nu - 4.0) * s)
    s_by_nu = (2.0 * m * m_by_nu / (nu - 4.0) - 0.5 * m_by_beta**2 - (m / (nu - 4.0)) ** 2) / s
    log_q = np.empty(z.size)
    for i in range(z.size):
        log_q[i] = 0.5 * log(1.0 + (s * z[i] + m) ** 2)
    high = 0.5 * math.log1p((6.0 * s + abs(m)) ** 2)
    low = min(max(high - 3.0, 0.0), 1.0)
    high = min(high, low + 3.0)
    bessel = spread(log_bessel(0.5 * (nu + 1.0), size, exact_points(log_q, low, high)), log_q, low, high)
    ratio, ratio_slope = log_gamma_ratio(0.5 * nu)
    constant = ratio + math.log(s / math.sqrt(math.pi))
    for i in range(z.size):
        point = z[i]
        x = s * point + m
        square = 1.0 + x * x
        q = math.sqrt(square)
        # q − x sign β, without cancellation in the heavy tail.
        gap = 1.0 / (q + abs(x)) if sign * x > 0.0 else q + abs(x)
        d_x = ((size * bessel[1, i] - nu - 1.0) * x + beta * gap * q) / square
        by_s = 1.0 / s + d_x * point
        log_f[i], d_z[i] = constant - (nu + 1.0) * log_q[i] - size * gap + bessel[0, i], s * d_x
        d_theta[0, i] = sign * (bessel[1, i] - gap) + d_x * m_by_beta + by_s * s_by_beta
        d_theta[1, i] = 0.5 * (ratio_slope + bessel[2, i]) - log_q[i] + d_x * m_by_nu + by_s * s_by_nu
    return (beta / (nu + 2.0) - m) / s


class GhSkewT(Integrated):
    name = "gh_skew_t"
    description = "Generalised hyperbolic skew t: one power-law tail and one exponential tail."
    parameters = (
        Parameter("beta", "Skewness: below 0 the left tail is the heavy one.", -50.0, 50.0, 0.0),
        replace(NU, lower=4.1),
    )
    density = _density

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        beta, nu = theta
        mean, variances = beta / (nu - 2.0), 1.0 / rng.chisquare(nu, size)
        draws = beta * variances + np.sqrt(variances) * rng.standard_normal(size)
        return (draws - mean) / math.sqrt(1.0 / (nu - 2.0) + 2.0 * mean * mean / (nu - 4.0))
