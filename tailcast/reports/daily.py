"""The report of a history: whether each evening's VaR held."""

import numpy as np

from tailcast.backtesting.basel import DAYS
from tailcast.errors import InputError
from tailcast.history.tables import battery
from tailcast.reports import timeline
from tailcast.reports.battery import battery_section
from tailcast.reports.blocks import Cell, Chart, Key, Report, Row, Section, Table, Tile, Tone
from tailcast.reports.canvas import BLUE, GREY, INK, PURPLE, RED, Axes, draw
from tailcast.reports.hits import ZONE_TONES
from tailcast.reports.words import ABSENT, Scale, counted, decimals, exact_share, shortened, span
from tailcast.specs.backtests import TestOptions
from tailcast.specs.base import tail_probability
from tailcast.specs.history import History, HistoryException, HistoryRisk
from tailcast.specs.runs import Path

_MOST_EXCEPTIONS = 200
_ADVICE = {
    "green": "The VaR has held.",
    "yellow": "The VaR has been exceeded more often than it should: look into the exceptions below.",
    "red": "Do not rely on this VaR: it has been exceeded far too often.",
}


def history_report(history: History) -> Report:
    scale, dates, basel = Scale(None, currency=history.currency), history.dates, history.basel
    verdict = "There is no 99% VaR with a next day's prices yet, so there is no Basel zone."
    details, tiles = [], []
    tone: Tone = ""
    if basel:
        counts = f"{counted(basel.exceptions, 'exception')} at 99% in the last {counted(basel.days, 'day')}"
        advice, tone = _ADVICE[basel.zone], ZONE_TONES[basel.zone]
        if basel.zone == "green" and any(each.code == "too_many_exceptions" for each in history.warnings):
            advice, tone = _ADVICE["yellow"], "caution"
        elif basel.zone == "green" and basel.days < DAYS:
            advice = "The VaR has held so far."
        verdict = f"{advice} With {counts}, Basel's zone is {basel.zone}."
        tiles = [
            Tile("Basel", f"{basel.zone} zone".capitalize(), f"multiplier {decimals(basel.multiplier)}", tone)
        ]
        if basel.days < DAYS:
            details.append("The zones are meant for 250 days: with fewer, they flatter the model.")
        if not basel.desk_passes:
            details.append("The desk fails Basel's limit of 12 exceptions at 99%, or of 30 at 97.5%.")
    risks = history.risk[::-1]
    for risk in risks:
        expected = tail_probability(risk.level) * sum(var is not None for var in risk.var[-DAYS:])
        tiles.append(
            Tile(f"Exceptions at {exact_share(risk.level)}", str(risk.exceptions), f"{expected:.1f} expected")
        )
    return Report(
        subject=f"{_name(history.group)}: {counted(len(dates), 'date')}{span(dates[0], dates[-1]) if dates else ''}",
        verdict=verdict,
        tone=tone,
        details=details,
        tiles=tiles,
        sections=[
            Section(
                "VaR against profit and loss",
                [_chart(history, risk) for risk in risks],
                "Hypothetical P&L is each evening's positions at the next day's prices.",
            ),
            _exceptions(history, scale),
            _tests(history),
        ],
    )


def _name(path: Path) -> str:
    return " / ".join(step or "(no tag)" for step in path) or "The whole"


def _chart(history: History, risk: HistoryRisk) -> Chart:
    pnl, var, es = (np.array(values, dtype=float) for values in (history.pnl, risk.var, risk.es))
    actual = np.array(history.actual_pnl or [None] * pnl.size, dtype=float)

    def paint(axes: Axes) -> None:
        timeline.stems(axes, np.nan_to_num(pnl))
        # Steps show a lone day between two missing ones, which a line would not.
        edges = np.arange(pnl.size + 1) - 0.5
        axes.stairs(-es, edges, baseline=None, color=PURPLE, linewidth=0.6, alpha=0.75)
        axes.stairs(-var, edges, baseline=None, color=BLUE)
        axes.plot(actual, "_", color=INK, markersize=2)
        for gains in (pnl, actual):
            hits = np.flatnonzero(-gains > var)
            axes.plot(hits, gains[hits], "o", color=RED, markersize=4.2, mec="white", mew=0.5)
        timeline.label(axes, pnl.size, history.dates)

    keys = [
        Key("Hypothetical P&L", GREY, "area"),
        *[Key("Actual P&L", INK, "dashes")] * bool(history.actual_pnl),
    ]
    keys += [Key("VaR", BLUE), Key("ES", PURPLE), Key("Exception", RED, "dot")]
    unit = f", in {history.currency}" if history.currency else ""
    return Chart(f"At {exact_share(risk.level)}{unit}", draw(paint, 170), keys)


def _exceptions(history: History, scale: Scale) -> Section:
    places = {date: at for at, date in enumerate(history.dates)}

    def money(amount: float | None) -> str:
        return ABSENT if amount is None else scale.money(amount)

    def row(exception: HistoryException) -> Row:
        at = places[exception.date]
        risk = [each for each in history.risk if each.hit[at] or (each.actual_hit and each.actual_hit[at])][
            -1
        ]
        causes = [
            f"{cause.instrument}{f' in {_name(cause.path)}' if cause.path != history.group else ''}: {money(cause.pnl)}"
            for cause in exception.causes
        ]
        return [
            exception.date,
            Cell(exact_share(risk.level), "bad" if risk is history.risk[-1] else ""),
            money(risk.var[at]),
            money(history.pnl[at]),
            *([money(history.actual_pnl[at])] if history.actual_pnl else []),
            Cell("".join(causes[:1]), note="; ".join(causes[1:])),
        ]

    rows = [row(exception) for exception in history.exceptions[::-1][:_MOST_EXCEPTIONS]]
    actual = ["Actual P&L"] * bool(history.actual_pnl)
    header = ["Date", "Level", "VaR", "P&L", *actual, "Positions that lost most"]
    notes = shortened(len(rows), len(history.exceptions), "exceptions", "latest")
    table = Table(header, rows, "lcrr" + "r" * len(actual) + "l", notes=notes)
    return Section(
        "Exceptions", [table] if rows else [], "Newest first, each at the highest level that it passed."
    )


def _tests(history: History) -> Section:
    try:
        return battery_section(battery(history), TestOptions().significance)
    except InputError as error:
        return Section("Tests", [error.message])
