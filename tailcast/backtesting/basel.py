"""The Basel backtest: exceptions to a one-day 99% VaR in 250 days."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailcast.numerics.arrays import Bools, Ints
from tailcast.specs.backtests import Basel, BaselWindow

LEVEL, DAYS = 0.99, 250
YELLOW_FROM, RED_FROM = 5, 10
#: By the number of exceptions, up to the first that is red (Basel Framework, MAR32.9).
_MULTIPLIERS = (1.5, 1.5, 1.5, 1.5, 1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2.0)


def basel(hits: Bools, dates: Sequence[str] | None) -> Basel:
    """Of at least one day's hits, oldest first. With a row for each kind of P&L, the greater count stands."""
    totals = np.pad(np.cumsum(np.atleast_2d(hits), axis=1), ((0, 0), (1, 0)))
    days = min(DAYS, totals.shape[1] - 1)
    counts: Ints = (totals[:, days:] - totals[:, :-days]).max(axis=0)

    def window(start: int) -> dict[str, Any]:
        count = int(counts[start])
        return {
            "exceptions": count,
            "zone": "red" if count >= RED_FROM else "yellow" if count >= YELLOW_FROM else "green",
            "multiplier": _MULTIPLIERS[min(count, RED_FROM)],
            "days": days,
            "first_date": dates[start] if dates else None,
            "last_date": dates[start + days - 1] if dates else None,
        }

    last = counts.size - 1
    return Basel(**window(last), worst=BaselWindow(**window(last - int(counts[::-1].argmax()))))
