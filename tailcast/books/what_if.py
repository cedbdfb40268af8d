"""The risk that a finished run would have had with some trades added."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from tailcast.books.book import GroupPath, Holdings, Tree, exposures
from tailcast.books.notices import history_notices
from tailcast.books.outlook import Outlook
from tailcast.books.run import Run
from tailcast.numerics.arrays import Bools, Floats
from tailcast.specs.base import Notice, distinct_notices
from tailcast.specs.runs import Position, WhatIfResult

_BYTES_PER_POSITION = 1200


@dataclass(frozen=True, eq=False)
class Standing:
    """A finished run, ready for trades."""

    run: Run
    outlook: Outlook
    places: dict[GroupPath, int]
    #: (groups, horizons × levels, 2): VaR and ES as the run has them.
    risk: Floats

    @classmethod
    def of(cls, run: Run, outlook: Outlook) -> Self:
        places = {path: place for place, path in enumerate(run.tree.paths)}
        return cls(run, outlook.scenarios_alone(), places, _risk(run, outlook, run.exposures))

    @property
    def size(self) -> int:
        """Roughly, in bytes."""
        table, positions = self.run.market.table.matrix, len(self.run.request.positions)
        return scenario_bytes(self.outlook) + table.nbytes + table.size + _BYTES_PER_POSITION * positions

    def what_if(self, trades: Sequence[Position], widened: Callable[[Bools], Outlook]) -> WhatIfResult:
        """`widened` gives `run.outlook` of more columns, for trades that would change a run's days or model."""
        run, market = self.run, self.run.market
        added, touched = Holdings.of(market, trades, "trades"), Tree.of(trades, run.request.group_by)
        needed = run.needed | added.needed(market)
        outlook = self.outlook if self.outlook.serves(needed) else widened(needed)
        held = run.amounts if outlook.close == run.close else run.holdings.amounts(market, outlook.close)
        places = [self.places.get(path) for path in touched.paths]
        columns = np.concatenate([run.holdings.columns, added.columns])
        amounts = np.concatenate([held, added.amounts(market, outlook.close)])
        risk = _risk(run, outlook, exposures(self._members(places, touched), columns, amounts, needed.size))
        before = np.array([0.0 * risk[0] if place is None else self.risk[place] for place in places])
        keys = [(horizon, level) for horizon in run.request.horizons for level in run.request.levels]
        names = ("horizon", "level", "var", "es", "var_change", "es_change")
        groups = [
            {
                "path": list(path),
                "risk": [
                    dict(zip(names, (*key, *row), strict=True)) for key, row in zip(keys, rows, strict=True)
                ],
            }
            for path, rows in zip(touched.paths, np.dstack([risk, risk - before]).tolist(), strict=True)
        ]
        notices = self._notices(outlook, needed & ~run.needed)
        return WhatIfResult.model_validate(
            {"as_of": market.date(outlook.close), "warnings": notices, "groups": groups}
        )

    def _members(self, places: list[int | None], touched: Tree) -> csr_array:
        """Of the groups that are touched, among the run's positions followed by the trades."""
        old, new, count = self.run.tree.members, touched.members, len(self.run.request.positions)
        numbers = [
            np.concatenate([new.indices[:0] if place is None else _row(old, place), count + _row(new, group)])
            for group, place in enumerate(places)
        ]
        starts, shape = np.cumsum([0, *map(len, numbers)]), (len(places), count + new.shape[1])
        return csr_array((np.ones(starts[-1]), np.concatenate(numbers), starts), shape)

    def _notices(self, outlook: Outlook, new: Bools) -> list[Notice]:
        notices = history_notices(outlook, new) if new.any() else []
        if outlook.close != self.run.close:
            notices += history_notices(outlook, self.run.needed)
        if outlook is not self.outlook:
            message = (
                f"Holding {self.run.market.quote(new)} changes the days or the columns that the model rests on, "
                "as it would in a new run. The changes in risk include the effect of that."
            )
            notices.append(Notice(code="scenarios_changed", message=message, severity="info"))
        return distinct_notices(notices)


def scenario_bytes(outlook: Outlook) -> int:
    return sum(moves.changes.nbytes for moves in outlook.by_horizon.values())


def _risk(run: Run, outlook: Outlook, held: csr_array) -> Floats:
    return np.hstack([run.measures.risk(moves, held) for moves in outlook.by_horizon.values()])


def _row(members: csr_array, group: int) -> np.ndarray:
    return members.indices[members.indptr[group] : members.indptr[group + 1]]
