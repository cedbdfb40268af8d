"""The columns of a run's data as instruments: what each is, its price on a date, and its changes."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tailcast.errors import InputError, Location, quote_names
from tailcast.numerics.arrays import Bools, Floats, Ints
from tailcast.series.sample import Convention
from tailcast.series.selection import chosen_columns, convention_of, invalid_values, returns_of, row_span
from tailcast.series.table import Table
from tailcast.specs.data import Data
from tailcast.specs.runs import Instrument

#: In place of a column's position.
NONE = -1
_DATA = ("data",)
_PLAIN = Instrument()


@dataclass(frozen=True, eq=False)
class Market:
    """A mask or a vector has one value for each column. A close is the position of a row, at its end."""

    #: Every row, since a stress window may lie anywhere. An instrument that is only a proxy's has no values.
    table: Table
    convention: Convention
    #: The rows from `data.start` to `data.end`.
    span: range
    instruments: Mapping[str, Instrument]

    @classmethod
    def of(cls, table: Table, data: Data, instruments: Mapping[str, Instrument]) -> Self:
        convention, rows = convention_of(table, data, _DATA), row_span(table, data, _DATA)
        known, matrix, columns = set(table.columns), table.matrix, table.columns
        if data.columns:
            matrix, columns = matrix[:, chosen_columns(table, data, _DATA)], tuple(data.columns)
        unlisted = [name for name in instruments if name not in known]
        for name in unlisted:
            # Ignoring a misspelt name would price the real instrument without its currency or multiplier.
            if instruments[name].proxy is None:
                message = (
                    f"instruments: {_no_column(name, table.columns)} Or leave it out, or give it a proxy."
                )
                raise InputError("unknown_instrument", message, ("instruments", name))
        if unlisted:
            matrix = np.hstack([matrix, np.full((len(matrix), len(unlisted)), np.nan)])
        chosen = Table(table.values, (*columns, *unlisted), matrix, table.dates)
        return cls(chosen, convention, range(len(matrix))[rows], instruments)

    @property
    def names(self) -> tuple[str, ...]:
        return self.table.columns

    @property
    def has_prices(self) -> bool:
        return self.table.values == "prices"

    @property
    def in_price_differences(self) -> bool:
        return self.has_prices and self.convention.return_type == "additive"

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names)}

    @cached_property
    def seen(self) -> Bools:
        """(rows, columns): whether there is a value."""
        return ~np.isnan(self.table.matrix)

    @cached_property
    def _described(self) -> list[Instrument]:
        return [self.instruments.get(name, _PLAIN) for name in self.names]

    @cached_property
    def assets(self) -> Bools:
        return np.array([instrument.kind == "asset" for instrument in self._described])

    @cached_property
    def rates(self) -> Bools:
        return np.array([instrument.kind == "rate" for instrument in self._described])

    @cached_property
    def multipliers(self) -> Floats:
        return np.array([instrument.multiplier for instrument in self._described])

    @cached_property
    def fx(self) -> Ints:
        return np.array([self.index.get(instrument.fx or "", NONE) for instrument in self._described])

    @cached_property
    def proxies(self) -> Ints:
        found = np.array([self.index.get(instrument.proxy or "", NONE) for instrument in self._described])
        alike = (self.rates == self.rates[found]) & (self.rates | (not self.in_price_differences))
        return np.where(alike, found, NONE)

    def date(self, row: int) -> str | None:
        return self.table.dates[row] if self.table.dates else None

    def name_row(self, row: int) -> str:
        return self.table.name_row(row)

    def quote(self, mask: Bools) -> str:
        return quote_names([self.names[column] for column in np.flatnonzero(mask)])

    def column(self, name: str, subject: str, loc: Location) -> int:
        if name not in self.index:
            raise InputError("unknown_instrument", f"{subject}: {_no_column(name, self.names)}", loc)
        return self.index[name]

    def check_terms(self, name: str, subject: str) -> None:
        """Of an instrument that `subject` holds. Those of one that is not held may be anything."""
        instrument = self.instruments.get(name, _PLAIN)
        for term, other, is_rate in (
            ("fx", instrument.fx, False),
            ("proxy", instrument.proxy, instrument.kind == "rate"),
        ):
            if other is None:
                continue
            loc, about = ("instruments", name, term), f"{subject} holds {name!r}, whose {term} is {other!r}"
            if other not in self.index:
                raise InputError("unknown_column", f"{about}, but {_no_column(other, self.names)}", loc)
            if other == name or self.rates[self.index[other]] != is_rate:
                wanted = "a rate" if is_rate else "a price"
                raise InputError(
                    "invalid_instrument", f"{about}. Name another column, which is {wanted}.", loc
                )
            if term == "proxy" and self.in_price_differences and not is_rate:
                cure = "One price's differences are not another's: use return_type simple or log."
                raise InputError("invalid_instrument", f"{about}. {cure}", loc)

    def with_currencies(self, held: Bools) -> Bools:
        """The columns whose changes move these instruments."""
        moving = held.copy()
        moving[self.fx[held & (self.fx != NONE)]] = True
        return moving

    def with_proxies(self, columns: Bools) -> Bools:
        both = columns.copy()
        both[self.proxies[columns & (self.proxies != NONE)]] = True
        return both

    def calendar(self, needed: Bools, periods: int) -> Ints:
        """The closes in the span at which a needed column has a value, so that no other adds or ends a day.

        If those give fewer than `periods` changes, earlier ones are added, for history to be filled in.
        """
        seen = self.seen[self.span.start : self.span.stop]
        rows = np.flatnonzero((seen[:, self.with_proxies(needed)] if needed.any() else seen).any(axis=1))
        if not rows.size:
            raise InputError(
                "history_too_short",
                f"{self.quote(needed) or 'The data'} has no value up to {self.name_row(self.span[-1])}. Choose "
                "other dates, or name a column to stand in with instruments.NAME.proxy.",
                _DATA,
            )
        if (lacking := periods + self.has_prices - rows.size) > 0:
            rows = np.concatenate([_usual_rows(seen[: rows[0]])[-lacking:], rows])
        return self._closes(rows + self.span.start)

    def usual_calendar(self) -> Ints:
        """The closes, in all the data, at which most of the columns have a value."""
        return self._closes(_usual_rows(self.seen))

    def _closes(self, rows: Ints) -> Ints:
        """The first of some returns runs from the close before it."""
        return rows if self.has_prices else np.concatenate([rows[:1] - 1, rows])

    def last_seen(self, close: int) -> Ints:
        """The row of each column's latest value, up to this close; or NONE."""
        rows, absent = np.full(len(self.names), close), ~self.seen[close]
        if absent.any():
            before = self.seen[close::-1, absent]
            rows[absent] = np.where(before.any(axis=0), close - before.argmax(axis=0), NONE)
        return rows

    def prices(self, close: int) -> Floats:
        """Carried forward; NaN before a column's first."""
        rows = self.last_seen(close)
        return np.where(rows == NONE, np.nan, self.table.matrix[rows, np.arange(rows.size)])

    def changes(self, closes: Ints, needed: Bools) -> Floats:
        """(closes − 1, columns), in the data's convention, or differences for a rate.

        A missing value is carried. NaN is before a column's first value, and all through a column that is
        not needed and has an impossible value. One that is needed is refused for that.
        """
        if self.has_prices:
            rows, values = closes, self._carried(closes)
        else:
            rows = np.arange(closes[0] + 1, closes[-1] + 1)
            values = self.table.matrix[rows]
        values[:, self._impossible(values, rows, needed)] = np.nan
        return self._from_prices(values) if self.has_prices else self._from_returns(values, closes)

    def compound(self, changes: Floats, starts: Ints) -> Floats:
        """The change over each run of rows. A run begins at one of `starts` and ends at the next."""
        total = np.add.reduceat(changes, starts)
        if self.convention.return_type == "simple":
            one, several = self.convention.one, np.diff(starts, append=len(changes)) > 1
            grown = one * (np.multiply.reduceat(1.0 + changes * ~self.rates / one, starts) - 1.0)
            total = np.where(self.rates | ~several[:, None], total, grown)
        return total

    def relative(self, changes: Floats, columns: Ints, close: int) -> Floats:
        """In place, from (columns, scenarios) in the data's convention to simple returns as decimals.

        A rate's differences stay as they are. Differences of prices are relative to the price at `close`.
        """
        priced = ~self.rates[columns, None]
        if self.in_price_differences:
            prices = self.prices(close)[columns, None]
            np.divide(changes, prices, out=changes, where=priced & (np.abs(prices) > 0.0))
        elif self.convention.one != 1.0:
            np.divide(changes, self.convention.one, out=changes, where=priced)
        if self.convention.return_type == "log":
            with np.errstate(over="ignore"):
                np.expm1(changes, out=changes, where=priced)
        return changes

    def _carried(self, closes: Ints) -> Floats:
        values = self.table.matrix[closes]
        if (gappy := np.flatnonzero(np.isnan(values).any(axis=0))).size:
            stop = closes[-1] + 1
            rows = np.arange(stop, dtype=np.int32)[:, None]
            latest = np.maximum.accumulate(rows * self.seen[:stop, gappy], axis=0)[closes]
            values[:, gappy] = self.table.matrix[latest, gappy]
        return values

    def _impossible(self, values: Floats, rows: Ints, needed: Bools) -> list[int]:
        """The rules and the refusals are those of `returns_of`. Only a doubtful column is put to it."""
        extremes = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
        doubtful = np.flatnonzero(
            invalid_values(replace(self.table, matrix=extremes), self.convention).any(axis=0)
        )
        found = []
        dates = tuple(map(self.name_row, rows.tolist())) if doubtful.size else None
        for column in doubtful.tolist():
            alone = replace(
                self.table, columns=(self.names[column],), matrix=values[:, [column]], dates=dates
            )
            try:
                returns_of(alone, Convention() if self.rates[column] else self.convention, _DATA)
            except InputError as error:
                if needed[column]:
                    cure = "" if self.rates[column] else " If it is a rate, give it that kind in instruments."
                    raise InputError(error.code, error.message + cure, error.loc) from None
                found.append(column)
        return found

    def _from_prices(self, prices: Floats) -> Floats:
        if self.convention.return_type == "additive":
            return np.diff(prices, axis=0)
        # A rate may be 0 or less. Its ratios are overwritten.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            changes = prices[1:] / prices[:-1]
            if self.convention.return_type == "log":
                np.log(changes, out=changes)
            else:
                changes -= 1.0
            changes *= self.convention.one
        changes[:, self.rates] = np.diff(prices[:, self.rates], axis=0)
        return changes

    def _from_returns(self, returns: Floats, closes: Ints) -> Floats:
        absent = np.isnan(returns)
        if not absent.any() and len(returns) == closes.size - 1:
            return returns
        earlier = self.seen[: closes[0] + 1].any(axis=0)
        impossible = absent.all(axis=0) & self.seen[closes[0] + 1 : closes[-1] + 1].any(axis=0)
        begun = (np.logical_or.accumulate(~absent, axis=0) | earlier) & ~impossible
        returns[absent] = 0.0
        changes = self.compound(returns, closes[:-1] - closes[0])
        changes[~begun[closes[1:] - closes[0] - 1]] = np.nan
        return changes

    def lend(self, changes: Floats) -> Ints:
        """In place, gives each column its proxy's changes where it has none. Counts them by column."""
        borrowers, counts = np.flatnonzero(self.proxies != NONE), np.zeros(len(self.names), dtype=np.int64)
        own, lent = changes[:, borrowers], changes[:, self.proxies[borrowers]]
        changes[:, borrowers] = np.where(np.isnan(own), lent, own)
        counts[borrowers] = (np.isnan(own) & ~np.isnan(lent)).sum(axis=0)
        return counts


def _usual_rows(seen: Bools) -> Ints:
    """Those with a value for at least half of the columns that have begun and not ended."""
    alive = np.logical_or.accumulate(seen, axis=0) & np.logical_or.accumulate(seen[::-1], axis=0)[::-1]
    return np.flatnonzero(2 * seen.sum(axis=1) >= np.maximum(alive.sum(axis=1), 1))


def _no_column(name: str, columns: tuple[str, ...]) -> str:
    by_folded = {column.casefold(): column for column in columns}
    near = [by_folded[found] for found in difflib.get_close_matches(name.casefold(), by_folded, cutoff=0.5)]
    cure = f"The nearest are {quote_names(near)}" if near else f"It has {quote_names(columns)}"
    return f"the data has no column {quote_names([name])}. {cure}. Correct the name, or add the column."
