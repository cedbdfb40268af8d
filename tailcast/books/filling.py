"""A market's changes with nothing missing: a proxy's first, then the common factors'."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailcast.books.market import Market
from tailcast.errors import InputError, Location
from tailcast.models.filtered.history import FEWEST_RETURNS, fill_history
from tailcast.numerics.arrays import Bools, Floats, Ints
from tailcast.specs.base import Notice


@dataclass(frozen=True, eq=False)
class Completed:
    """What is filled in never depends on what is held."""

    market: Market
    #: (periods, columns), finite.
    changes: Floats
    #: By column, the periods taken from its proxy.
    lent: Ints
    #: (periods, columns): those taken from the factors.
    inferred: Bools
    #: The columns with too little history for that. Their changes mean nothing.
    too_short: Bools

    @classmethod
    def of(cls, market: Market, changes: Floats, *, own_risk: bool = True) -> Self:
        """Takes over `changes`. Without `own_risk`, what is filled in is the factors' expectation alone."""
        lent = market.lend(changes)
        absent = np.isnan(changes)
        if not absent.any():
            return cls(market, changes, lent, absent, np.zeros(lent.size, dtype=bool))
        rates = np.flatnonzero(market.rates).tolist()
        filled = fill_history(changes, market.convention, differences=rates, own_risk=own_risk)
        too_short = filled.too_short & absent.any(axis=0)
        return cls(market, np.where(absent, filled.returns, changes), lent, absent, too_short)

    def require(self, needed: Bools, loc: Location) -> None:
        require_history(self.market, needed & self.too_short, loc)


def require_history(market: Market, lacking: Bools, loc: Location) -> None:
    if lacking.any():
        name = market.names[int(lacking.argmax())]
        raise InputError(
            "history_too_short",
            f"{market.quote(lacking)} has fewer than {FEWEST_RETURNS} returns in the dates used, too few to fill "
            f"in the rest. Name a column with a long history in instruments.{name}.proxy.",
            loc,
        )


def filling_notices(market: Market, lent: Bools, inferred: Bools, where: str) -> list[Notice]:
    notices = []
    if lent.any():
        message = f"A proxy stands in for the history that {market.quote(lent)} lacks {where}."
        notices.append(Notice(code="proxy_used", message=message, severity="caution"))
    if inferred.any():
        message = (
            f"The history that {market.quote(inferred)} lacks {where} was filled in from the common factors, so "
            "its risk is less sure. If you know a closer column, name it in instruments.NAME.proxy."
        )
        notices.append(Notice(code="history_filled", message=message, severity="caution"))
    return notices
