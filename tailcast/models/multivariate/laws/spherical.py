"""Spherical laws in k dimensions with unit covariance, whose density depends on q = |x|² alone."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from tailcast.distributions import DISTRIBUTIONS
from tailcast.distributions.base import Distribution
from tailcast.distributions.student import NU
from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.covariances import Covariances
from tailcast.models.multivariate.laws.power_margin import PowerMargin, power_log_scale
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.numerics.arrays import Floats
from tailcast.numerics.parameter import Parameter


class Spherical(ABC):
    parameters: tuple[Parameter, ...] = ()

    @abstractmethod
    def terms(self, theta: Floats, k: int, q: Floats) -> tuple[Floats, Floats, Floats]:
        """ln f, and its derivatives in q and, (parameters, n), in theta."""

    @abstractmethod
    def absolute_mean(self, theta: Floats, k: int) -> tuple[float, Floats]:
        """E|x₁|, and the derivatives of its logarithm."""

    @abstractmethod
    def draw(self, theta: Floats, k: int, draws: Draws) -> Floats:
        """(k, paths)."""

    def correlated(self, theta: Floats, covariances: Covariances, draws: Draws) -> Floats:
        """Lx."""
        return covariances.cholesky_times(self.draw(theta, covariances.columns, draws))

    @abstractmethod
    def margin(self, k: int) -> Distribution:
        """The law of x₁, which has the same parameters."""


class NormalMixture(Spherical):
    """A normal times an independent scale. Any normal with the right covariance will do, so it needs no L."""

    @abstractmethod
    def scale(self, theta: Floats, draws: Draws) -> Floats:
        """For each path."""

    def draw(self, theta: Floats, k: int, draws: Draws) -> Floats:
        return draws.normal(k) * self.scale(theta, draws)

    def correlated(self, theta: Floats, covariances: Covariances, draws: Draws) -> Floats:
        shocks = covariances.gaussian(draws.normal(covariances.columns), draws)
        shocks *= self.scale(theta, draws)
        return shocks


class Normal(NormalMixture):
    def terms(self, theta: Floats, k: int, q: Floats) -> tuple[Floats, Floats, Floats]:
        return -0.5 * (k * math.log(2.0 * math.pi) + q), np.full(q.shape, -0.5), np.empty((0, q.size))

    def absolute_mean(self, theta: Floats, k: int) -> tuple[float, Floats]:
        return math.sqrt(2.0 / math.pi), np.empty(0)

    def scale(self, theta: Floats, draws: Draws) -> Floats:
        return np.ones(draws.count)

    def margin(self, k: int) -> Distribution:
        return DISTRIBUTIONS["normal"]


class Student(NormalMixture):
    parameters = (NU,)

    def terms(self, theta: Floats, k: int, q: Floats) -> tuple[Floats, Floats, Floats]:
        """ln Γ((ν + k)/2) − ln Γ(ν/2) − k/2 ln π(ν − 2) − (ν + k)/2 ln(1 + q/(ν − 2))."""
        nu = theta[0]
        power, log_base = 0.5 * (nu + k), np.log1p(q / (nu - 2.0))
        constant = math.lgamma(power) - math.lgamma(0.5 * nu) - 0.5 * k * math.log(math.pi * (nu - 2.0))
        by_q = -power / (nu - 2.0 + q)
        by_nu = 0.5 * (special.psi(power) - special.psi(0.5 * nu) - log_base) - (0.5 * k + by_q * q) / (
            nu - 2.0
        )
        return constant - power * log_base, by_q, by_nu[None]

    def absolute_mean(self, theta: Floats, k: int) -> tuple[float, Floats]:
        """√((ν − 2)/π) Γ((ν − 1)/2)/Γ(ν/2)."""
        nu = theta[0]
        slope = 0.5 * (1.0 / (nu - 2.0) + special.psi(0.5 * (nu - 1.0)) - special.psi(0.5 * nu))
        return math.sqrt((nu - 2.0) / math.pi) * special.poch(0.5 * nu, -0.5), np.array([slope])

    def scale(self, theta: Floats, draws: Draws) -> Floats:
        return np.sqrt((0.5 * theta[0] - 1.0) / draws.gamma(0.5 * theta[0]))

    def margin(self, k: int) -> Distribution:
        return DISTRIBUTIONS["student"]


class Power(Spherical):
    """The exponential power law, in which (q/c)^(β/2) has the gamma law of shape k/β, and c makes Eq = k."""

    # With many columns the radius needs a small shape to vary as much as returns do.
    parameters = (
        Parameter("shape", "2 is normal: the lower, the heavier the tails.", 0.05, 10.0, 1.0, True),
    )

    def terms(self, theta: Floats, k: int, q: Floats) -> tuple[Floats, Floats, Floats]:
        """ln Γ(1 + k/2) − ln Γ(1 + k/β) − k/2 ln πc − (q/c)^(β/2) (Braione and Scholtes, 21, rescaled)."""
        beta, q = theta[0], np.maximum(q, 1e-300)
        log_c, log_c_slope = power_log_scale(beta, k)
        log_ratio = np.log(q) - log_c
        power = np.exp(0.5 * beta * log_ratio)
        constant = (
            math.lgamma(1 + 0.5 * k) - math.lgamma(1 + k / beta) - 0.5 * k * (math.log(math.pi) + log_c)
        )
        constant_slope = k * (special.psi(1 + k / beta) / beta**2 - 0.5 * log_c_slope)
        by_beta = constant_slope - 0.5 * power * (log_ratio - beta * log_c_slope)
        return constant - power, -0.5 * beta * power / q, by_beta[None]

    def absolute_mean(self, theta: Floats, k: int) -> tuple[float, Floats]:
        """E|x| E|x₁/|x|| = √c Γ((k + 1)/β)/Γ(k/β) · Γ(k/2)/(√π Γ((k + 1)/2))."""
        beta = theta[0]
        log_c, log_c_slope = power_log_scale(beta, k)
        radius = math.exp(0.5 * log_c + math.lgamma((k + 1) / beta) - math.lgamma(k / beta))
        slope = (
            0.5 * log_c_slope + (k * special.psi(k / beta) - (k + 1) * special.psi((k + 1) / beta)) / beta**2
        )
        return radius / (math.sqrt(math.pi) * special.poch(0.5 * k, 0.5)), np.array([slope])

    def draw(self, theta: Floats, k: int, draws: Draws) -> Floats:
        beta, normal = theta[0], draws.normal(k)
        radius = np.exp(0.5 * power_log_scale(beta, k)[0] + np.log(draws.gamma(k / beta)) / beta)
        return normal * (radius / np.sqrt(stacks.dots(normal, normal)))

    def margin(self, k: int) -> Distribution:
        return PowerMargin(k)
