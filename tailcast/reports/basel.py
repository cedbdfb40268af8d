"""A backtest's Basel counts."""

from tailcast.backtesting.verdict import name_tail
from tailcast.reports.blocks import Cell, Row, Section, Table, Tile
from tailcast.reports.hits import ZONE_TONES
from tailcast.reports.words import counted, decimals, span
from tailcast.specs.backtests import BacktestResult, Basel, BaselWindow


def basel_tiles(result: BacktestResult) -> list[Tile]:
    return [
        Tile(
            f"Basel, {name}",
            f"{basel.zone} zone".capitalize(),
            f"{counted(basel.exceptions, 'exception')} in the last {basel.days}",
            ZONE_TONES[basel.zone],
        )
        for name, basel in _counts(result)
    ]


def earlier_red_zones(result: BacktestResult) -> list[str]:
    return [
        f"At {name}, the worst {worst.days} days were in Basel's red zone, with {worst.exceptions} exceptions"
        f"{span(worst.first_date, worst.last_date)}."
        for name, basel in _counts(result)
        if (worst := basel.worst).zone == "red" and basel.zone != "red"
    ]


def basel_section(result: BacktestResult) -> Section:
    rows = [
        _row(name, which, window)
        for name, basel in _counts(result)
        for which, window in (("Last", basel), ("Worst", basel.worst))
    ]
    header = ["Level and side", "Days", "Zone", "Exceptions", "Multiplier"]
    return Section(
        "The Basel backtest",
        [Table(header, rows, "llcrr")] if rows else [],
        "Exceptions to the 99% VaR in 250 days: up to 4 are green, 5 to 9 yellow, and 10 or more red. Over many "
        "years, even a right model's worst 250 days are usually yellow.",
    )


def _counts(result: BacktestResult) -> list[tuple[str, Basel]]:
    return [(name_tail(each.level, each.side), each.basel) for each in result.evaluations if each.basel]


def _row(name: str, which: str, window: BaselWindow) -> Row:
    return [
        name,
        f"{which} {window.days}{span(window.first_date, window.last_date)}",
        Cell(window.zone.capitalize(), ZONE_TONES[window.zone]),
        str(window.exceptions),
        decimals(window.multiplier),
    ]
