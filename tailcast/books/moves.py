"""Joint changes of the columns, and what exposures gain by them. Scenarios and stress tests are both such."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from tailcast.books.market import NONE, Market
from tailcast.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Moves:
    market: Market
    #: (slots, scenarios): simple returns as decimals, or differences for a rate.
    changes: Floats
    #: For each column of the market, the slot that moves it; or NONE, for one that nothing may hold.
    slots: Ints
    #: The last date that each replays.
    dates: list[str] | None = None
    simulated: bool = False

    @classmethod
    def once(cls, market: Market, changes: Floats) -> Self:
        """One scenario, from a change for each column."""
        return cls(market, changes[:, None], np.arange(changes.size))

    @property
    def count(self) -> int:
        return self.changes.shape[1]

    def gains(self, exposures: csr_array) -> Floats:
        """(rows of exposures, scenarios).

        An amount a gains a r (1 + r_fx), and an asset a r_fx besides: a ((1 + r)(1 + r_fx) − 1) in all.
        """
        columns, amounts, starts = exposures.indices, exposures.data, exposures.indptr
        slots, shape = self.slots[columns], (exposures.shape[0], len(self.changes))
        if (slots == NONE).any():
            raise ValueError("An exposure lies in a column that these moves leave out.")
        gains = csr_array((amounts, slots, starts), shape) @ self.changes
        currencies = self.market.fx[columns]
        for fx in np.unique(currencies[currencies != NONE]):
            some = np.flatnonzero(currencies == fx)
            bounds = np.searchsorted(some, starts)
            foreign = csr_array((amounts[some], slots[some], bounds), shape) @ self.changes
            owned = amounts[some] * self.market.assets[columns[some]]
            foreign += np.bincount(np.repeat(np.arange(shape[0]), np.diff(bounds)), owned, shape[0])[:, None]
            gains += foreign * self.changes[self.slots[fx]]
        return gains

    def unit_gains(self, columns: Ints, scenarios: Ints | slice = slice(None)) -> Floats:
        """(columns, scenarios): the gains of an amount of 1 in each."""
        count = columns.size
        each = csr_array((np.ones(count), columns, np.arange(count + 1)), (count, self.slots.size))
        return replace(self, changes=self.changes[:, scenarios]).gains(each)
