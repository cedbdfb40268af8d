"""Fernández and Steel's skewing of a symmetric law g of unit variance, standardised.

X has g's left half scaled by 1/ξ and its right half by ξ, and Z = (X − m)/s. With M = E|G| and d = ξ − 1/ξ,
m = M d and s² = 1 + (1 − M²) d². So f(z) = 2s/(ξ + 1/ξ) g(u), where u = ξx for x < 0 and x/ξ otherwise.
"""

import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from tailcast.distributions.base import Distribution, once_per_run
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import helper
from tailcast.numerics.parameter import Parameter

XI = Parameter("xi", "Skewness: 1 is symmetric, and below 1 the left tail is the longer.", 0.1, 10.0, 1.0)


class Skewing(NamedTuple):
    """m, s and ln(2s/(ξ + 1/ξ)), and their derivatives in M and in ξ."""

    m: float
    s: float
    log_factor: float
    m_by_mean: float
    s_by_mean: float
    m_by_xi: float
    s_by_xi: float
    log_factor_by_xi: float


@helper
def skewing(mean_size: float, xi: float) -> Skewing:
    gap, gap_by_xi, total = xi - 1.0 / xi, 1.0 + 1.0 / (xi * xi), xi + 1.0 / xi
    spread = 1.0 - mean_size * mean_size
    s = math.sqrt(1.0 + spread * gap * gap)
    s_by_xi = spread * gap * gap_by_xi / s
    return Skewing(
        mean_size * gap,
        s,
        math.log(2.0 * s / total),
        gap,
        -mean_size * gap * gap / s,
        mean_size * gap_by_xi,
        s_by_xi,
        s_by_xi / s - gap / (xi * total),
    )


@helper
def skewed_slopes(law: Skewing, xi: float, z: float, x: float, d_x: float) -> tuple[float, float, float]:
    """∂ln f/∂z, ∂ln f/∂M and ∂ln f/∂ξ at x = sz + m, given d_x = ∂ln g(u)/∂x."""
    by_mean = law.s_by_mean / law.s + d_x * (z * law.s_by_mean + law.m_by_mean)
    by_xi = law.log_factor_by_xi + d_x * (z * law.s_by_xi + law.m_by_xi - abs(x) / xi)
    return d_x * law.s, by_mean, by_xi


class TwoPiece(Distribution):
    """Risk in closed form from three functions of g. `shape` is g's parameters, as columns or numbers."""

    @abstractmethod
    def _split(self, *theta: Any) -> tuple[tuple[Any, ...], Any]:
        """(shape, ξ) from the parameters."""

    @abstractmethod
    def _survival(self, u: Any, *shape: Any) -> Floats:
        """P(G > u), for u ≥ 0."""

    @abstractmethod
    def _inverse_survival(self, p: Floats, *shape: Any) -> Floats:
        """Its inverse, for p ≤ ½."""

    @abstractmethod
    def _partial_mean(self, u: Any, *shape: Any) -> Floats:
        """E[G; G > u]."""

    def _standardise(self, shape: tuple[Any, ...], xi: Any) -> tuple[Any, Any, Any]:
        """m, s and P(X < 0)."""
        mean_size, gap = 2.0 * self._partial_mean(0.0, *shape), xi - 1.0 / xi
        return mean_size * gap, np.sqrt(1.0 + (1.0 - mean_size**2) * gap**2), 1.0 / (1.0 + xi**2)

    def cdf(self, theta: Floats, z: Floats) -> Floats:
        shape, xi = self._split(*theta.T[:, :, None])
        m, s, left = self._standardise(shape, xi)
        with np.errstate(over="ignore"):
            x = s * z + m
            beyond = 2.0 * self._survival(np.where(x < 0.0, -x * xi, x / xi), *shape)
        return np.where(x < 0.0, left * beyond, 1.0 - (1.0 - left) * beyond)

    def quantile(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        return once_per_run(lambda theta, p: self._tail(theta, p, upper, mean=False), theta, p)

    def tail_mean(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        return once_per_run(lambda theta, p: self._tail(theta, p, upper, mean=True), theta, p)

    def _tail(self, theta: Floats, p: Floats, upper: bool, mean: bool) -> Floats:
        """The upper tail is the lower tail of −Z, whose ξ is the reciprocal."""
        shape, xi = self._split(*theta.T[:, :, None])
        xi = 1.0 / xi if upper else xi
        m, s, left = self._standardise(shape, xi)
        on_left = p < left
        u = self._inverse_survival(0.5 * np.where(on_left, p / left, (1.0 - p) / (1.0 - left)), *shape)
        if mean:
            beyond = 2.0 * self._partial_mean(u, *shape)
            x = np.where(on_left, -left / xi * beyond, m - (1.0 - left) * xi * beyond) / p
        else:
            x = np.where(on_left, -u / xi, u * xi)
        return (m - x) / s if upper else (x - m) / s

    def _signed(self, theta: Floats, rng: np.random.Generator, draws: Floats) -> Floats:
        """Turns draws of |G| into draws of Z."""
        shape, xi = self._split(*theta)
        m, s, left = self._standardise(shape, xi)
        # Arithmetic, because np.where mispredicts every other branch.
        draws *= (xi - (rng.random(draws.size) < left) * (xi + 1.0 / xi)) / s
        draws -= m / s
        return draws
