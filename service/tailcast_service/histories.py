"""A caller's history, read from the store and worked out. All of these block."""

import functools
from collections.abc import Iterator, Sequence
from itertools import pairwise

from tailcast.books.book import GroupPath
from tailcast.errors import InputError, quote_names
from tailcast.history.evening import Evening
from tailcast.history.ledger import Kept, history
from tailcast.operations.problems import missing
from tailcast.series.dates import first_row_from, increasing_dates, rows_up_to
from tailcast.series.table import Table
from tailcast.specs.data import Data
from tailcast.specs.history import ActualPnlRequest, History, HistoryQuery
from tailcast_service.context import Caller
from tailcast_store import history as stored
from tailcast_store.database import AnyRow

_DAYS_AT_ONCE = 50


def read(caller: Caller, query: HistoryQuery) -> History:
    days, group = _days(caller, query.label), tuple(step or None for step in query.group)
    _require_groups(caller, query.label, days, {group: ("query", "group")})
    dates = [day.as_of for day in days]
    # A date's forecast was made on the one before, and it takes the next run's date to see what is missing.
    first = max(first_row_from(dates, query.start, ("query", "start")) - 1, 0) if query.start else 0
    stop = rows_up_to(dates, query.end, ("query", "end")) if query.end else len(dates)
    following = dict(pairwise(dates))
    kept = (
        Kept(row.run_id, Evening.from_bytes(row.content), following.get(row.as_of))
        for row in _contents(caller, query.label, dates[first:stop])
    )
    # The data that reaches furthest is the newest; of those that reach as far, the one that was used last.
    by_age = sorted(days, key=lambda day: (day.data_through, day.sent_at), reverse=True)
    newest_first, workspace = list(dict.fromkeys(day.dataset_id for day in by_age)), caller.workspace()
    table = functools.lru_cache(maxsize=2)(lambda id: workspace.table(Data(dataset_id=id)))

    def tables(as_of: str) -> Iterator[Table]:
        """After the newest, those of the next runs, for a date or a column that it has dropped."""
        later = [day.dataset_id for day in days[dates.index(as_of) :][:3]]
        return map(table, dict.fromkeys([newest_first[0], *sorted(later, key=newest_first.index)]))

    def is_wanted(date: str) -> bool:
        before = query.start and first_row_from([date], query.start, ("query", "start"))
        return not before and not (query.end and not rows_up_to([date], query.end, ("query", "end")))

    with caller.database.read() as connection:
        actual = stored.actual_pnl(connection, owner=caller.owner, label=query.label, group=group)
    return history(query.label, group, kept, tables, actual, is_wanted)


def add_actual_pnl(caller: Caller, label: str, request: ActualPnlRequest) -> None:
    gains: dict[tuple[str, Sequence[str | None]], float | None] = {}
    groups: dict[GroupPath, tuple[str | int, ...]] = {}
    for number, entry in enumerate(request.actual_pnl):
        loc = ("actual_pnl", number)
        try:
            key = increasing_dates([entry.date], ())[0], tuple(entry.group)
        except InputError as error:
            raise InputError(error.code, error.message, (*loc, "date")) from None
        if key in gains:
            message = f"actual_pnl[{number}] is the second for its group on {key[0]}. Send their sum once."
            raise InputError("duplicate_date", message, loc)
        gains[key] = entry.pnl
        groups.setdefault(key[1], (*loc, "group"))
    _require_groups(caller, label, _days(caller, label), groups)
    with caller.database.write() as connection:
        stored.set_actual_pnl(connection, owner=caller.owner, label=label, gains=gains)


def remove(caller: Caller, label: str) -> None:
    with caller.database.write() as connection:
        if not stored.remove(connection, owner=caller.owner, label=label):
            raise _no_history(label)


def _days(caller: Caller, label: str) -> Sequence[AnyRow]:
    with caller.database.read() as connection:
        days = stored.days(connection, owner=caller.owner, label=label)
    if not days:
        raise _no_history(label)
    return days


def _contents(caller: Caller, label: str, dates: list[str]) -> Iterator[AnyRow]:
    for at in range(0, len(dates), _DAYS_AT_ONCE):
        some = dates[at : at + _DAYS_AT_ONCE]
        with caller.database.read() as connection:
            rows = stored.contents(
                connection, owner=caller.owner, label=label, first=min(some), last=max(some)
            )
        yield from rows


def _require_groups(
    caller: Caller, label: str, days: Sequence[AnyRow], groups: dict[GroupPath, tuple[str | int, ...]]
) -> None:
    """A misspelt group must not pass for one that held nothing."""
    known: dict[GroupPath, None] = {(): None}
    rows = _contents(caller, label, [day.as_of for day in reversed(days)])
    while groups.keys() - known.keys() and (row := next(rows, None)):
        known |= dict.fromkeys(Evening.from_bytes(row.content).paths)
    for group, loc in groups.items():
        if group not in known:
            names = [" / ".join(step or "" for step in path) for path in (group, *known) if path]
            others = f"They have {quote_names(names[1:])}" if names[1:] else "They have no group_by"
            raise missing(f"No run with this label has the group {quote_names(names[:1])}. {others}.", loc)


def _no_history(label: str) -> Exception:
    message = (
        f"You have no history with the label {quote_names([label])}. It begins with a run on dated data."
    )
    return missing(message, ("query", "label"))
