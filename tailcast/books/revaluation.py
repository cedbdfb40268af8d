"""How the market moved between two dates: for a stress window, or the profit and loss of held positions."""

from dataclasses import dataclass

import numpy as np

from tailcast.books.filling import Completed
from tailcast.books.market import NONE, Market
from tailcast.books.moves import Moves
from tailcast.errors import Location
from tailcast.numerics.arrays import Bools, Ints
from tailcast.series.quality import STALE_CHANGES

_WHOLE_SPAN = np.zeros(1, dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Replay:
    """`moves.gains(exposures)[:, 0]` is what the exposures gain."""

    moves: Moves
    #: The columns that rest on a proxy, and on the common factors.
    lent: Bools
    inferred: Bools


def replay(
    market: Market, needed: Bools, start: int, end: int, *, priced_at: int, carry: bool, loc: Location = ()
) -> Replay:
    """The changes from the close of row `start` to that of row `end`, for amounts valued at `priced_at`.

    With `carry`, a column without a new value has not moved, as in the books. Without it, one that has no
    value in the window, or only a stale one at either end, is filled in there: a stress must not miss it.
    One that has not begun is filled in either way.
    """
    changes, nothing = market.changes(np.array([start, end]), needed), np.zeros(needed.size, dtype=bool)
    blind_until, blind_from = _blind_spots(market, start, end, carry)
    lent, inferred = nothing, nothing
    if (lacking := needed & ((blind_until > start) | (blind_from < end))).any():
        closes = np.union1d(market.usual_calendar(), [start, end])
        daily = market.changes(closes, lacking)
        before, after = closes[:-1, None], closes[1:, None]
        inside = (before[:, 0] >= start) & (after[:, 0] <= end)
        daily[inside[:, None] & ((before < blind_until) | (after > blind_from))] = np.nan
        # Nor do carried values, or the jump that ends them, tell how a column moves with the others.
        carried = ~market.seen[closes[1:]] | (market.has_prices & ~market.seen[closes[:-1]])
        daily[~inside[:, None] & carried & lacking] = np.nan
        # The factors are the columns with the most history. So leave out the dates on which there is nothing
        # to learn, and the columns that are blind in the window too.
        daily[:, ~lacking & (blind_until >= end)] = np.nan
        useful = inside | ~np.isnan(daily[:, lacking]).all(axis=1)
        completed, inside = Completed.of(market, daily[useful], own_risk=False), inside[useful]
        inferred = lacking & completed.inferred[inside].any(axis=0)
        lent = lacking & (np.isnan(daily[useful][inside]) & ~completed.inferred[inside]).any(axis=0)
        completed.require(inferred, loc)
        changes[:, lacking] = market.compound(completed.changes[inside], _WHOLE_SPAN)[:, lacking]
    moved = market.relative(np.where(needed, changes, 0.0).T, np.arange(needed.size), priced_at)
    return Replay(Moves.once(market, moved[:, 0]), lent, inferred)


def _blind_spots(market: Market, start: int, end: int, carry: bool) -> tuple[Ints, Ints]:
    """By column: the close up to which its changes in the window are unknown, and the one from which."""
    inside = market.seen[start + 1 : end + 1]
    quoted, latest = inside.any(axis=0), market.last_seen(end)
    first = np.where(quoted, start + market.has_prices + inside.argmax(axis=0), end)
    before = market.last_seen(start) if start >= 0 else np.full(quoted.size, NONE)
    if carry:
        return np.where(before == NONE, first, start), np.full(quoted.size, end)
    unknown_at_start = (before == NONE) | (start - before >= STALE_CHANGES) | ~quoted
    unknown_at_end = ~quoted | (end - latest >= STALE_CHANGES)
    return np.where(unknown_at_start, first, start), np.where(unknown_at_end, np.maximum(latest, start), end)
