"""Which series a sheet gives: by the caller's choice, else by its header and then by its values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.files.cells.numbers import Numbers, read_numbers
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import PRICE_ROLES, Role
from tailcast.files.context import Context, refusal, shown
from tailcast.files.layout.sheet import Sheet
from tailcast.files.meaning import choice
from tailcast.files.meaning.assets import choose_assets
from tailcast.files.meaning.date_order import distinct
from tailcast.files.meaning.dating import Timeline
from tailcast.files.meaning.evidence import LEAST_ROWS, is_like_a_return
from tailcast.files.meaning.panels import Panel, find_panel, wanted_runs
from tailcast.numerics.arrays import Floats, Ints
from tailcast.specs.data import Values


@dataclass(frozen=True)
class Selection:
    values: Values
    #: Both by column of the sheet.
    names: dict[int, str]
    numbers: dict[int, Numbers]
    #: A panel has one column, and these positions in its timeline for each symbol.
    panel: dict[str, Ints] | None


def select(
    sheet: Sheet, timeline: Callable[[int], Timeline], series: list[int], context: Context
) -> Selection:
    key, *other_keys = set(sheet.dated_by)
    shared = None if key is None or other_keys else timeline(key)
    panel = find_panel(sheet, shared, series, context) if shared else None
    series = [column for column in series if not panel or column != panel.column]
    wanted = choice.split_names(sheet, context.options.columns) or []
    fields = [name for name in wanted if not panel or choice.matching(sheet, series, name)]
    columns = choice.choose_columns(sheet, series, fields, context)
    context.check_columns(len(columns))
    numbers = _read(sheet, columns, fields, context)
    values = choice.settle_values(sheet, columns, context)
    if not fields:
        if values == "returns" and len(columns) < len(series) and all(map(_is_level, numbers.values())):
            numbers = _with_the_others(sheet, series, numbers, context)
        if len(numbers) > 1:
            numbers = _assets(sheet, numbers, _in_time(sheet, shared, panel), values, context)
        choice.account_for(sheet, series, list(numbers), context)
    names = dict(zip(numbers, sheet.names(list(numbers), fields), strict=True))
    if not (panel and shared):
        return Selection(values, names, numbers, None)
    if len(names) > 1:
        raise refusal(
            "ambiguous_columns",
            f"The table has a row for each date and {shown(panel.label)}, so it can give only one of "
            f"{quote_names(list(names.values()))}. Choose with columns=NAME.",
            "columns",
            list(names.values()),
        )
    ((column, name),) = names.items()
    context.note(f"Made one series of {shown(name)} for each {shown(panel.label)}.")
    symbols = [symbol for symbol in wanted if symbol not in fields]
    runs = wanted_runs(panel, [symbol for symbol in symbols if symbol != choice.EVERY], context)
    if not symbols:
        runs = _asset_runs(panel, shared, numbers[column].values[shared.kept], values, context)
    return Selection(values, names, numbers, runs)


def _read(sheet: Sheet, columns: list[int], asked: list[str], context: Context) -> dict[int, Numbers]:
    named = zip(columns, sheet.names(columns, asked), strict=True)
    return {column: read_numbers(sheet.grid, column, sheet.body, name, context) for column, name in named}


def _is_level(numbers: Numbers) -> bool:
    return int((~np.isnan(numbers.values)).sum()) >= LEAST_ROWS and not is_like_a_return(numbers.values)


def _with_the_others(
    sheet: Sheet, series: list[int], levels: dict[int, Numbers], context: Context
) -> dict[int, Numbers]:
    """Returns are wanted, and the header gave only prices: the returns are under a name that is not known."""
    others: dict[int, Numbers] = {}
    for column in series:
        if column not in levels and sheet.kinds[column] == Kind.NUMBER:
            try:
                others |= _read(sheet, [column], [], context)
            except InputError:
                continue  # What is not all numbers, such as a volume of 1.2M, is not the returns.
    returns = {column: numbers for column, numbers in others.items() if is_like_a_return(numbers.values)}
    return dict(sorted((levels | returns).items()))


def _in_time(sheet: Sheet, timeline: Timeline | None, panel: Panel | None) -> Ints:
    """Positions in the body, oldest first: of the longest symbol, if there are several."""
    if timeline is None:
        return np.arange(len(sheet.body))
    run = max(panel.runs.values(), key=len) if panel else np.arange(len(timeline.kept))
    return timeline.kept[run[np.argsort(timeline.moments.local[run], kind="stable")]]


def _assets(
    sheet: Sheet, numbers: dict[int, Numbers], order: Ints, values: Values, context: Context
) -> dict[int, Numbers]:
    columns = list(numbers)
    matrix = np.column_stack([numbers[column].values[order] for column in columns])
    roles = PRICE_ROLES if values == "prices" else (Role.RETURN,)
    headed = [sheet.header.role(column) in roles for column in columns]
    kept = choose_assets(matrix, sheet.names(columns), values, headed, context)
    return {columns[at]: numbers[columns[at]] for at in kept}


def _asset_runs(
    panel: Panel, timeline: Timeline, column: Floats, values: Values, context: Context
) -> dict[str, Ints]:
    runs = {name: run for name, run in panel.runs.items() if not np.isnan(column[run]).all()} or panel.runs
    if empty := [name for name in panel.runs if name not in runs]:
        context.warn("column_left_out", f"Left out {quote_names(empty)}, for want of any value.")
    if panel.is_headed or len(runs) < 2:
        return runs
    times = distinct(timeline.moments.local)
    context.check_cells(len(times) * len(runs))
    matrix, names = np.full((len(times), len(runs)), np.nan), list(runs)
    for at, run in enumerate(runs.values()):
        matrix[np.searchsorted(times, timeline.moments.local[run]), at] = column[run]
    kept = choose_assets(matrix, names, values, [False] * len(names), context)
    return {names[at]: runs[names[at]] for at in kept}
