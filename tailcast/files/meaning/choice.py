"""Chooses the columns to read, and tells from the header whether they are prices or returns."""

from tailcast.errors import quote_names
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import (
    PRICE_ROLES,
    Role,
    is_bare,
)
from tailcast.files.context import Context, refusal, shown
from tailcast.files.layout.header import as_key, numbered
from tailcast.files.layout.sheet import Sheet
from tailcast.specs.data import Values

_ROLE_NAMES = {
    Role.ADJUSTED: "adjusted close",
    Role.CLOSE: "close",
    Role.PRICE: "price",
    Role.RETURN: "return",
}
#: For `columns`.
EVERY = "*"
_BESIDE_A_CLOSE = (Role.HIGH, Role.QUOTE, Role.OTHER)


def choose_columns(sheet: Sheet, series: list[int], wanted: list[str], context: Context) -> list[int]:
    """Those that are wanted; else those that the header leaves possible."""
    if wanted == [EVERY]:
        return series
    chosen = [column for name in wanted for column in _named(sheet, series, name, context)]
    return list(dict.fromkeys(chosen)) or _best(sheet, series, context)


def account_for(sheet: Sheet, series: list[int], chosen: list[int], context: Context) -> None:
    """Where nobody named the columns: a last look at their header, and a note of the others."""
    _check_one_close(sheet, series, chosen)
    if len(chosen) == len(series):
        _check_not_quotes(sheet, series)
        _warn_of_lost_series(sheet, series, context)
    roles = {sheet.header.role(column) for column in chosen}
    if len(chosen) < len(series) and len(roles) == 1 and (name := _ROLE_NAMES.get(roles.pop() or Role.OTHER)):
        context.note(f"Took the {name}: {quote_names(sheet.names(chosen))}.")
    taken = set(chosen)
    unread = [
        sheet.header.label(index) or numbered(index)
        for index, kind in enumerate(sheet.kinds)
        if index not in taken and kind not in (Kind.DATE, Kind.TIME) and (kind or sheet.header.label(index))
    ]
    if unread:
        context.note(f"Left out {quote_names(list(dict.fromkeys(unread)))}.")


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
        ("prices", "returns"),
    )


def _named(sheet: Sheet, series: list[int], name: str, context: Context) -> list[int]:
    found = matching(sheet, series, name)
    if not found:
        raise refusal(
            "unknown_column",
            f"There is no column {shown(name)}. Set columns=NAME to some of "
            f"{quote_names(sheet.names(series), 20)}.",
            "columns",
            sheet.names(series),
        )
    best = found if len(found) == 1 else _best(sheet, found, context)
    _check_one_close(sheet, found, best)
    return best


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
    others = [role for role in roles.values() if role != best]
    is_quote_table = all(others) or Role.HIGH in others
    if not is_quote_table and not all(is_bare(header.role_label(column)) for column in chosen):
        return [column for column in series if roles[column] != Role.OTHER]
    if best == Role.RETURN and context.options.values == "prices":
        return [column for column in series if column not in chosen]
    return chosen


def _check_one_close(sheet: Sheet, series: list[int], chosen: list[int]) -> None:
    highs = [column for column in series if sheet.header.role(column) == Role.HIGH and column not in chosen]
    if len(chosen) > 1 and len(highs) == 1:
        raise _choose_one(sheet, chosen, f"each of {quote_names(sheet.names(chosen))} may be the close")


def _warn_of_lost_series(sheet: Sheet, series: list[int], context: Context) -> None:
    """Where every column is an asset, one that is passed over changes the portfolio."""
    lost = []
    for index in sorted(set(range(series[0] + 1, len(sheet.kinds))) - set(series)):
        kind, label = sheet.kinds[index], sheet.header.label(index)
        is_empty = kind == Kind.BLANK and label and (len(series) > 1 or not sheet.header.role(series[0]))
        is_unreadable = kind == Kind.TEXT and Kind.NUMBER in sheet.grid.kinds[sheet.body, index]
        if is_empty or is_unreadable or (kind == Kind.NUMBER and not label):
            lost.append(label or numbered(index))
    if lost:
        context.warn(
            "column_left_out",
            f"Left out {quote_names(lost)}, for want of numbers or of a header. If that is a series, correct "
            "it or name it in columns=NAME.",
        )


def _check_not_quotes(sheet: Sheet, series: list[int]) -> None:
    """The open, high and low of one asset must not become a portfolio of three."""
    header = sheet.header
    beside = sum(header.role(at) in _BESIDE_A_CLOSE and is_bare(header.role_label(at)) for at in series)
    if beside > 1 and beside >= len(series) - 2:
        raise _choose_one(sheet, series, f"none of {quote_names(sheet.names(series))} is headed as the close")


def _choose_one(sheet: Sheet, columns: list[int], fault: str) -> Exception:
    return refusal(
        "ambiguous_columns",
        f"The table from {sheet.grid.name_row(sheet.body[0])} looks like the quotes of one asset, but "
        f"{fault}. Choose with columns=NAME.",
        "columns",
        sheet.names(columns),
    )
