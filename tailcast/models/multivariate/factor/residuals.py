"""What the factors leave of the stocks' returns, in the periods to come. Paths draw whole past rows of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tailcast.models.filtered.layers import Layers
from tailcast.models.filtered.outlook import Outlooks
from tailcast.models.multivariate.scenarios.simulated import Period
from tailcast.numerics.arrays import Floats, Ints, floats

#: (origin, count) -> a function from each period's drawn rows to a portfolio's share of the residuals.
Weighted = Callable[[int, int], Callable[[Ints], Period]]


class Residuals(ABC):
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

    def __init__(self, layers: Layers, residuals: Floats, dates: int) -> None:
        no_floor = np.full(residuals.shape[1], -np.inf)
        self._outlooks = Outlooks(layers.split(floats(residuals)), dates, 0.0, no_floor)
        self._before = lru_cache(1)(self._outlooks.before)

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
