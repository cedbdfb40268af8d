"""The report of a fit."""

import math
from typing import Any

import numpy as np

from tailcast.backtesting.verdict import name_tail
from tailcast.forecasting.self_check import Count, recent_hits, understatement
from tailcast.models.base import HINDCAST, Model
from tailcast.predictive.held import held
from tailcast.reports import facts
from tailcast.reports.blocks import Facts, Report, Section, Tile, Tone
from tailcast.reports.correlation import correlation_section
from tailcast.reports.diagnostics import diagnostics_section
from tailcast.reports.estimates import estimates_section
from tailcast.reports.history import history_section
from tailcast.reports.words import Scale, counted, decimals, number, span
from tailcast.series.sample import Sample
from tailcast.specs.fits import FitRequest, FitResult


def fit_report(request: FitRequest, result: FitResult, model: Model[Any], sample: Sample) -> Report:
    dates, scale = span(sample.dates[0], sample.dates[-1]) if sample.dates else "", Scale.of(sample)
    verdict, tone = _verdict(recent_hits(model, sample, [0.99], ["long"]), scale)
    run = facts.model_facts(result.model) + facts.data_facts(request.data, sample, request.portfolio)
    ahead = held(model.predict(sample, np.array([len(sample)]), 1, HINDCAST), sample)
    return Report(
        subject=f"{facts.name_model(result.model)}, on {facts.name_holding(sample)}: "
        f"{counted(result.observations, 'return')}{dates}",
        verdict=verdict,
        tone=tone,
        details=[
            *_persistence(result, scale),
            "A fit describes the past. To see how the model forecasts, backtest it.",
        ],
        tiles=[volatility_tile(float(ahead.volatility[0]), 1, scale), *_tiles(result, scale)],
        sections=[
            history_section(model, sample),
            estimates_section(result, scale),
            diagnostics_section(result),
            correlation_section(result.correlation, scale.period),
            Section("What was run", [Facts(run)]),
        ],
    )


def volatility_tile(volatility: float, horizon: int, scale: Scale) -> Tile:
    span_ahead, shown = (
        scale.period.count(horizon),
        scale.show(volatility if math.isfinite(volatility) else None),
    )
    if (yearly := scale.period.annualising(horizon)) and math.isfinite(volatility):
        return Tile("Volatility, annualised", scale.show(yearly * volatility), f"{shown} over {span_ahead}")
    return Tile(f"Volatility, {span_ahead}", shown, "not annualised")


def _verdict(counts: list[Count], scale: Scale) -> tuple[str, Tone]:
    if not counts:
        return "There are too few returns to check this model's VaR against.", ""
    worst = understatement(counts)
    count = worst or max(counts, key=lambda count: (count.rows, count.level))
    record = (
        f"its {name_tail(count.level, count.side)} VaR was exceeded {counted(count.hits, 'time')} in the last "
        f"{scale.period.count(count.rows)}, against {decimals(count.expected, 1)} expected."
    )
    if worst:
        return f"The model understates recent risk: {record}", "bad"
    return f"The model shows no clear sign of understating recent risk: {record}", "good"


def _persistence(fit: FitResult, scale: Scale) -> list[str]:
    if not fit.persistence or fit.persistence < 0:
        return []
    shock = f"A shock to {'dependence' if fit.marginals else 'volatility'}"
    if fit.persistence >= 1:
        return [f"{shock} never fades."]
    return [
        f"{shock} fades by half in {number(math.log(0.5) / math.log(fit.persistence), 2)} {scale.period.noun}s."
    ]


def _tiles(fit: FitResult, scale: Scale) -> list[Tile]:
    figures = [
        (
            "Persistence" + " of dependence" * bool(fit.marginals),
            fit.persistence,
            4,
            f"of a shock, left a {scale.period.noun} later",
        ),
        ("Log-likelihood", fit.log_likelihood, 1, "higher is better"),
        ("BIC", fit.bic, 1, "lower is better"),
    ]
    return [
        Tile(name, decimals(value, places), note)
        for name, value, places, note in figures
        if value is not None
    ]
