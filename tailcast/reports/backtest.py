"""The report of a backtest or an evaluation."""

from dataclasses import replace

from tailcast.backtesting.record import Record
from tailcast.backtesting.verdict import name_tail
from tailcast.reports import facts
from tailcast.reports.advice import advice
from tailcast.reports.basel import basel_section, basel_tiles, earlier_red_zones
from tailcast.reports.battery import battery_section
from tailcast.reports.blocks import Block, Fact, Facts, Report, Section, Table, Tile
from tailcast.reports.hits import ZONE_TONES, returns_section, traffic_section
from tailcast.reports.periods import Period
from tailcast.reports.refits import refits_section
from tailcast.reports.shape import calibration_charts, volatility_chart
from tailcast.reports.words import Scale, counted, highest_first, number, span
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestRequest, BacktestResult, EvaluationRequest, TestOptions

_MOST_TILES = 8


def backtest_report(
    request: BacktestRequest, result: BacktestResult, record: Record, sample: Sample
) -> Report:
    scale = Scale.of(sample)
    holding = "a changing portfolio" if request.portfolio.schedule else facts.name_holding(sample)
    run = [
        *facts.model_facts(request.model),
        *facts.data_facts(request.data, sample, request.portfolio),
        *facts.rolling_facts(request, scale.period),
        ("Refits", f"{result.refits:,}, of which {result.failed_refits:,} failed"),
    ]
    subject = f"{facts.name_model(request.model)}, on {holding}"
    refits = [refits_section(record, request.model, scale)]
    return _report(subject, request, result, record, scale, run, refits)


def evaluation_report(request: EvaluationRequest, result: BacktestResult, record: Record) -> Report:
    scale = Scale(None, Period.of_record(record))
    run = [
        ("Model", "Unknown: the forecasts were sent with the request"),
        ("Unit", "That of the numbers sent"),
    ]
    return _report("Forecasts made elsewhere", request, result, record, scale, run, [])


def _report(
    subject: str,
    options: TestOptions,
    result: BacktestResult,
    record: Record,
    scale: Scale,
    run: list[Fact],
    refits: list[Section],
) -> Report:
    result = result.model_copy(update={"evaluations": highest_first(result.evaluations)})
    record = replace(record, tails=tuple(highest_first(record.tails)))
    run = [
        *run,
        facts.horizon_fact(record.horizon, record.overlap, scale.period),
        *facts.significance_facts(options),
    ]
    forecasts = counted(result.forecasts, "forecast") + f" of {scale.period.count(record.horizon)}"
    lead, tone = advice(result)
    return Report(
        subject=f"{subject}: {forecasts}{span(result.first_date, result.last_date)}",
        verdict=lead,
        tone=tone,
        details=[result.verdict, *earlier_red_zones(result)],
        tiles=basel_tiles(result) + _tiles(result) if len(result.evaluations) <= _MOST_TILES else [],
        sections=[
            returns_section(record, scale),
            basel_section(result),
            traffic_section(record, result, scale),
            battery_section(result, options.significance),
            _shape_section(record, scale),
            *refits,
            _losses_section(result, scale),
            Section("What was run", [Facts(run)]),
        ],
    )


def _tiles(result: BacktestResult) -> list[Tile]:
    return [
        Tile(
            f"{name_tail(each.level, each.side)}, whole span",
            counted(each.violations, "hit"),
            f"{number(each.expected_violations, 3)} expected: {each.traffic_light.zone or 'no zone'}",
            ZONE_TONES[each.traffic_light.zone],
        )
        for each in result.evaluations
    ]


def _shape_section(record: Record, scale: Scale) -> Section:
    blocks: list[Block] = []
    if record.volatility is not None:
        blocks.append(
            volatility_chart(record.realized, record.volatility, record.dates, scale, record.horizon)
        )
    if record.pit is not None:
        blocks += calibration_charts(record.pit, independent=not record.overlap)
    return Section("The whole forecast distribution", blocks)


def _losses_section(result: BacktestResult, scale: Scale) -> Section:
    rows = [
        [name_tail(each.level, each.side), number(each.losses.tick), number(each.losses.fz0)]
        for each in result.evaluations
    ]
    reasons = {f"FZ0: {each.losses.reason}": None for each in result.evaluations if each.losses.reason}
    header = ["Level and side", "Tick loss, of VaR", "FZ0 loss, of VaR and ES"]
    return Section(
        "Mean losses",
        [Table(header, rows, "lrr", notes=list(reasons))],
        f"Lower is better. They only compare models on the same data, and refer to {scale.stored}.",
    )
