"""The per-date values of a backtest or an evaluation."""

import math

from tailcast.backtesting.record import Record
from tailcast.numerics.arrays import Floats, nullable
from tailcast.specs.backtests import BacktestSeries, Refit, RiskSeries


def series(record: Record) -> BacktestSeries:
    risk = [
        RiskSeries(
            level=tail.level,
            side=tail.side,
            var=tail.var.tolist(),
            es=None if tail.es is None else tail.es.tolist(),
            hit=tail.hits(record.realized).tolist(),
        )
        for tail in record.tails
    ]
    refits = [
        Refit(
            position=refit["position"],
            date=record.dates[refit["position"]] if record.dates else None,
            parameters={name: _finite(value) for name, value in refit["parameters"].items()},
            error=refit["error"],
            warnings=refit["warnings"],
        )
        for refit in record.refits
    ]
    return BacktestSeries(
        dates=record.dates,
        realized=record.realized.tolist(),
        mean=_listed(record.mean),
        volatility=_listed(record.volatility),
        pit=_listed(record.pit),
        selected=None if record.selected is None else record.selected.tolist(),
        risk=risk,
        refits=refits,
    )


def _listed(values: Floats | None) -> list[float | None] | None:
    return None if values is None else nullable(values)


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
