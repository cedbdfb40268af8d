"""One backtest or evaluation, as a comparison takes it."""

from dataclasses import dataclass, replace

from tailcast.backtesting.record import Record
from tailcast.specs.backtests import BacktestResult
from tailcast.specs.models import ModelSpec

#: The `series` of a comparison that is not per column.
PORTFOLIO = "portfolio"


@dataclass(frozen=True, eq=False)
class Entry:
    name: str
    series: str = PORTFOLIO
    backtest_id: str | None = None
    #: None for an evaluation.
    model: ModelSpec | None = None
    #: Both None where it failed, and then `error` says why.
    record: Record | None = None
    result: BacktestResult | None = None
    error: str | None = None


def trimmed(record: Record) -> Record:
    """Without what no comparison reads, which is over half of it."""
    tails = tuple(replace(tail, deep_var=None) for tail in record.tails)
    return replace(record, tails=tails, mean=None, volatility=None, pit=None, selected=None, refits=[])
