"""A dataset: named columns of prices or returns, as they were sent."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from tailcast.errors import InputError, Location, quote_names
from tailcast.numerics.arrays import Bools, Floats, floats, pack, unpack
from tailcast.series.dates import increasing_dates
from tailcast.specs.data import MEASURES, InlineData, ReturnType, Unit, Values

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
    #: Any of `MEASURES`, each shaped like `matrix`. A high comes with a low, and both only with prices.
    measures: dict[str, Floats] = field(default_factory=dict)

    def name_row(self, row: int) -> str:
        return (self.dates and self.dates[row]) or f"position {row}"

    def rows(self, start: int, stop: int | None) -> "Table":
        measures = {name: values[start:stop] for name, values in self.measures.items()}
        return replace(
            self,
            matrix=self.matrix[start:stop],
            dates=self.dates and self.dates[start:stop],
            measures=measures,
        )

    def with_columns(self, chosen: Bools) -> "Table":
        if chosen.all():
            return self
        columns = tuple(compress(self.columns, chosen.tolist()))
        measures = {name: values[:, chosen] for name, values in self.measures.items()}
        return replace(self, columns=columns, matrix=floats(self.matrix[:, chosen]), measures=measures)

    def to_bytes(self) -> bytes:
        """The stored form. Equal tables give equal bytes, so it also serves as the content to hash."""
        meta = {
            "format": 2 if self.measures else 1,
            "values": self.values,
            "columns": self.columns,
            "dates": self.dates,
            "unit": self.unit,
            "return_type": self.return_type,
        }
        return pack(meta, {"matrix": self.matrix, **dict(sorted(self.measures.items()))})

    @classmethod
    def from_bytes(cls, blob: bytes) -> "Table":
        meta, arrays = unpack(blob)
        dates = None if meta["dates"] is None else tuple(meta["dates"])
        matrix = arrays.pop("matrix")
        return cls(
            meta["values"], tuple(meta["columns"]), matrix, dates, meta["unit"], meta["return_type"], arrays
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
    return Table(
        values,
        tuple(named),
        matrix,
        dates,
        data.unit,
        data.return_type,
        _measures(data, list(named), rows, loc),
    )


def _measures(data: InlineData, columns: list[str], rows: int, loc: Location) -> dict[str, Floats]:
    found = {}
    for measure, sent in data:
        if measure not in MEASURES or sent is None:
            continue
        if isinstance(sent, list) and len(columns) > 1:
            message = (
                f"There are {len(columns)} columns, so {measure} must say whose it is. Send named lists."
            )
            raise InputError("unknown_column", message, (*loc, measure))
        found[measure] = np.full((rows, len(columns)), np.nan)
        for name, values in (sent if isinstance(sent, dict) else {columns[0]: sent}).items():
            where = (*loc, measure, name) if isinstance(sent, dict) else (*loc, measure)
            if name not in columns:
                message = f"{measure} names {name!r}, but the data has only {quote_names(columns)}."
                raise InputError("unknown_column", message, where)
            if len(values) != rows:
                message = f"{measure} has {len(values)} values for {rows} rows. Send one for each, or null."
                raise InputError("length_mismatch", message, where)
            column = found[measure][:, columns.index(name)] = np.array(values, dtype=np.float64)
            if measure not in ("high", "low") and (wrong := (column < 0) | (column > 1e60)).any():
                row = int(wrong.argmax())
                message = (
                    f"{measure} is {column[row]:g} at position {row}. Send a value from 0 to 1e60, or null."
                )
                raise InputError("invalid_value", message, (*where, row))
    return found
