"""What an evening's positions gain by the next date, on any version of the prices."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailcast.books.book import Holdings
from tailcast.books.market import Market
from tailcast.books.revaluation import replay
from tailcast.history.evening import Evening
from tailcast.numerics.arrays import Bools, Floats, Ints
from tailcast.series.table import Table


@dataclass(frozen=True, eq=False)
class Marked:
    """An evening's positions on a table that has its date and its instruments."""

    market: Market
    holdings: Holdings
    needed: Bools
    close: int

    @classmethod
    def of(cls, evening: Evening, table: Table) -> Self | None:
        dates, known = table.dates or (), set(table.columns)
        close = bisect_left(dates, evening.as_of)
        unlisted = [name for name in evening.names if name not in known]
        proxied = {name for name, terms in evening.instruments.items() if terms.proxy}
        if dates[close : close + 1] != (evening.as_of,) or not proxied.issuperset(unlisted):
            return None
        if table.values != evening.values:
            return None
        matrix = (
            np.hstack([table.matrix, np.full((len(dates), len(unlisted)), np.nan)])
            if unlisted
            else table.matrix
        )
        whole = Table(table.values, (*table.columns, *unlisted), matrix, dates)
        market = Market(whole, evening.convention, range(len(dates)), evening.instruments)
        columns = np.array([market.index[name] for name in evening.names], dtype=np.int64)[evening.columns]
        holdings = Holdings(columns, evening.sizes, evening.in_units, "positions")
        return cls(market, holdings, holdings.needed(market), close)

    def later_rows(self, until: str | None) -> Ints:
        """The next date on which anything that is held has a value, and the others up to `until`."""
        dates, matrix = self.market.table.dates or (), self.market.table.matrix
        watched = self.market.with_proxies(self.needed) if self.needed.any() else ~self.needed
        rows: list[int] = []
        for row in range(self.close + 1, len(dates)):
            if rows and (until is None or dates[row] > until):
                break
            if not np.isnan(matrix[row, watched]).all():
                rows.append(row)
        return np.array(rows, dtype=np.int64)

    def gains(self, row: int) -> tuple[Floats, Floats]:
        """Each position's gain up to this row, and its amount at the start. A missing price has not moved."""
        amounts = self.holdings.amounts(self.market, self.close)
        moves = replay(self.market, self.needed, self.close, row, priced_at=self.close, carry=True).moves
        columns, places = np.unique(self.holdings.columns, return_inverse=True)
        return amounts * moves.unit_gains(columns)[places, 0], amounts
