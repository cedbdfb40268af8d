"""Each forecast's loss, by which models are ranked. Lower is better."""

import numpy as np

from tailcast.backtesting.record import TailRecord
from tailcast.numerics.arrays import Floats

# Ratios to ES, and their squares, must stay finite.
_SMALLEST_ES = 1e-60


def tick_loss(tail: TailRecord, realized: Floats) -> Floats:
    """(I − p)(loss − VaR), which the true VaR minimises (Giacomini and Komunjer, 2005)."""
    excess = tail.losses(realized) - tail.var
    return ((excess > 0) - tail.probability) * excess


def fz0_loss(tail: TailRecord, realized: Floats) -> Floats | None:
    """I(loss − VaR)/(p ES) + VaR/ES + ln ES − 1, least for the true pair (Patton, Ziegel and Chen, 2019).

    None where `es_fault` says why.
    """
    if tail.es is None or es_fault(tail):
        return None
    excess = np.maximum(tail.losses(realized) - tail.var, 0.0)
    return (excess / tail.probability + tail.var) / tail.es + np.log(tail.es) - 1


def es_fault(tail: TailRecord) -> str | None:
    """Why ES cannot serve as a divisor, if it cannot."""
    if tail.es is None:
        return "It needs `es`, the ES forecasts."
    if faults := np.count_nonzero(~(tail.es > _SMALLEST_ES)):
        return f"It needs ES above 0, which {faults} of the {len(tail.es)} forecasts are not."
    return None
