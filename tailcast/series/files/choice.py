"""Chooses the columns to read, and tells from the header whether they are prices or returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailcast.errors import quote_names
from tailcast.numerics.arrays import Ints
from tailcast.series.files.context import Context, refusal, shown
from tailcast.series.files.grid import Grid
from tailcast.series.files.header import Header, as_key, numbered
from tailcast.series.files.shapes import Kind
from tailcast.series.files.vocabulary import (
    INDEX_WORDS,
    PRICE_ROLES,
    TIME_WORDS,
    Role,
    fold,
    is_bare,
    is_date_label,
    is_one_of,
)
from tailcast.specs.data import Values

_ROLE_NAMES = {
    Role.ADJUSTED: "adjusted close",
    Role.CLOSE: "close",
    Role.PRICE: "price",
    Role.RETURN: "return",
}
_BESIDE_A_CLOSE = (Role.HIGH, Role.QUOTE, Role.OTHER)


@dataclass(frozen=True)
class Sheet:
    """A grid whose layout is known."""

    grid: Grid
    kinds: list[Kind]
    header: Header
    body: Ints
    #: The column of dates that each column goes with.
    dated_by: list[int | None]

    def names(self, columns: list[int], asked: Sequence[str] = ()) -> list[str]:
        return self.header.names(columns, [self.dated_by[at] for at in columns], set(map(as_key, asked)))

    def cells(self, column: int, most: int | None = None) -> list[str]:
        return self.grid.columns[column].texts(self.body[:most])


def pair_with_dates(kinds: list[Kind], header: Header) -> list[int | None]:
    """Each series goes with the dates on its left, or on its right if every series has them there."""
    used = [index for index, kind in enumerate(kinds) if kind in (Kind.DATE, Kind.NUMBER)]
    dates = [index for index in used if kinds[index] == Kind.DATE]
    named = [index for index in dates if is_date_label(header.label(index))]
    if named:  # Then an `Expiry` is not the date of its row.
        dates = [index for index in dates if index in named or not header.label(index)]
    if not dates:
        return [None] * len(kinds)
    on_the_right = len(dates) > 1 and used[0] < dates[0] and used[-1] == dates[-1]
    paired: list[int | None] = [None] * len(kinds)
    current, has_series = dates[-1 if on_the_right else 0], False
    for index in sorted(range(len(kinds)), reverse=on_the_right):
        if index in dates and has_series:
            current, has_series = index, False
        passed = index < current if on_the_right else index > current
        has_series = has_series or (passed and kinds[index] == Kind.NUMBER)
        paired[index] = current
    return paired


def series_columns(sheet: Sheet) -> list[int]:
    """The columns of numbers, but for row numbers and those that a header leaves without a label."""
    header = sheet.header
    numeric = [index for index, kind in enumerate(sheet.kinds) if kind == Kind.NUMBER]
    series = [index for index in numeric if not _is_index(sheet, index, index == numeric[0])] or numeric[-1:]
    series = [index for index in series if header.label(index)] or series
    # A close that is all text is a fault to report, not a column to pass over.
    text = [index for index, kind in enumerate(sheet.kinds) if kind == Kind.TEXT]
    return sorted(series + [index for index in text if header.role(index) in PRICE_ROLES[:2]])


def choose_columns(sheet: Sheet, series: list[int], wanted: list[str] | None, context: Context) -> list[int]:
    if wanted:
        chosen = [column for name in wanted for column in _named(sheet, series, name, context)]
        return list(dict.fromkeys(chosen))
    chosen = _best(sheet, series, context)
    if len(chosen) == len(series):
        _check_not_quotes(sheet, series)
    unread = [
        sheet.header.label(index) or numbered(index)
        for index, kind in enumerate(sheet.kinds)
        if index not in chosen and kind not in (Kind.DATE, Kind.TIME) and (kind or sheet.header.label(index))
    ]
    if unread:
        context.note(f"Left out {quote_names(list(dict.fromkeys(unread)))}.")
    return chosen


def split_names(sheet: Sheet, wanted: list[str] | None) -> list[str] | None:
    """Commas separate names, unless a column has them in its name."""
    if wanted is None:
        return None
    labels = {as_key(label) for row in sheet.header.rows for label in row}
    parts = ([name] if as_key(name) in labels else name.split(",") for name in wanted)
    return [part.strip() for names in parts for part in names if part.strip()] or wanted


def matching(sheet: Sheet, series: list[int], name: str) -> list[int]:
    header, names = sheet.header, sheet.names(series)
    if name in names:
        return [series[names.index(name)]]
    key, every = as_key(name), range(len(sheet.kinds))
    usable = [index for index in every if sheet.kinds[index] != Kind.DATE]
    found = [index for index, given in zip(series, names, strict=True) if as_key(given) == key]
    found = found or [index for index in usable if key in map(as_key, header.labels(index))]
    return found or [index for index in usable if numbered(index) == key]


def settle_values(sheet: Sheet, columns: list[int], context: Context) -> Values:
    if context.options.values:
        return context.options.values
    roles = {sheet.header.role(column) for column in columns}
    has_close = any(sheet.header.role(column) in PRICE_ROLES for column in range(len(sheet.kinds)))
    if has_close:  # Elsewhere, LOW and OPEN may be tickers.
        roles = {Role.PRICE if role in (Role.HIGH, Role.QUOTE) else role for role in roles}
    if roles <= set(PRICE_ROLES) or roles == {Role.RETURN}:
        values: Values = "returns" if roles == {Role.RETURN} else "prices"
        context.note(f"By the header, these are {values}.")
        return values
    names = sheet.names(columns)
    first = sheet.body[0]
    raise refusal(
        "values_required",
        f"The header does not say whether {quote_names(names)} (from {sheet.grid.name_row(first)}) "
        f"{'holds' if len(names) == 1 else 'hold'} prices or returns. Set values=prices or values=returns.",
        "values",
    )


def _named(sheet: Sheet, series: list[int], name: str, context: Context) -> list[int]:
    found = matching(sheet, series, name)
    if not found:
        raise refusal(
            "unknown_column",
            f"There is no column {shown(name)}. Set columns=NAME to some of "
            f"{quote_names(sheet.names(series), 20)}.",
            "columns",
        )
    return found if len(found) == 1 else _best(sheet, found, context)


def _best(sheet: Sheet, series: list[int], context: Context) -> list[int]:
    """From a table of quotes, the best price that it has; from any other, every series."""
    header = sheet.header
    roles = {column: header.role(column) for column in series}
    order = (
        (Role.RETURN, *PRICE_ROLES) if context.options.values == "returns" else (*PRICE_ROLES, Role.RETURN)
    )
    best = next((role for role in order if role in roles.values()), None)
    chosen = [column for column in series if roles[column] == best]
    if best is None or len(chosen) == len(series):
        return series
    others = [roles[column] for column in series if column not in chosen]
    is_quote_table = all(others) or Role.HIGH in others
    if not is_quote_table and not all(is_bare(header.role_label(column)) for column in chosen):
        return [column for column in series if roles[column] != Role.OTHER]
    if best == Role.RETURN and context.options.values == "prices":
        return [column for column in series if column not in chosen]
    if len(chosen) > 1 and others.count(Role.HIGH) == 1:
        raise _choose_one(sheet, chosen, f"each of {quote_names(sheet.names(chosen))} may be the close")
    context.note(f"Took the {_ROLE_NAMES[best]}: {quote_names(sheet.names(chosen))}.")
    return chosen


def _check_not_quotes(sheet: Sheet, series: list[int]) -> None:
    """The open, high and low of one asset must not become a portfolio of three."""
    header = sheet.header
    beside = sum(header.role(at) in _BESIDE_A_CLOSE and is_bare(header.role_label(at)) for at in series)
    by_labels = beside > 1 and beside >= len(series) - 2
    if by_labels or (4 <= len(series) <= 7 and _lie_within_a_range(sheet, series[:4])):
        raise _choose_one(sheet, series, f"none of {quote_names(sheet.names(series))} is headed as the close")


def _lie_within_a_range(sheet: Sheet, four: list[int]) -> bool:
    """Whether one is always the highest and one the lowest, close together, while the others cross."""
    samples = [sheet.cells(column, 200) for column in four]
    try:
        prices = np.array([[float(cell.replace(",", ".")) for cell in cells] for cells in samples])
    except ValueError:
        return False
    low, one, two, high = prices[np.argsort(prices.sum(axis=1))]
    within = (low > 0) & (low <= np.minimum(one, two)) & (np.maximum(one, two) <= high) & (high < 1.5 * low)
    return len(low) >= 10 and bool(within.mean() > 0.95 and 0.2 < (one > two).mean() < 0.8)


def _choose_one(sheet: Sheet, columns: list[int], fault: str) -> Exception:
    return refusal(
        "ambiguous_columns",
        f"The table from {sheet.grid.name_row(sheet.body[0])} looks like the quotes of one asset, but "
        f"{fault}. Choose with columns=NAME.",
        "columns",
    )


def _is_index(sheet: Sheet, column: int, is_first: bool) -> bool:
    """Whole numbers that count rows or tell the time."""
    cells = [cell for cell in sheet.cells(column, 1000) if cell]
    label = sheet.header.label(column)
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 20 for cell in cells):
        return False
    if is_date_label(label) or is_one_of(label, TIME_WORDS):
        return True
    numbers = np.array(list(map(float, cells)))
    steps = set(np.diff(numbers).tolist())
    counts = steps in ({1}, {-1})
    if label == "#" or is_one_of(label, INDEX_WORDS):
        return counts or fold(label).startswith(("unnamed", "id"))
    if label:
        return is_first and counts and len(cells) >= 20 and numbers.min() <= 1
    return is_first and (bool(sheet.header.rows) or (counts and (numbers.min() <= 1 or len(cells) >= 20)))
