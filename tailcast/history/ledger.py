"""From a label's evenings and its newest prices to one group's forecasts, gains and hits."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import bdtrc

from tailcast.backtesting.basel import DAYS, LEVEL, basel
from tailcast.books.book import GroupPath
from tailcast.errors import InputError, quote_names
from tailcast.history.evening import Evening
from tailcast.history.next_day import Marked
from tailcast.numerics.arrays import Floats
from tailcast.series.table import Table
from tailcast.specs.base import Notice, gravest_first
from tailcast.specs.history import Cause, History, HistoryBasel, HistoryException, HistoryRisk

#: Given a run's date, the data to try for it, newest first.
Tables = Callable[[str], Iterator[Table]]

#: The most exceptions in 250 days with which a desk keeps its model (Basel Framework, MAR32.19).
_DESK_LIMITS = {0.99: 12, 0.975: 30}
_CAUSES = 5
_UNLIKELY = 0.01
#: A correction this large, of the price that a run valued a position at, may be a split instead.
_RESTATED = 0.2


@dataclass(frozen=True)
class Kept:
    run_id: str
    evening: Evening
    #: The date of the next run; None for the last.
    until: str | None


@dataclass(frozen=True)
class _Day:
    run_id: str | None = None
    pnl: float | None = None
    #: VaR and ES by level.
    risk: Mapping[float, Sequence[float]] = field(default_factory=dict)
    causes: Sequence[Cause] = ()
    currency: str | None = None
    fault: str | None = None
    restated: Sequence[str] = ()


def history(
    label: str,
    group: GroupPath,
    kept: Iterable[Kept],
    tables: Tables,
    actual: Mapping[str, float],
    is_wanted: Callable[[str], bool],
) -> History:
    """`kept` is oldest first."""
    days: dict[str, _Day] = {}
    for each in kept:
        days |= _following(each, group, tables)
    days = {date: days[date] for date in sorted(days) if is_wanted(date)}
    dates, pnl = list(days), [day.pnl for day in days.values()]
    sent = [actual.get(date) for date in dates] if actual.keys() & days.keys() else None
    levels = sorted({level for day in days.values() for level in day.risk})
    risk = [_risk(level, list(days.values()), pnl, sent) for level in levels]
    hit = [any(any(each[at] for each in _hits(row)) for row in risk) for at in range(len(dates))]
    unmatched = sorted(date for date in actual if dates and dates[0] < date < dates[-1] and date not in days)
    return History(
        label=label,
        group=list(group),
        currency=next((day.currency for day in reversed(days.values()) if day.run_id), None),
        basel=_basel(risk, dates),
        warnings=gravest_first([*_early_alarm(risk), *_notices(days, unmatched)]),
        dates=dates,
        pnl=pnl,
        actual_pnl=sent,
        risk=risk,
        run_ids=[day.run_id for day in days.values()],
        missing=[date for date, day in days.items() if day.run_id is None],
        exceptions=[
            HistoryException(date=date, causes=list(day.causes))
            for (date, day), is_hit in zip(days.items(), hit, strict=True)
            if is_hit
        ],
    )


def _following(kept: Kept, group: GroupPath, tables: Tables) -> dict[str, _Day]:
    """The date that this evening forecast, and those after it that no run did."""
    evening = kept.evening
    for table in tables(evening.as_of):
        marked = Marked.of(evening, table)
        if marked and (rows := marked.later_rows(kept.until)).size:
            first, *others = (str(marked.market.date(row)) for row in rows.tolist())
            # A run that did not group this deep forecast nothing for the group.
            day = _day(kept, group, marked, int(rows[0])) if len(group) <= len(evening.group_by) else _Day()
            return {first: day} | dict.fromkeys(others, _Day())
    if kept.until is None:
        return {}
    fault = f"No data that a run used has both {evening.as_of} and a later date for its instruments."
    return {kept.until: _Day(fault=fault)}


def _day(kept: Kept, group: GroupPath, marked: Marked, row: int) -> _Day:
    evening = kept.evening
    is_held = group in evening.paths
    figures = evening.risk[evening.paths.index(group)] if is_held else np.zeros((len(evening.levels), 2))
    risk, within = dict(zip(evening.levels, figures.tolist(), strict=True)), evening.within(group)
    try:
        gains, amounts = marked.gains(row)
    except InputError as error:
        return _Day(kept.run_id, risk=risk, currency=evening.currency, fault=error.message)
    restated = within & (np.abs(amounts - evening.amounts) > _RESTATED * np.abs(evening.amounts))
    return _Day(
        kept.run_id,
        pnl=float(gains[within].sum()) + 0.0,
        risk=risk,
        causes=_causes(evening, gains * within),
        currency=evening.currency,
        restated=[evening.names[column] for column in np.unique(evening.columns[restated]).tolist()],
    )


def _causes(evening: Evening, gains: Floats) -> list[Cause]:
    """By instrument and lowest group, so that splitting a position changes nothing."""
    cells, places = np.unique(evening.leaves * len(evening.names) + evening.columns, return_inverse=True)
    totals = np.bincount(places, gains, cells.size)
    causes = []
    for at in np.argsort(totals, kind="stable")[:_CAUSES].tolist():
        if totals[at] < 0.0:
            leaf, column = divmod(int(cells[at]), len(evening.names))
            causes.append(
                Cause(instrument=evening.names[column], path=list(evening.paths[leaf]), pnl=totals[at])
            )
    return causes


def _risk(
    level: float, days: list[_Day], pnl: list[float | None], actual: list[float | None] | None
) -> HistoryRisk:
    var, es = ([day.risk[level][at] if level in day.risk else None for day in days] for at in (0, 1))

    def hits(gains: list[float | None]) -> list[bool | None]:
        pairs = zip(gains, var, strict=True)
        return [None if gain is None or limit is None else -gain > limit for gain, limit in pairs]

    hit, actual_hit = hits(pnl), None if actual is None else hits(actual)
    count = max(each[-DAYS:].count(True) for each in (hit, actual_hit or []))
    return HistoryRisk(level=level, var=var, es=es, hit=hit, actual_hit=actual_hit, exceptions=count)


def _hits(risk: HistoryRisk) -> list[list[bool | None]]:
    return [risk.hit] if risk.actual_hit is None else [risk.hit, risk.actual_hit]


def _basel(risk: list[HistoryRisk], dates: list[str]) -> HistoryBasel | None:
    row = next((row for row in risk if row.level == LEVEL), None)
    if row is None or all(hit is None for hits in _hits(row) for hit in hits):
        return None
    counts = basel(np.array([list(map(bool, hits)) for hits in _hits(row)]), dates)
    passes = all(row.exceptions <= _DESK_LIMITS[row.level] for row in risk if row.level in _DESK_LIMITS)
    return HistoryBasel(**counts.model_dump(), desk_passes=passes)


def _early_alarm(risk: list[HistoryRisk]) -> Iterator[Notice]:
    """Basel's zones take 250 days, so a short history stays green through far too many exceptions."""
    for row in risk:
        days = sum(var is not None for var in row.var[-DAYS:])
        if row.level == LEVEL and days < DAYS and bdtrc(row.exceptions - 1, days, 1 - LEVEL) < _UNLIKELY:
            message = (
                f"The 99% VaR was exceeded on {row.exceptions} of {days} days. A right one does that in under "
                f"{_UNLIKELY:.0%} of such spans, whatever the zone says so far. Look into the exceptions."
            )
            yield Notice(code="too_many_exceptions", message=message, severity="serious")


