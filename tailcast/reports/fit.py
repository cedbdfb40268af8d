"""The report of a fit."""

import math
from typing import Any

from tailcast.models.base import Model
from tailcast.reports import facts
from tailcast.reports.blocks import Facts, Report, Section, Tile, Tone
from tailcast.reports.correlation import correlation_section
from tailcast.reports.diagnostics import CHECKS, SIGNIFICANCE, diagnosed, diagnostics_section, rejects
from tailcast.reports.estimates import estimates_section
from tailcast.reports.history import history_section
from tailcast.reports.words import Scale, counted, decimals, number, span
from tailcast.series.sample import Sample
from tailcast.specs.fits import FitRequest, FitResult


def fit_report(request: FitRequest, result: FitResult, model: Model[Any], sample: Sample) -> Report:
    dates = span(sample.dates[0], sample.dates[-1]) if sample.dates else ""
    verdict, tone = fit_verdict(result)
    run = facts.model_facts(result.model) + facts.data_facts(request.data, sample, request.portfolio.value)
    return Report(
        subject=f"{facts.name_model(result.model)}, on {facts.name_holding(sample)}: "
        f"{counted(result.observations, 'return')}{dates}",
        verdict=verdict,
        tone=tone,
        details=[
            *_persistence(result),
            "A fit describes the past. To see how the model forecasts, backtest it.",
        ],
        tiles=_tiles(result),
        sections=[
            history_section(model, sample),
            estimates_section(result, Scale(sample.convention)),
            diagnostics_section(result),
            correlation_section(result.correlation),
            Section("What was run", [Facts(run)]),
        ],
    )


def fit_verdict(fit: FitResult) -> tuple[str, Tone]:
    tests = [test for _, part in diagnosed(fit) for name, test in part.diagnostics.items() if name in CHECKS]
    answers = [answer for answer in map(rejects, tests) if answer is not None]
    if not answers:
        return "This model has no residuals that can be checked.", ""
    checks = counted(len(answers), "check")
    passes, fails, whose = "The model passes", "The model fails", "its"
    if fit.members and not fit.marginals:
        passes, fails, whose = "The model's members pass", "Between them, the model's members fail", "their"
    if not (failed := sum(answers)):
        return f"{passes} all {checks} of {whose} residuals.", "good"
    by_chance = int(SIGNIFICANCE * len(answers))
    context = f" A right model would fail about {by_chance:,} by chance." if by_chance else ""
    tone: Tone = "caution" if failed > by_chance else ""
    return f"{fails} {failed:,} of {checks} of {whose} residuals.{context}", tone


def _persistence(fit: FitResult) -> list[str]:
    if not fit.persistence or fit.persistence < 0:
        return []
    shock = f"A shock to {'dependence' if fit.marginals else 'volatility'}"
    if fit.persistence >= 1:
        return [f"{shock} never fades."]
    return [f"{shock} fades by half in {number(math.log(0.5) / math.log(fit.persistence), 2)} periods."]


def _tiles(fit: FitResult) -> list[Tile]:
    figures = [
        (
            "Persistence" + " of dependence" * bool(fit.marginals),
            fit.persistence,
            4,
            "of a shock, left a period later",
        ),
        ("Log-likelihood", fit.log_likelihood, 1, "higher is better"),
        ("BIC", fit.bic, 1, "lower is better"),
    ]
    return [
        Tile(name, decimals(value, places), note)
        for name, value, places, note in figures
        if value is not None
    ]
