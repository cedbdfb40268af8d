"""Bauwens and Laurent's skewed laws, with one ξ for each column of the Cholesky factor.

With e = L⁻¹x, yᵢ = (sᵢeᵢ + mᵢ) ξᵢ^∓1 has the spherical density, taking − where the bracket is positive.
mᵢ = M(ξᵢ − 1/ξᵢ) and sᵢ² = ξᵢ² + 1/ξᵢ² − 1 − mᵢ², for M = E|y₁| (Braione and Scholtes, 2.2).
"""

import numpy as np

from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.covariances import Covariances
from tailcast.models.multivariate.dependence.forms import Filtered
from tailcast.models.multivariate.laws.base import Law
from tailcast.models.multivariate.laws.spherical import Spherical
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.numerics.arrays import Floats
from tailcast.numerics.parameter import Parameter


class TwoPiece(Law):
    per_column = Parameter("xi", "Skewness, one for each column: below 1 is left skew.", 0.1, 10.0, 1.0)
    needs_cholesky = True

    def __init__(self, spherical: Spherical) -> None:
        self.spherical = spherical
        self.shared = spherical.parameters

    def _standardise(self, theta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The spherical law's parameters, and ξ, m and s as columns."""
        shape, xi = theta[: len(self.shared)], theta[len(self.shared) :, None]
        m = self.spherical.absolute_mean(shape, len(xi))[0] * (xi - 1.0 / xi)
        return shape, xi, m, np.sqrt(xi**2 + xi**-2 - 1.0 - m * m)

    def _white_terms(self, theta: Floats, e: Floats) -> tuple[Floats, Floats, Floats]:
        """ln f(e), and its derivatives in e and in theta."""
        shape, xi, m, s = self._standardise(theta)
        centred = s * e + m
        stretch = np.where(centred < 0.0, xi, 1.0 / xi)
        y = centred * stretch
        radial, by_q, by_shape = self.spherical.terms(shape, len(e), stacks.dots(y, y))
        by_centred = 2.0 * by_q * y * stretch
        by_s = by_centred * e + 1.0 / s
        by_m = by_centred - by_s * m / s
        absolute_mean, log_slopes = self.spherical.absolute_mean(shape, len(e))
        by_xi = (
            by_m * absolute_mean * (1.0 + xi**-2)
            + by_s * (xi - xi**-3) / s
            - by_centred * np.abs(centred) / xi
            + (1.0 - xi**2) / (xi + xi**3)
        )
        by_shape = by_shape + np.outer(log_slopes, (by_m * m).sum(axis=0))
        value = radial + np.log(2.0 * s / (xi + 1.0 / xi)).sum()
        return value, by_centred * s, np.vstack([by_shape, by_xi])

    def log_density(self, theta: Floats, matrices: Floats, shocks: Floats) -> Floats:
        lower = stacks.cholesky(matrices)
        return self._white_terms(theta, stacks.whiten(lower, shocks))[0] - 0.5 * stacks.log_determinant(lower)

    def terms(self, theta: Floats, filtered: Filtered) -> tuple[Floats, Floats]:
        white, log_determinant = filtered.whitened
        value, by_e, by_theta = self._white_terms(theta, white[0])
        own = np.einsum("djt,jt->dt", white[1:], by_e) - 0.5 * log_determinant[1:]
        return value - 0.5 * log_determinant[0], np.vstack([own, by_theta])

    def draw(self, theta: Floats, covariances: Covariances, draws: Draws) -> Floats:
        shape, xi, m, s = self._standardise(theta)
        sides = np.where(draws.uniform(len(xi)) < 1.0 / (1.0 + xi * xi), -1.0 / (xi * s), xi / s)
        white = np.abs(self.spherical.draw(shape, len(xi), draws)) * sides - m / s
        return covariances.cholesky_times(white)
