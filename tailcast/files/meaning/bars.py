"""The highs and lows that a table of quotes has beside each close that was taken."""

from typing import NamedTuple

import numpy as np

from tailcast.errors import InputError
from tailcast.files.cells.numbers import read_numbers
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import PRICE_ROLES, Role, is_adjusted, is_low, own_words
from tailcast.files.context import Context
from tailcast.files.layout.sheet import Sheet
from tailcast.files.meaning.evidence import bars
from tailcast.files.meaning.selection import Selection
from tailcast.numerics.arrays import Floats

#: Without a header, more columns than this are no table of one asset's quotes.
_MOST_UNHEADED = 8


class _Columns(NamedTuple):
    high: int
    low: int
    #: The close that is adjusted as they are.
    close: int


def highs_and_lows(sheet: Sheet, chosen: Selection, context: Context) -> dict[int, Floats]:
    """By the column of each close, (2, rows of the body), adjusted as that close is.

    They are a bonus, so whatever is wrong with them never refuses a file.
    """

    def read(column: int) -> Floats:
        if column in chosen.numbers:
            return chosen.numbers[column].values
        try:
            return read_numbers(sheet.grid, column, sheet.body, "", context).values
        except InputError:
            return np.full(len(sheet.body), np.nan)

    numeric = [at for at, kind in enumerate(sheet.kinds) if kind == Kind.NUMBER]
    if chosen.values != "prices" or len(numeric) < len(chosen.numbers) + 2:
        return {}
    found = _by_header(sheet, numeric, list(chosen.numbers))
    if not sheet.header.rows and len(chosen.numbers) == 1 and len(numeric) <= _MOST_UNHEADED:
        for bar in bars(np.column_stack([read(at) for at in numeric])):
            inner = {numeric[at] for at in bar.inner} & chosen.numbers.keys()
            found |= {at: _Columns(numeric[bar.high], numeric[bar.low], at) for at in inner}
    adjusted = {}
    for column, (high, low, close) in found.items():
        with np.errstate(all="ignore"):
            ends = np.array([read(high), read(low)]) * (
                1.0 if close == column else read(column) / read(close)
            )
        if (known := np.isfinite(ends).all(axis=0)).any():
            adjusted[column] = np.where(known, ends, np.nan)
    return adjusted


def _by_header(sheet: Sheet, numeric: list[int], closes: list[int]) -> dict[int, _Columns]:
    header = sheet.header
    quotes: dict[tuple[int | None, tuple[str, ...]], list[int]] = {}
    for at in numeric:
        quotes.setdefault((sheet.dated_by[at], own_words(" ".join(header.labels(at)))), []).append(at)
    groups = list(quotes.values())
    if len(closes) == 1 and sum(header.role(at) == Role.HIGH for at in numeric) == 1:
        groups = [numeric]  # One asset, whatever else its labels say.
    found = {}
    for group in groups:
        taken = [at for at in group if at in closes and header.role(at) in PRICE_ROLES]
        if len(taken) != 1:
            continue
        (column,) = taken
        for adjusted in (is_adjusted(header.role_label(column)), False):
            alike = [at for at in group if is_adjusted(header.role_label(at)) == adjusted]
            highs = [at for at in alike if header.role(at) == Role.HIGH]
            lows = [at for at in alike if is_low(header.role_label(at))]
            if len(highs) == len(lows) == 1:
                raw = (at for at in alike if header.role(at) in PRICE_ROLES)
                found[column] = _Columns(highs[0], lows[0], column if column in alike else next(raw, column))
                break
    return found
