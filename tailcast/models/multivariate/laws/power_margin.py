"""One coordinate of the exponential power law in k dimensions, which is not a one-dimensional GED."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailcast.distributions.base import Distribution, equal_runs
from tailcast.numerics.arrays import Floats

_NEAREST = 1e-7


def power_log_scale(beta: float, k: int) -> tuple[float, float]:
    """ln c = ln k + ln Γ(k/β) − ln Γ((k + 2)/β), and its derivative."""
    value = math.log(k) + math.lgamma(k / beta) - math.lgamma((k + 2) / beta)
    return value, ((k + 2) * special.psi((k + 2) / beta) - k * special.psi(k / beta)) / beta**2


@dataclass(frozen=True)
class PowerMargin(Distribution):
    """|X| = ρU, where G = (ρ²/c)^(β/2) has the gamma law of shape k/β and U² the beta law (½, (k − 1)/2).

    Each figure is a mean over U of an incomplete gamma function, by the trapezoidal rule in
    s = ½ ln(1/U² − 1), in which the integrand is smooth and dies out exponentially. For k ≥ 2.
    """

    k: int
    name = "power_margin"

    def _nodes(self, beta: float) -> tuple[Floats, Floats]:
        """ln U, and weights that add up to 1."""
        s = np.arange(-30.0 / (self.k - 1) - 1.0, 26.0, min(0.1, 0.2 / beta, 0.5 / math.sqrt(self.k * beta)))
        log_u = -0.5 * np.logaddexp(0.0, 2.0 * s)
        weights = np.exp((self.k - 1) * s + self.k * log_u)
        return log_u, weights / weights.sum()

    def _gamma_variate(self, beta: float, size: Floats) -> Floats:
        """(points, nodes): the value of G at which ρU = size."""
        log_radius = np.log(np.maximum(size, 1e-300))[:, None] - self._nodes(beta)[0]
        return np.exp(np.minimum(beta * (log_radius - 0.5 * power_log_scale(beta, self.k)[0]), 600.0))

    def _survival(self, beta: float, size: Floats) -> Floats:
        return 0.5 * special.gammaincc(self.k / beta, self._gamma_variate(beta, size)) @ self._nodes(beta)[1]

    def _log_density(self, beta: float, size: Floats) -> Floats:
        size = np.maximum(size, _NEAREST)
        variate, shape = self._gamma_variate(beta, size), self.k / beta
        mixed = special.logsumexp(shape * np.log(variate) - variate, axis=1, b=self._nodes(beta)[1])
        return mixed - math.lgamma(shape) + np.log(0.5 * beta / size)

    def _inverse_survival(self, beta: float, p: Floats) -> Floats:
        """For p ≤ ½, by bisection on ln x and then Newton's method."""
        low, high = np.full(p.shape, -40.0), np.full(p.shape, 24.0)
        for _ in range(12):
            middle = 0.5 * (low + high)
            beyond = self._survival(beta, np.exp(middle)) < p
            low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        size = np.exp(low)
        for _ in range(4):
            survival = self._survival(beta, size)
            step = np.log(survival / p) * survival / np.exp(self._log_density(beta, size))
            size = np.clip(size + step, np.exp(low), np.exp(high))
        return size

    def _partial_mean(self, beta: float, size: Floats) -> Floats:
        """E[X; X > size] = ½ Eρ E[U Q((k + 1)/β, G)]."""
        shape, (log_u, weights) = (self.k + 1) / beta, self._nodes(beta)
        log_radius = 0.5 * power_log_scale(beta, self.k)[0] + math.lgamma(shape) - math.lgamma(self.k / beta)
        tails = special.gammaincc(shape, self._gamma_variate(beta, size))
        return 0.5 * math.exp(log_radius) * tails @ (weights * np.exp(log_u))

    def _each(self, function: Callable[[float, Floats], Floats], theta: Floats, values: Floats) -> Floats:
        """Once for each distinct shape and value, a few hundred at a time."""
        result = np.empty(values.shape)
        for rows in equal_runs(theta):
            distinct, places = np.unique(values[rows], return_inverse=True)
            pieces = np.array_split(distinct, 1 + distinct.size // 256)
            result[rows] = np.concatenate([function(theta[rows.start, 0], piece) for piece in pieces])[places]
        return result

    def log_density(self, theta: Floats, z: Floats) -> Floats:
        return self._each(self._log_density, theta, np.abs(z))

    def cdf(self, theta: Floats, z: Floats) -> Floats:
        survival = self._each(self._survival, theta, np.abs(z))
        return np.where(z < 0.0, survival, 1.0 - survival)

    def quantile(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        size = self._each(self._inverse_survival, theta, np.minimum(p, 1.0 - p))
        return np.where((p < 0.5) == upper, size, -size)

    def tail_mean(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        size = self._each(self._partial_mean, theta, np.abs(self.quantile(theta, p))) / p
        return size if upper else -size

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        beta = theta[0]
        log_radius = (
            0.5 * power_log_scale(beta, self.k)[0] + np.log(rng.gamma(self.k / beta, size=size)) / beta
        )
        return np.exp(log_radius) * (2.0 * rng.beta(0.5 * (self.k - 1), 0.5 * (self.k - 1), size) - 1.0)
