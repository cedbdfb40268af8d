"""VaR and ES of exposures in a set of scenarios, and each column's share of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from tailcast.books.moves import Moves
from tailcast.forecasting.risk import require_finite
from tailcast.models.multivariate.scenarios.tail_weights import scenario_weights
from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.interpolated import Interpolated, QuantileRule
from tailcast.specs.base import tail_probability
from tailcast.specs.models import HistoricalSpec, ModelSpec

#: Gains are worked out this many at a time, however many groups there are.
_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Measures:
    """Losses at some levels, by the rules of the model's own forecasts."""

    p: Floats
    rule: QuantileRule = "rank"
    #: Whether VaR is split by the very date that gives it. Otherwise its neighbours smooth the split.
    by_date: bool = False

    @classmethod
    def of(cls, levels: Sequence[float], spec: ModelSpec) -> Self:
        p = np.array([tail_probability(level) for level in levels])
        return cls(p, spec.quantile, by_date=True) if isinstance(spec, HistoricalSpec) else cls(p)

    def law(self, moves: Moves, exposures: csr_array) -> Interpolated:
        gains = moves.gains(exposures)
        require_finite(gains)
        return Interpolated(gains, "simulation" if moves.simulated else "empirical", self.rule)

    def risk(self, moves: Moves, exposures: csr_array) -> Floats:
        """(groups, levels, 2): VaR and ES."""
        groups, step = exposures.shape[0], max(_VALUES_AT_ONCE // moves.count, 1)
        losses = np.empty((groups, self.p.size, 2))
        for start in range(0, groups, step):
            some = slice(start, start + step)
            law = self.law(moves, exposures if groups <= step else exposures[some])
            losses[some, :, 0], losses[some, :, 1] = law.quantile(self.p), law.tail_mean(self.p)
        return 0.0 - losses

    def unit_shares(self, moves: Moves, whole: csr_array, columns: Ints) -> Floats:
        """(market's columns, levels, 2): what an amount of 1 in each of `columns` adds to the whole's VaR and ES.

        Each is a weighted sum of the whole's losses in the scenarios, and the same sum of a position's
        losses is its Euler share. A whole that is flat has none to share.
        """
        shares = np.zeros((moves.slots.size, self.p.size, 2))
        if whole.nnz:
            gains = moves.gains(whole)[0]
            weights = scenario_weights(gains, self.p)(slice(None))
            if self.by_date and (not moves.simulated or self.rule != "rank"):
                weights[: self.p.size] = self.law(moves, whole).quantile_weights(gains, self.p)
            counted = np.flatnonzero(weights.any(axis=0))
            found = moves.unit_gains(columns, counted) @ weights[:, counted].T
            require_finite(found)
            shares[columns] = -found.reshape(columns.size, 2, -1).transpose(0, 2, 1)
        return shares
