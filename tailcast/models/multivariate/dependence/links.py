"""How the columns' residuals z and the joint law's shocks x determine each other."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from tailcast.models.multivariate.joint.marginals import by_column
from tailcast.models.multivariate.laws.base import CopulaLaw, Law
from tailcast.models.multivariate.scenarios.shock_table import ShockTable
from tailcast.numerics.arrays import Floats
from tailcast.predictive.base import Predictive
from tailcast.specs.base import Notice

#: Nearer to 1 than this, a probability has too few digits left to invert.
_RAREST = 1e-15


class Link:
    """x = z. Arrays are (k, n)."""

    def __init__(self, law: Law, theta: Floats) -> None:
        self.law, self.theta = law, theta

    def news(self, residuals: Floats) -> Floats:
        """What observed residuals feed to the recursion."""
        return residuals

    def simulated_news(self, shocks: Floats) -> Floats:
        return shocks

    def residuals(self, shocks: Floats) -> Floats:
        return shocks

    def log_density(self, matrices: Floats, residuals: Floats) -> Floats | None:
        return self.law.log_density(self.theta, matrices, residuals)

    def warnings(self, p: float) -> list[Notice]:
        return []


class CopulaLink(Link):
    """G(x) = F(z), for G the copula's margin and F the law of the column's residuals.

    The recursion was estimated on ranks over T + 1, so it is never fed anything more extreme than those.
    """

    def __init__(self, law: CopulaLaw, theta: Floats, columns: Mapping[str, Predictive], observations: int):
        super().__init__(law, theta)
        self._columns, self._edge = columns, 1.0 / (observations + 1)
        self._margin, rows = law.margins(theta)
        self._rows = np.broadcast_to(rows, (len(columns), rows.shape[1]))
        self._distinct_rows = rows

    def _shocks(self, residuals: Floats, edge: float) -> Floats:
        chances = np.vstack(
            [law.cdf(z[None]) for law, z in zip(self._columns.values(), residuals, strict=True)]
        )
        return self._margin.quantile(self._rows, np.clip(chances, edge, 1.0 - edge))

    def news(self, residuals: Floats) -> Floats:
        return self._shocks(residuals, self._edge) if residuals.size else residuals

    @cached_property
    def _extremes(self) -> Floats:
        return self._margin.quantile(
            self._rows, np.tile([self._edge, 1.0 - self._edge], (len(self._rows), 1))
        )

    def simulated_news(self, shocks: Floats) -> Floats:
        # Quicker than np.clip with a bound for each row.
        news = np.maximum(shocks, self._extremes[:, :1])
        return np.minimum(news, self._extremes[:, 1:], out=news)

    @cached_property
    def _table(self) -> ShockTable:
        return ShockTable(self._margin, self._distinct_rows, list(self._columns.values()))

    def residuals(self, shocks: Floats) -> Floats:
        return self._table(shocks)

    def log_density(self, matrices: Floats, residuals: Floats) -> Floats | None:
        """Sklar's theorem: ln f(x) − Σ ln g(xᵢ) + Σ ln fᵢ(zᵢ). None if a column's law has no density."""
        shocks = self._shocks(residuals, _RAREST)
        total = self.law.log_density(self.theta, matrices, shocks)
        for law, z in zip(self._columns.values(), residuals, strict=True):
            if (own := law.log_density(z[None])) is None:
                return None
            total += own[0]
        return total - self._margin.log_density(self._rows, shocks).sum(axis=0)

    def warnings(self, p: float) -> list[Notice]:
        return by_column({name: law.warnings(p) for name, law in self._columns.items()})
