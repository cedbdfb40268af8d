"""Tables with one row for each date and symbol, as databases export them."""

import numpy as np

from tailcast.errors import quote_names
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import SYMBOL_WORDS, is_one_of
from tailcast.files.context import Context, refusal, shown
from tailcast.files.layout.header import as_name, distinct_names
from tailcast.files.layout.sheet import Sheet
from tailcast.files.meaning.date_order import Dates
from tailcast.files.meaning.joining import Part


def symbol_column(sheet: Sheet) -> int | None:
    """The column that names each row's asset, if the table has several assets on one date."""
    keys = set(sheet.dated_by)
    key = keys.pop()
    if keys or key is None:
        return None
    for index, kind in enumerate(sheet.kinds):
        if kind in (Kind.TEXT, Kind.NUMBER) and is_one_of(sheet.header.label(index), SYMBOL_WORDS):
            symbols, dates = sheet.cells(index), sheet.cells(key)
            is_code = kind == Kind.TEXT or all(symbol.isalnum() for symbol in symbols)
            pairs = len(set(zip(symbols, dates, strict=True)))
            if is_code and pairs > len(set(dates)) and 2 * len(set(symbols)) <= len(symbols):
                return index
    return None


def unstack(sheet: Sheet, part: Part, column: int, wanted: list[str], context: Context) -> list[Part]:
    """One series for each symbol, or for each of those that are wanted."""
    label = sheet.header.label(column)
    if len(part.names) > 1:
        raise refusal(
            "ambiguous_columns",
            f"The table has a row for each date and {shown(label)}, so it can give only one of "
            f"{quote_names(part.names)}. Choose with columns=NAME.",
            "columns",
        )
    positions: dict[str, list[int]] = {}
    for position, symbol in enumerate(sheet.grid.columns[column].texts(part.rows)):
        positions.setdefault(symbol, []).append(position)
    if "" in positions:
        where = sheet.grid.name_row(part.rows[positions[""][0]])
        raise refusal("malformed_row", f"There is no {shown(label)} in {where}. Fill it in.")
    context.check_columns(len(wanted or positions))
    names = distinct_names([as_name(symbol) or "unnamed" for symbol in positions])
    by_name = dict(zip(names, positions.values(), strict=True))
    for name in wanted:
        if name not in by_name:
            raise refusal(
                "unknown_column",
                f"There is no column or symbol {shown(name)}. Set columns=NAME to some of "
                f"{quote_names(names)}.",
                "columns",
            )
    context.note(f"Made one series of {shown(part.names[0])} for each {shown(label)}.")
    chosen = ((name, np.array(by_name[name])) for name in dict.fromkeys(wanted or names))
    return [
        Part([name], part.matrix[at], Dates(part.dates.moments[at], part.dates.resolution), part.rows[at])
        for name, at in chosen
    ]
