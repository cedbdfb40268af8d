"""What the factors leave of the stocks' returns, in the periods to come. Paths draw whole past rows of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from tailcast.models.filtered.layers import Layers
from tailcast.models.filtered.outlook import Outlooks
from tailcast.models.filtered.tuning import TUNING, Pace
from tailcast.models.multivariate.factor.drift import Drift
from tailcast.models.multivariate.scenarios.simulated import Period
from tailcast.numerics.arrays import Floats, Ints, floats

#: (origin, count) -> a function from each period's drawn rows to a portfolio's share of the residuals.
Weighted = Callable[[int, int], Callable[[Ints], Period]]


_DECAY, _ANCHOR = 0.97, 0.5
#: Quicker than for whole returns, as a residual's volatility can rise fivefold in weeks.
_TUNING = replace(
    TUNING,
    column=Pace(0.1, 0.92, 4.0),
    component=Pace(0.06, 0.94, 2.0),
    remainder=Pace(0.05, 0.905),
    components=4,
    skew_shrinkage=0.0,
)


@dataclass(frozen=True, eq=False)
class Filters:
    """What a fit with `residuals: filtered` stores."""

    layers: Layers
    decay: float
    anchor: float

    @classmethod
    def fit(cls, factors: Floats, residuals: Floats) -> Self:
        remainders = Drift(factors, residuals, len(factors), _DECAY, _ANCHOR).remainders()
        return cls(Layers.fit(floats(remainders), _TUNING), _DECAY, _ANCHOR)

    def state(self) -> dict[str, Any]:
        return {"layers": self.layers.state(), "decay": self.decay, "anchor": self.anchor}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        return cls(Layers.restore(state["layers"]), state["decay"], state["anchor"])


class Residuals(ABC):
    def drift(self, origin: int, weights: Floats | None = None) -> Floats | float:
        """What to add to the loadings (stocks, factors), or to a portfolio's, from this origin on."""
        return 0.0

    @abstractmethod
    def rows(self, origin: int) -> Floats:
        """(rows, stocks): the equally likely residuals of the period at this origin."""

    @abstractmethod
    def paths(self, origin: int, count: int) -> Callable[[Ints], Floats]:
        """A function from each period's drawn rows to its residuals, (count, stocks)."""

    @abstractmethod
    def weighted(self, weights: Floats, origins: Ints, horizon: int) -> Weighted: ...

    @abstractmethod
    def variances(self, weights: Floats, origins: Ints) -> Floats:
        """Of one period's weighted sum."""


class Resampled(Residuals):
    """The estimation sample's rows as they were (Fortin et al., 6). A path costs no more for more stocks."""

    def __init__(self, residuals: Floats) -> None:
        self._rows = residuals

    def rows(self, origin: int) -> Floats:
        return self._rows

    def paths(self, origin: int, count: int) -> Callable[[Ints], Floats]:
        return lambda drawn: self._rows[drawn]

    def weighted(self, weights: Floats, origins: Ints, horizon: int) -> Weighted:
        totals = self._rows @ weights
        return lambda origin, count: (
            lambda drawn: Period(totals[drawn], lambda chosen: (self._rows[drawn[chosen]] * weights).T)
        )

    def variances(self, weights: Floats, origins: Ints) -> Floats:
        return np.full(origins.size, (self._rows @ weights).var())


class Refiltered(Residuals):
    """The latest rows, centred and put back together at today's volatilities as the `filtered` model does.

    Its second layer matters here: in a crisis a sector's residuals move together more than they used to.
    """

    def __init__(self, filters: Filters, factors: Floats, residuals: Floats, observations: int) -> None:
        self._drift = Drift(factors, residuals, observations, filters.decay, filters.anchor)
        split = filters.layers.split(floats(self._drift.remainders()))
        self._outlooks = Outlooks(
            split, observations, centred=True, floor=np.full(residuals.shape[1], -np.inf)
        )
        self._before = lru_cache(1)(self._outlooks.before)

    def drift(self, origin: int, weights: Floats | None = None) -> Floats:
        return self._drift.before(origin, weights).T

    def rows(self, origin: int) -> Floats:
        return self._before(origin).day()

    def paths(self, origin: int, count: int) -> Callable[[Ints], Floats]:
        return self._before(origin).paths(count)

    def weighted(self, weights: Floats, origins: Ints, horizon: int) -> Weighted:
        return self._one_period(weights, origins) if horizon == 1 else self._several_periods(weights)

    def _one_period(self, weights: Floats, origins: Ints) -> Weighted:
        totals = dict(zip(origins.tolist(), self._outlooks.weighted_days(origins, weights), strict=True))
        rows = lru_cache(1)(self.rows)
        return lambda origin, count: (
            lambda drawn: Period(
                totals[origin][drawn], lambda chosen: (rows(origin)[drawn[chosen]] * weights).T
            )
        )

    def _several_periods(self, weights: Floats) -> Weighted:
        def start(origin: int, count: int) -> Callable[[Ints], Period]:
            move = self.paths(origin, count)

            def step(drawn: Ints) -> Period:
                parts = move(drawn) * weights
                return Period(parts.sum(axis=1), lambda chosen: parts[chosen].T)

            return step

        return start

    def variances(self, weights: Floats, origins: Ints) -> Floats:
        return self._outlooks.weighted_days(origins, weights).var(axis=1)
