"""Azzalini and Capitanio's skew-normal and skew-t, placed and scaled to have mean 0 and correlation R.

The density is an elliptical one tilted along a′x. In whitened coordinates it is their canonical form X with
shape √s, s = a′Ra, along one axis. That axis has mean bδ and variance σ² = κ − b²δ², and the others variance
κ = ν/(ν − 2), where δ² = s/(1 + s) and b = √(ν/π) Γ((ν − 1)/2)/Γ(ν/2) (Diks and Fang, properties 2 and 3).
So the law does not depend on the order of the columns, and exists for every a and R.
"""

import math

import numpy as np
from scipy import special

from tailcast.distributions import DISTRIBUTIONS
from tailcast.distributions.student import NU
from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.covariances import Covariances
from tailcast.models.multivariate.dependence.forms import Filtered
from tailcast.models.multivariate.laws.base import Law, Projection, volatility_shares
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.numerics.arrays import Floats
from tailcast.numerics.parameter import Parameter

_LOG_2PI = math.log(2.0 * math.pi)


class Azzalini(Law):
    per_column = Parameter("slant", "Azzalini's skewness, one for each column.", -20.0, 20.0, 0.0)
    projects = True

    def __init__(self, heavy: bool) -> None:
        self.heavy = heavy
        self.shared = (NU,) if heavy else ()

    def starts(self, shocks: Floats) -> list[Floats]:
        """Near a = 0 the skew-normal's likelihood is a cubic in a, with a peak for each skewed direction.

        So it starts along E[x x′R⁻¹x], and along the most skewed of the columns.
        """
        if self.heavy:
            return super().starts(shocks)
        inverse = np.linalg.inv(np.atleast_2d(np.corrcoef(shocks)))
        skewness = np.mean(shocks**3, axis=1)
        directions = [np.mean(shocks * stacks.dots(shocks, inverse @ shocks), axis=1) @ inverse]
        directions += [
            np.sign(skewness[i]) * np.eye(len(shocks))[i] for i in np.argsort(-np.abs(skewness))[:2]
        ]
        return [a / max(np.std(a @ shocks), np.abs(a).max() / 10.0, 1e-12) for a in directions]

    def _moments(self, nu: float) -> tuple[float, float]:
        """κ and b."""
        if not self.heavy:
            return 1.0, math.sqrt(2.0 / math.pi)
        return nu / (nu - 2.0), math.sqrt(nu / math.pi) * special.poch(0.5 * nu, -0.5)

    def _split(self, theta: Floats) -> tuple[float, Floats]:
        return (theta[0], theta[1:]) if self.heavy else (math.inf, theta)

    def _terms(self, nu: float, k: int, q: Floats, c: Floats, s: Floats) -> tuple[Floats, ...]:
        """ln f + ½ ln |R|, and its derivatives in q = x′R⁻¹x, c = a′x and s."""
        kappa, b = self._moments(nu)
        root = 1.0 / np.sqrt(1.0 + s)
        mean_squared, along = b * b * s * root**2, b * c * root
        sigma = np.sqrt(kappa - mean_squared)
        square = kappa * q + along * (2.0 * sigma - along) + mean_squared
        tilt = sigma * c + b * s * root
        value, by_square, by_tilt = self._canonical(nu, k, square, tilt)
        by_along, by_sigma = (
            2.0 * by_square * (sigma - along),
            2.0 * by_square * along + by_tilt * c + 1.0 / sigma,
        )
        by_s = (
            (by_square - 0.5 * by_sigma / sigma) * b * b * root**4
            - 0.5 * by_along * along * root**2
            + by_tilt * b * (1.0 + 0.5 * s) * root**3
        )
        value = value + np.log(2.0 * sigma) + 0.5 * (k - 1) * math.log(kappa)
        return value, kappa * by_square, by_along * b * root + by_tilt * sigma, by_s

    def _canonical(self, nu: float, k: int, square: Floats, tilt: Floats) -> tuple[Floats, Floats, Floats]:
        """ln of half the density of X, given |X|² and √s X₁, and its derivatives (Diks and Fang, 5 and 7)."""
        if not self.heavy:
            log_mass = special.log_ndtr(tilt)
            hazard = np.exp(-0.5 * (tilt * tilt + _LOG_2PI) - log_mass)
            return log_mass - 0.5 * (k * _LOG_2PI + square), np.full(square.shape, -0.5), hazard
        n = nu + k
        stretch = np.sqrt(n / (nu + square))
        t = tilt * stretch
        log_mass = np.log(np.maximum(special.stdtr(n, t), 1e-300))
        log_peak = math.log(special.poch(0.5 * n, 0.5) / math.sqrt(math.pi * n))
        hazard = np.exp(log_peak - 0.5 * (n + 1.0) * np.log1p(t * t / n) - log_mass)
        constant = math.lgamma(0.5 * n) - math.lgamma(0.5 * nu) - 0.5 * k * math.log(math.pi * nu)
        value = constant - 0.5 * n * np.log1p(square / nu) + log_mass
        return value, -0.5 * (n + hazard * t) / (nu + square), hazard * stretch

    def log_density(self, theta: Floats, matrices: Floats, shocks: Floats) -> Floats:
        (nu, slant), lower = self._split(theta), stacks.cholesky(matrices)
        white, s = stacks.whiten(lower, shocks), slant @ np.einsum("ijn,j->in", matrices, slant)
        value = self._terms(nu, len(slant), stacks.dots(white, white), slant @ shocks, s)[0]
        return value - 0.5 * stacks.log_determinant(lower)

    def terms(self, theta: Floats, filtered: Filtered) -> tuple[Floats, Floats]:
        (nu, slant), forms = self._split(theta), filtered.forms
        leaning, s_slopes = filtered.direct_form(slant)
        point = len(slant), forms.gram[0, 0], slant @ filtered.shocks, slant @ leaning
        value, by_q, by_c, by_s = self._terms(nu, *point)
        scores = [forms.scores(by_q[None, None]).sum(axis=1) + by_s * s_slopes]
        if self.heavy:
            # Student's CDF has no closed-form derivative in its degrees of freedom.
            step = 1e-4 * (nu - 2.0)
            scores.append(
                (self._terms(nu + step, *point)[0] - self._terms(nu - step, *point)[0]) / (2 * step)
            )
        scores.append(by_c * filtered.shocks + 2.0 * by_s * leaning)
        return value - 0.5 * forms.log_determinant, np.vstack(scores)

    def draw(self, theta: Floats, covariances: Covariances, draws: Draws) -> Floats:
        """X₁ = √W (δ|N₀| + √(1 − δ²) N₁), and the other axes are √W N, for W = ν/χ²."""
        nu, slant = self._split(theta)
        (kappa, b), normal = self._moments(nu), draws.normal(len(slant) + 1)
        leaning = covariances.times(slant)
        s = np.maximum(slant @ leaning, 1e-300)
        delta, mixing = (
            np.sqrt(s / (1.0 + s)),
            np.sqrt(0.5 * nu / draws.gamma(0.5 * nu)) if self.heavy else 1.0,
        )
        gaussian = covariances.gaussian(normal[1:], draws)
        first = slant @ gaussian / np.sqrt(s)
        axis = mixing * (delta * np.abs(normal[0]) + first / np.sqrt(1.0 + s)) - b * delta
        spread = mixing / math.sqrt(kappa)
        return spread * gaussian + leaning * (
            (axis / np.sqrt(kappa - (b * delta) ** 2) - spread * first) / s**0.5
        )

    def project(self, theta: Floats, matrices: Floats, exposure: Floats) -> Projection:
        """w′x has shape m √κ/√(σ² − m²(κ − b²)), where m is δ times its correlation with a′x."""
        nu, slant = self._split(theta)
        (kappa, b), shares = self._moments(nu), volatility_shares(matrices, exposure)
        leaning, volatility = np.einsum("ijn,j->in", matrices, slant), shares.sum(axis=0)
        s = slant @ leaning
        parts = exposure * leaning / (volatility * np.sqrt(1.0 + s))
        m, variance = parts.sum(axis=0), kappa - b * b * s / (1.0 + s)
        room = variance - m * m * (kappa - b * b)
        shape_shares = math.sqrt(kappa) * variance / room**1.5 * (parts - m * shares / volatility)
        shape = m * np.sqrt(kappa / room)
        if self.heavy:
            rows = np.column_stack([shape, np.full(shape.size, nu)])
            return Projection(DISTRIBUTIONS["azzalini_skew_t"], rows, shares, shape_shares)
        return Projection(DISTRIBUTIONS["azzalini_skew_normal"], shape[:, None], shares, shape_shares)
