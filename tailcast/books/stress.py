"""Stress tests: a past window replayed, or shocks that a caller chooses."""

import numpy as np

from tailcast.books.market import NONE, Market
from tailcast.books.moves import Moves
from tailcast.errors import InputError, Location
from tailcast.numerics.arrays import Floats, Ints
from tailcast.series.dates import first_row_from, rows_up_to
from tailcast.specs.runs import StressShocks, StressWindow

#: Shocked columns whose correlations leave less than this in some direction count as copies of each other.
_COLLINEAR = 1e-10


def window_closes(market: Market, window: StressWindow, loc: Location) -> tuple[int, int]:
    """The last rows up to its start and its end."""
    dates, subject = market.table.dates, f"The stress window {window.name!r}"
    if not dates:
        raise InputError(
            "no_dates", f"{subject} needs dates, and the data has none. Send them, or shocks.", loc
        )
    closes = []
    for name, date in (("start", window.start), ("end", window.end)):
        closes.append(rows_up_to(dates, date, (*loc, name)) - 1)
        if closes[-1] < 0 or first_row_from(dates, date, (*loc, name)) == len(dates):
            raise InputError(
                "stress_outside_data",
                f"{subject} has its {name} at {date}, but the data runs from {dates[0]} to {dates[-1]}. Choose "
                "dates within those, or add the history.",
                (*loc, name),
            )
    if closes[0] >= closes[1]:
        raise InputError(
            "stress_outside_data",
            f"{subject} holds no row after the close of {window.start} up to that of {window.end}. Send an "
            "earlier start or a later end.",
            loc,
        )
    return closes[0], closes[1]


def shocked_columns(market: Market, test: StressShocks, loc: Location) -> Ints:
    subject, columns = f"The stress test {test.name!r}", []
    for name, shock in test.shocks.items():
        columns.append(market.column(name, subject, (*loc, "shocks", name)))
        if shock < -1.0 and not market.rates[columns[-1]] and not market.in_price_differences:
            raise InputError(
                "invalid_value",
                f"{subject} takes over 100% off {name!r}. A shock is a decimal: for {shock:g}% send "
                f"{shock / 100:g}.",
                (*loc, "shocks", name),
            )
    return np.array(columns)


def shocked(market: Market, columns: Ints, shocks: Floats, today: Moves | None = None) -> Moves:
    """Given `today`, the others move by Σₓₛ Σₛₛ⁻¹ shocks, with Σ the covariance of those scenarios."""
    changes = np.zeros(len(market.names))
    if today is not None:
        given = today.changes[today.slots[columns]]
        given = given - given.mean(axis=1, keepdims=True)
        sizes = np.linalg.norm(given, axis=1)
        sizes[sizes == 0.0] = np.inf
        given /= sizes[:, None]
        blend = np.linalg.lstsq(given @ given.T, shocks / sizes, rcond=_COLLINEAR)[0] @ given
        changes = np.where(today.slots == NONE, 0.0, (today.changes @ blend)[today.slots])
        if not market.in_price_differences:
            changes = np.where(market.rates, changes, np.maximum(changes, -1.0))
    changes[columns] = shocks
    return Moves.once(market, changes)
