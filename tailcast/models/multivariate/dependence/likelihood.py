"""The likelihood of the dependence: of the recursion's own parameters, and the law's theta."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from tailcast.models.multivariate.dependence.forms import Filtered
from tailcast.models.multivariate.dependence.recursion import Dynamics, Kind, Recursion
from tailcast.models.multivariate.laws.base import CopulaLaw, Law
from tailcast.numerics.arrays import Floats, floats

_NODES = chebyshev.chebpts1(40)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))


class Likelihood:
    """Of given shocks, (k, dates)."""

    def __init__(self, kind: Kind, law: Law, shocks: Floats) -> None:
        self.kind, self.law, self.shocks = kind, law, shocks
        self._last: Filtered | None = None

    def recursion(self, dynamics: Dynamics, theta: Floats) -> Recursion:
        return Recursion.targeted(self.kind, dynamics, self.shocks)

    def value(self, dynamics: Dynamics, theta: Floats) -> float:
        return self._total(dynamics, theta, self.shocks)

    def terms(self, dynamics: Dynamics, theta: Floats) -> tuple[Floats, Floats]:
        """Each date's log-likelihood, and its derivatives (parameters, dates)."""
        # Most of a differenced Hessian's steps move theta alone, which leaves the factorisations as they are.
        if self._last is None or self._last.recursion.dynamics != dynamics:
            self._last = Filtered(self.recursion(dynamics, theta), self.shocks)
        return self.law.terms(theta, self._last)

    def _total(self, dynamics: Dynamics, theta: Floats, shocks: Floats) -> float:
        return self.law.log_likelihood(
            theta, Filtered(Recursion.targeted(self.kind, dynamics, shocks), shocks)
        )


class CopulaLikelihood(Likelihood):
    """Of the residuals' ranks over T + 1. The shocks are the law's quantiles, so they move with theta.

    Quantiles and their densities are interpolated from 40 Chebyshev nodes in the normal score.
    """

    law: CopulaLaw

    def __init__(self, kind: Kind, law: CopulaLaw, residuals: Floats) -> None:
        super().__init__(kind, law, special.ndtri(pseudo_observations(residuals)))
        scores, places = np.unique(self.shocks, return_inverse=True)
        reach = np.abs(scores).max()
        self._places = places.reshape(residuals.shape)
        self._probabilities = special.ndtr(reach * _NODES)
        self._interpolation = (chebyshev.chebvander(scores / reach, _NODES.size - 1) @ _TO_SERIES).T

    def recursion(self, dynamics: Dynamics, theta: Floats) -> Recursion:
        return Recursion.targeted(self.kind, dynamics, self._spread(self._at_nodes(theta))[0])

    def value(self, dynamics: Dynamics, theta: Floats) -> float:
        shocks, log_margins = self._spread(self._at_nodes(theta))
        return self._total(dynamics, theta, shocks) - float(log_margins.sum())

    def terms(self, dynamics: Dynamics, theta: Floats) -> tuple[Floats, Floats]:
        shocks, log_margins = self._spread(self._at_nodes(theta))
        shared, slopes = len(self.law.shared), []
        # Quantiles have no closed-form derivatives in theta, so those at the nodes are differenced.
        for index in range(shared + (self.law.per_column is not None)):
            step = np.zeros(theta.size)
            step[index : index + 1 if index < shared else None] = 1e-4 * (
                theta[index] if index < shared else 1
            )
            rise = self._at_nodes(theta + step) - self._at_nodes(theta - step)
            slopes.append(self._spread(rise / (2.0 * step[index])))
        recursion = Recursion.targeted(self.kind, dynamics, shocks)
        filtered = Filtered(recursion, shocks, [slope[0] for slope in slopes])
        value, scores = self.law.terms(theta, filtered)
        for index, (_, margins) in enumerate(slopes):
            if index < shared:
                scores[filtered.own + index] -= margins.sum(axis=0)
            else:
                scores[filtered.own + index :] -= margins
        return value - log_margins.sum(axis=0), scores

    def _at_nodes(self, theta: Floats) -> Floats:
        """(2, 1 or k, nodes): the quantiles, and their log-densities."""
        margin, rows = self.law.margins(theta)
        quantiles = margin.quantile(rows, np.tile(self._probabilities, (len(rows), 1)))
        return np.stack([quantiles, margin.log_density(rows, quantiles)])

    def _spread(self, at_nodes: Floats) -> Floats:
        return floats(np.take_along_axis(at_nodes @ self._interpolation, self._places[None], axis=2))


def pseudo_observations(residuals: Floats) -> Floats:
    """Each row's ranks over T + 1. Ties share their mean rank."""
    ranks = np.empty(residuals.shape)
    for row, values in zip(ranks, residuals, strict=True):
        _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
        row[:] = (np.cumsum(counts) - 0.5 * (counts - 1))[places]
    return ranks / (residuals.shape[1] + 1)
