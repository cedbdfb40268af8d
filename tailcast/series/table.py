"""A dataset: named columns of prices or returns, as they were sent."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from tailcast.errors import InputError, Location, quote_names
from tailcast.numerics.arrays import Bools, Floats, floats, pack, unpack
from tailcast.series.dates import increasing_dates
from tailcast.specs.data import InlineData, ReturnType, Unit, Values

#: The name of the column in data sent as a bare list.
ONLY_COLUMN = "series"


@dataclass(frozen=True, eq=False)
class Table:
    values: Values
    columns: tuple[str, ...]
    #: (rows, columns), oldest first; NaN is missing.
    matrix: Floats
    #: Increasing, and all in one of the forms YYYY-MM, YYYY-MM-DD and YYYY-MM-DDTHH:MM:SS[.ffffff].
    dates: tuple[str, ...] | None = None
    #: None where the sender did not say.
    unit: Unit | None = None
    return_type: ReturnType | None = None

    def name_row(self, row: int) -> str:
        return (self.dates and self.dates[row]) or f"position {row}"

    def rows(self, start: int, stop: int | None) -> "Table":
        return replace(self, matrix=self.matrix[start:stop], dates=self.dates and self.dates[start:stop])

    def with_columns(self, chosen: Bools) -> "Table":
        if chosen.all():
            return self
        columns = tuple(compress(self.columns, chosen.tolist()))
        return replace(self, columns=columns, matrix=floats(self.matrix[:, chosen]))

    def to_bytes(self) -> bytes:
        """The stored form. Equal tables give equal bytes, so it also serves as the content to hash."""
        meta = {
            "format": 1,
            "values": self.values,
            "columns": self.columns,
            "dates": self.dates,
            "unit": self.unit,
            "return_type": self.return_type,
        }
        return pack(meta, {"matrix": self.matrix})

    @classmethod
    def from_bytes(cls, blob: bytes) -> "Table":
        meta, arrays = unpack(blob)
        dates = None if meta["dates"] is None else tuple(meta["dates"])
        return cls(
            meta["values"], tuple(meta["columns"]), arrays["matrix"], dates, meta["unit"], meta["return_type"]
        )


def table_from_inline(
    data: InlineData, loc: Location = ("data",), needed: Collection[str] | None = None
) -> Table:
    """A null return is refused only in the `needed` columns; by default, in all."""
    values: Values = "returns" if data.returns is not None else "prices"
    sent = data.returns if data.returns is not None else data.prices
    named = sent if isinstance(sent, dict) else {ONLY_COLUMN: sent or []}
    rows = max(map(len, named.values()), default=0)
    if rows == 0:
        raise InputError("too_few_observations", f"There are no {values}. Send some.", (*loc, values))
    if short := [name for name, column in named.items() if len(column) < rows]:
        longest = max(named, key=lambda name: len(named[name]))
        raise InputError(
            "length_mismatch",
            f"Column {longest!r} has {rows} values, but {quote_names(short)} fewer. Send columns of one "
            "length, with null where a value is missing.",
            (*loc, values, short[0]),
        )
    matrix = np.ascontiguousarray(np.array(list(named.values()), dtype=np.float64).T)
    nulls = np.isnan(matrix) & np.array(
        [needed is None or len(named) == 1 or name in needed for name in named]
    )
    if values == "returns" and data.missing == "error" and nulls.any():
        row, column = np.argwhere(nulls)[0].tolist()
        where = (list(named)[column], row) if isinstance(sent, dict) else (row,)
        raise InputError(
            "missing_value",
            f'The return at position {row} is null. Fill it in, or send "missing": "drop" to leave out its row, '
            'or "carry" to keep it.',
            (*loc, values, *where),
        )
    if data.dates is not None and len(data.dates) != rows:
        raise InputError(
            "length_mismatch",
            f"There are {len(data.dates)} dates for {rows} {values}. Send one date for each row.",
            (*loc, "dates"),
        )
    dates = None if data.dates is None else increasing_dates(data.dates, (*loc, "dates"))
    return Table(values, tuple(named), matrix, dates, data.unit, data.return_type)
