"""Lx for a spherical x and LL′ the covariance."""

import numpy as np

from tailcast.distributions.base import Distribution
from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.covariances import Covariances
from tailcast.models.multivariate.dependence.forms import Filtered
from tailcast.models.multivariate.laws.base import CopulaLaw, Projection, volatility_shares
from tailcast.models.multivariate.laws.spherical import NormalMixture, Spherical
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.numerics.arrays import Floats


class Elliptical(CopulaLaw):
    projects = True

    def __init__(self, spherical: Spherical) -> None:
        self.spherical = spherical
        self.shared = spherical.parameters
        self.needs_cholesky = not isinstance(spherical, NormalMixture)

    def margins(self, theta: Floats) -> tuple[Distribution, Floats]:
        # Copulas are normal or Student, whose margins are the same in any dimension.
        return self.spherical.margin(1), theta[None]

    def log_density(self, theta: Floats, matrices: Floats, shocks: Floats) -> Floats:
        lower = stacks.cholesky(matrices)
        white = stacks.whiten(lower, shocks)
        radial = self.spherical.terms(theta, len(shocks), stacks.dots(white, white))[0]
        return radial - 0.5 * stacks.log_determinant(lower)

    def log_likelihood(self, theta: Floats, filtered: Filtered) -> float:
        forms = filtered.forms_alone()
        radial = self.spherical.terms(theta, len(filtered.shocks), forms.gram[0, 0])[0]
        return float((radial - 0.5 * forms.log_determinant).sum())

    def terms(self, theta: Floats, filtered: Filtered) -> tuple[Floats, Floats]:
        forms = filtered.forms
        radial, by_q, by_theta = self.spherical.terms(theta, len(filtered.shocks), forms.gram[0, 0])
        scores = forms.scores(by_q[None, None]).sum(axis=1)
        if filtered.moves:
            by_theta = by_theta + scores[filtered.own :]
        return radial - 0.5 * forms.log_determinant, np.vstack([scores[: filtered.own], by_theta])

    def draw(self, theta: Floats, covariances: Covariances, draws: Draws) -> Floats:
        return self.spherical.correlated(theta, covariances, draws)

    def project(self, theta: Floats, matrices: Floats, exposure: Floats) -> Projection:
        k, count = exposure.shape
        rows = np.tile(theta, (count, 1))
        return Projection(self.spherical.margin(k), rows, volatility_shares(matrices, exposure))
