"""Positions as amounts of money in columns, and the tree of groups that their tags make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from tailcast.books.market import NONE, Market
from tailcast.errors import InputError
from tailcast.numerics.arrays import Bools, Floats, Ints
from tailcast.specs.runs import Position

GroupPath = tuple[str | None, ...]

#: Positions in one instrument that net to less than this share of their sizes are flat, but for rounding.
_FLAT = 1e-13


@dataclass(frozen=True, eq=False)
class Holdings:
    """Positions that have been checked against a market, before they have prices. A value for each."""

    #: NONE for cash.
    columns: Ints
    sizes: Floats
    in_units: Bools
    #: The request's field that they came in.
    field: str

    @classmethod
    def of(cls, market: Market, positions: Sequence[Position], field: str = "positions") -> Self:
        columns, sizes, checked = [], [], dict[tuple[str | None, bool, bool, bool], int]()
        for number, position in enumerate(positions):
            quantity, sensitivity = position.quantity, position.sensitivity
            size = quantity or position.value or sensitivity or position.cash or 0.0
            form = (position.instrument, quantity is None, sensitivity is None, size == 0.0)
            if form not in checked:
                checked[form] = _column(market, position, size != 0.0, field, number)
            columns.append(checked[form])
            sizes.append(size)
        in_units = np.array([bool(position.quantity) for position in positions], dtype=bool)
        return cls(np.array(columns, dtype=np.int64), np.array(sizes, dtype=np.float64), in_units, field)

    def needed(self, market: Market) -> Bools:
        """The columns that move them. A position of size 0 holds nothing."""
        held = np.zeros(len(market.names), dtype=bool)
        held[self.columns[(self.columns != NONE) & (self.sizes != 0.0)]] = True
        return market.with_currencies(held)

    def amounts(self, market: Market, close: int) -> Floats:
        """Each one's value, notional or sensitivity in the base currency, at the prices of this close."""
        if not market.has_prices:
            return self.sizes
        prices = market.prices(close)
        units = market.multipliers * prices * np.where(market.fx == NONE, 1.0, prices[market.fx])
        amounts = np.where(self.in_units, self.sizes * units[self.columns], self.sizes)
        unpriced = ~np.isfinite(amounts)
        if market.in_price_differences:
            # Their differences are made relative to this price.
            at_zero = (prices == 0.0) & ~market.rates
            unpriced |= at_zero[self.columns] & (self.columns != NONE) & (self.sizes != 0.0)
        if unpriced.any():
            number = int(unpriced.argmax())
            column = self.columns[number]
            lacking = market.fx[column] if abs(prices[column]) > 0.0 else column
            raise InputError(
                "quantity_needs_prices",
                f"{self.field}[{number}] holds {market.names[column]!r}, but {market.names[lacking]!r} has no "
                f"price other than 0 to value it by at {market.name_row(close)}. Add one, or send its value.",
                (self.field, number),
            )
        return amounts


def _column(market: Market, position: Position, is_held: bool, field: str, number: int) -> int:
    name, subject = position.instrument, f"{field}[{number}]"
    if name is None:
        return NONE
    column = market.column(name, subject, (field, number, "instrument"))
    if market.rates[column] and position.sensitivity is None:
        message = f"{subject} holds the rate {name!r}. Send its sensitivity: money gained when it rises by 1."
        raise InputError("wrong_size", message, (field, number))
    if not market.rates[column] and position.sensitivity is not None:
        raise InputError(
            "wrong_size",
            f"{subject} has a sensitivity, but {name!r} is not a rate. Send a quantity or a value, or give it "
            "the kind rate in the run's instruments.",
            (field, number, "sensitivity"),
        )
    if position.quantity is not None and not market.has_prices:
        raise InputError(
            "quantity_needs_prices",
            f"{subject} has a quantity of {name!r}, but the data is returns and has no price for it. Send its "
            "value, or send prices.",
            (field, number, "quantity"),
        )
    if is_held:
        market.check_terms(name, subject)
    return column


@dataclass(frozen=True, eq=False)
class Tree:
    """The groups, with the whole first and each group before its own, by name and with None last."""

    paths: list[GroupPath]
    #: (groups, positions): 1 where the position lies in the group.
    members: csr_array

    @classmethod
    def of(cls, positions: Sequence[Position], group_by: Sequence[str]) -> Self:
        leaves: dict[GroupPath, int] = {}
        leaf_of = [
            leaves.setdefault(tuple(map((position.tags or {}).get, group_by)), len(leaves))
            for position in positions
        ]
        depths = range(len(group_by) + 1)
        paths = sorted({(), *(leaf[:depth] for leaf in leaves for depth in depths)}, key=_by_name)
        places = {path: place for place, path in enumerate(paths)}
        above = np.array([[places[leaf[:depth]] for depth in depths] for leaf in leaves], dtype=np.int64)
        groups, numbers = above[leaf_of].ravel(), np.repeat(np.arange(len(positions)), len(depths))
        return cls(paths, csr_array((np.ones(groups.size), (groups, numbers)), (len(paths), len(positions))))


def _by_name(path: GroupPath) -> list[tuple[bool, str]]:
    return [(step is None, step or "") for step in path]


def exposures(members: csr_array, columns: Ints, amounts: Floats, width: int) -> csr_array:
    """(groups, columns): the net amount that each group holds in each of `width` columns."""
    groups = np.repeat(np.arange(members.shape[0]), np.diff(members.indptr))
    invested = columns[members.indices] != NONE
    numbers = members.indices[invested]
    cells, cell_of = np.unique(groups[invested] * width + columns[numbers], return_inverse=True)
    net = np.bincount(cell_of, amounts[numbers], cells.size)
    kept = np.abs(net) > _FLAT * np.bincount(cell_of, np.abs(amounts[numbers]), cells.size)
    starts = np.searchsorted(cells[kept], width * np.arange(members.shape[0] + 1))
    return csr_array((net[kept], cells[kept] % width, starts), (members.shape[0], width), dtype=np.float64)