def _notices(days: dict[str, _Day], unmatched: list[str]) -> Iterator[Notice]:
    def some(dates: list[str]) -> str:
        return dates[0] if len(dates) == 1 else f"{len(dates)} dates from {dates[0]} to {dates[-1]}"

    if faulty := [date for date, day in days.items() if day.fault]:
        message = f"There is no P&L for {some(faulty)}, so no hit is counted there. {days[faulty[0]].fault}"
        yield Notice(code="pnl_unknown", message=message, severity="serious")
    uncounted = [date for date, day in days.items() if day.run_id is None]
    if any(LEVEL in day.risk for day in days.values()):
        uncounted = [date for date, day in days.items() if LEVEL not in day.risk]
    if uncounted:
        message = (
            f"No run forecast {some(uncounted)}, so no hit is counted there. A supervisor may count each as an "
            "exception. Run the date before with data.end, this label and the usual levels."
        )
        yield Notice(code="missing_runs", message=message, severity="caution")
    if restated := [date for date, day in days.items() if day.restated]:
        message = (
            f"The price of {quote_names(list(days[restated[-1]].restated))} has changed by over {_RESTATED:.0%} "
            f"since the run before {some(restated)}. The P&L is of the run's quantities at the new prices, which "
            "is right for a correction. If the history was adjusted for a split, run those dates again."
        )
        yield Notice(code="prices_restated", message=message, severity="serious")
    if len(currencies := sorted({day.currency for day in days.values() if day.currency})) > 1:
        message = (
            f"The runs are in {quote_names(currencies)}. Each date is in its own; use one label for each."
        )
        yield Notice(code="mixed_currencies", message=message, severity="serious")
    if unmatched:
        message = f"The actual P&L for {some(unmatched)} is not used: the history has no such date. Check it."
        yield Notice(code="unmatched_actual_pnl", message=message, severity="caution")
