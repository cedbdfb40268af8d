"""A history as columns for a spreadsheet, and as forecasts for the battery of tests."""

from collections.abc import Sequence
from typing import Any

from tailcast.backtesting.evaluation import evaluate, record_from_request
from tailcast.errors import InputError
from tailcast.specs.backtests import BacktestResult, EvaluationRequest, OwnForecast
from tailcast.specs.history import History, PnlKind


def columns(history: History) -> list[tuple[str, Sequence[Any]]]:
    found: list[tuple[str, Sequence[Any] | None]] = [
        ("date", history.dates),
        ("pnl", history.pnl),
        ("actual_pnl", history.actual_pnl),
    ]
    for risk in history.risk:
        found += [(f"var_{risk.level}", risk.var), (f"es_{risk.level}", risk.es)]
        for name, hits in (("hit", risk.hit), ("actual_hit", risk.actual_hit)):
            found.append(
                (f"{name}_{risk.level}", hits and [hit if hit is None else int(hit) for hit in hits])
            )
    return [(name, values) for name, values in [*found, ("run_id", history.run_ids)] if values is not None]


def battery(history: History, kind: PnlKind = "hypothetical") -> BacktestResult:
    """On the dates that have a P&L, and a VaR above 0 at every level of the latest run."""
    gains = history.pnl if kind == "hypothetical" else history.actual_pnl
    latest = max((at for at, id in enumerate(history.run_ids) if id), default=0)
    forecasts = [
        OwnForecast(level=risk.level, var=[var if var and var > 0 else None for var in risk.var], es=risk.es)
        for risk in history.risk
        if risk.var[latest] is not None
    ]
    rows = zip(gains or (), *(forecast.var for forecast in forecasts), strict=False)
    if gains is None or not forecasts or all(None in row for row in rows):
        cure = (
            "Send it with PATCH /v1/history."
            if gains is None
            else "It takes a run, and then the next date's run."
        )
        raise InputError("too_few_observations", f"No date has both a VaR above 0 and {kind} P&L. {cure}")
    request = EvaluationRequest(realized=gains, forecasts=forecasts, dates=history.dates, missing="drop")
    return evaluate(record_from_request(request), request)
