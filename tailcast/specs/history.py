"""The record of a label's runs, and the actual profit and loss that a caller adds to it."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from tailcast.specs.backtests import Basel
from tailcast.specs.base import Name, Notice, Result, Spec, field
from tailcast.specs.data import DateText
from tailcast.specs.runs import Amount, Path

PnlKind = Literal["hypothetical", "actual"]


class HistoryLabel(Spec):
    # Query parameters arrive as text.
    model_config = ConfigDict(strict=False)

    label: Name = field("The label of the runs.", "eod")


class HistoryQuery(HistoryLabel):
    group: list[Annotated[str, Field(max_length=200)]] = field(
        "A group's path: repeat the parameter for each step. An empty step is a missing tag. Default: the whole.",
        [],
        [],
    )
    start: DateText | None = field("The first date of profit and loss.", "2008-01-01", None)
    end: DateText | None = field("The last.", "2008-12-31", None)


class ActualPnl(Spec):
    date: DateText = field("The date on which it was made.", "2008-09-15")
    group: list[Name | None] = field("The group's path; empty for the whole.", ["equities", "tech"], [])
    pnl: Amount | None = field("The gain: a loss is negative. Null removes what was sent before.", -41_000)


class ActualPnlRequest(Spec):
    actual_pnl: list[ActualPnl] = field(
        "Each replaces what was sent before for its date and group.",
        [{"date": "2008-09-15", "pnl": -41_000}],
        max_length=100_000,
    )


class HistoryRisk(Result):
    """Lists with one entry for each date; null where there is no figure."""

    level: float = field("The confidence level.", 0.99)
    var: list[float | None] = field("The one-day VaR of the run as of the date before.", [35_207])
    es: list[float | None] = field("Its ES.", [44_100])
    hit: list[bool | None] = field("Whether the loss in `pnl` was strictly above VaR.", [True])
    actual_hit: list[bool | None] | None = field("Likewise for `actual_pnl`; null if there is none.", [False])
    exceptions: int = field("The hits in the last 250 dates: the greater of the two counts.", 6)


class HistoryBasel(Basel):
    desk_passes: bool = field(
        "At most 12 exceptions at 99%, and at most 30 at 97.5% if the runs have it.", True
    )


class Cause(Result):
    instrument: str = field("The column.", "IBM")
    path: Path = field("The lowest group that held it.", ["equities", "tech"])
    pnl: float = field("What those positions gained, hypothetically.", -18_300)


class HistoryException(Result):
    date: str = field("A date with a hit, at any level and on either kind of P&L.", "2008-09-15")
    causes: list[Cause] = field("The five positions that lost most.", [])


class History(Result):
    label: str = field("The label of the runs.", "eod")
    group: Path = field("The group's path; empty for the whole.", ["equities"])
    currency: str | None = field("The base currency, as the latest run names it.", "USD")
    basel: HistoryBasel | None = field("Null until a date has a 99% VaR and a P&L.", None)
    warnings: list[Notice] = field("What to know before trusting the figures.", [])
    links: dict[str, str] = field(
        "Paths to GET for the same group and dates: `tests`, `report` and `csv`.",
        {"tests": "/v1/history/tests?label=eod"},
        {},
    )
    dates: list[str] = field("The dates of profit and loss, oldest first.", ["2008-09-15"])
    pnl: list[float | None] = field("Hypothetical: the run's positions at this date's prices.", [-48_200])
    actual_pnl: list[float | None] | None = field("As you sent it; null if you sent none.", [-31_000])
    risk: list[HistoryRisk] = field("One for each level.", [])
    run_ids: list[str | None] = field(
        "The run behind each date. It may since have been deleted.", ["run_0123"]
    )
    missing: list[str] = field("The dates that have no run as of the date before.", [])
    exceptions: list[HistoryException] = field("Oldest first.", [])
