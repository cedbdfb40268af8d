"""Stressed VaR and ES: unfiltered, on the year of history that is worst for today's whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from tailcast.books.filling import Completed
from tailcast.books.market import NONE, Market
from tailcast.books.moves import Moves
from tailcast.errors import InputError
from tailcast.numerics.arrays import Bools, Floats, Ints, floats
from tailcast.predictive.sampled import Sampled

PERIODS = 250
#: It leaves ten overlapping returns in the window.
_LONGEST_HORIZON = PERIODS - 9
_WINDOWS_AT_ONCE = 4000


def stressed_closes(market: Market, needed: Bools, close: int, horizons: Sequence[int]) -> Ints:
    """The history that is searched. It ends at the run's date, so that nothing later is known."""
    if max(horizons) > _LONGEST_HORIZON:
        raise InputError(
            "too_few_observations",
            f"Stressed VaR rests on {PERIODS} periods, too few for a horizon of {max(horizons)}. Ask for at "
            f"most {_LONGEST_HORIZON}, or leave out stressed.",
            ("stressed",),
        )
    closes = market.calendar(needed, len(market.span))
    closes = closes[closes <= close]
    if closes.size <= PERIODS:
        raise InputError(
            "too_few_observations",
            f"Stressed VaR needs {PERIODS} returns, and the data has {closes.size - 1}. Send more, or leave "
            "out stressed.",
            ("stressed",),
        )
    # Earlier, what is held would be filled in from too few columns to mean anything.
    seen = market.seen[: close + 1]
    firsts = np.where(seen.any(axis=0), seen.argmax(axis=0), close)
    borrowed = np.where(market.proxies == NONE, firsts, np.minimum(firsts, firsts[market.proxies]))
    earliest = min(
        borrowed[needed].max(initial=0), np.quantile(firsts[seen.any(axis=0)], 0.5, method="lower")
    )
    return closes[
        min(int(np.searchsorted(closes, earliest - (not market.has_prices))), closes.size - PERIODS - 1) :
    ]


@dataclass(frozen=True, eq=False)
class WorstYear:
    #: The rows of its first return and its last.
    first: int
    last: int
    by_horizon: dict[int, Moves]
    lent: Bools
    inferred: Bools

    @classmethod
    def of(
        cls, market: Market, needed: Bools, close: int, whole: csr_array, horizons: Sequence[int], p: float
    ) -> Self:
        """The latest of the windows with the largest one-period ES at the tail probability `p`."""
        closes, columns = stressed_closes(market, needed, close, horizons), np.flatnonzero(needed)
        changes = market.changes(closes, needed)
        absent = np.isnan(changes)
        if absent[:, columns].any():
            completed = Completed.of(market, changes)
            completed.require(needed, ("stressed",))
            changes, inferred = completed.changes, completed.inferred
        else:
            inferred = absent
        slots = np.where(needed, np.cumsum(needed) - 1, NONE)

        def moves(periods: Floats) -> Moves:
            return Moves(market, market.relative(floats(periods[:, columns].T), columns, close), slots)

        start = _worst_start(moves(changes).gains(whole)[0], p)
        year = slice(start, start + PERIODS)
        window = np.where(needed, changes[year], 0.0)
        by_horizon = {horizon: moves(_overlapping(market, window, horizon)) for horizon in horizons}
        lent = (absent[year] & ~inferred[year]).any(axis=0)
        first, last = int(closes[start + 1]), int(closes[start + PERIODS])
        return cls(first, last, by_horizon, needed & lent, needed & inferred[year].any(axis=0))


def _worst_start(gains: Floats, p: float) -> int:
    windows = sliding_window_view(gains, PERIODS)
    tails = np.concatenate(
        [
            Sampled(windows[start : start + _WINDOWS_AT_ONCE], "empirical").tail_mean(np.array([p]))[:, 0]
            for start in range(0, len(windows), _WINDOWS_AT_ONCE)
        ]
    )
    return int(np.flatnonzero(tails == tails.min())[-1])


def _overlapping(market: Market, changes: Floats, horizon: int) -> Floats:
    whole = np.zeros(1, dtype=np.int64)
    runs = range(len(changes) - horizon + 1)
    return (
        changes
        if horizon == 1
        else np.vstack([market.compound(changes[i : i + horizon], whole) for i in runs])
    )
