"""Data on its way in, and how a dataset is described."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tailcast.errors import InputError
from tailcast.files import Reading, read_table
from tailcast.files.context import Context
from tailcast.files.positions import read_positions
from tailcast.forecasting.inputs import resolved
from tailcast.numerics.arrays import nullable
from tailcast.operations.limits import check_table
from tailcast.operations.problems import Refusal
from tailcast.operations.validation import validate
from tailcast.series.measures import checked_bars
from tailcast.series.quality import price_warnings
from tailcast.series.table import Table, table_from_inline
from tailcast.specs.base import Notice
from tailcast.specs.data import Data, InlineData
from tailcast.specs.files import FileOptions
from tailcast.specs.limits import Limits
from tailcast.specs.runs import PositionFileOptions, PositionList

_SETTING_OF = {
    "file_too_large": "TAILCAST_MAX_UNPACKED_BYTES",
    "too_many_rows": "TAILCAST_MAX_OBSERVATIONS",
    "too_many_columns": "TAILCAST_MAX_COLUMNS",
}


def read_file(content: bytes, options: FileOptions, limits: Limits) -> Reading:
    bounds = {"max_rows": limits.max_observations, "max_columns": limits.max_columns}
    with _naming_settings():
        reading = read_table(content, options, max_unpacked_bytes=limits.max_unpacked_bytes, **bounds)
    check_table(limits, reading.table, ())
    return reading


def read_position_file(content: bytes, options: PositionFileOptions, limits: Limits) -> PositionList:
    as_for_data = FileOptions(**options.model_dump())
    with _naming_settings():
        context = Context(as_for_data, limits.max_unpacked_bytes, limits.max_observations, limits.max_columns)
        return read_positions(content, context)


@contextmanager
def _naming_settings() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if error.code not in _SETTING_OF:
            raise
        message = f"{error.message} The operator sets this limit with {_SETTING_OF[error.code]}."
        if error.code == "file_too_large":
            raise Refusal(413, error.code, message) from error
        raise InputError(error.code, message, error.loc) from error


def read_inline(sent: dict[str, Any], limits: Limits) -> Reading:
    table = table_from_inline(validate(InlineData, sent), ())
    check_table(limits, table, ())
    return Reading(table, [], price_warnings(table) + checked_bars(table)[1])


def describe(table: Table, notes: Sequence[str], warnings: Sequence[Notice]) -> dict[str, Any]:
    defaults = resolved(table, Data(dataset_id="any"))
    return {
        "values": table.values,
        "unit": defaults.unit,
        "return_type": defaults.return_type,
        "columns": table.columns,
        "rows": len(table.matrix),
        "first_date": table.dates[0] if table.dates else None,
        "last_date": table.dates[-1] if table.dates else None,
        "notes": list(notes),
        "warnings": [warning.model_dump() for warning in warnings],
    }


def values(table: Table) -> dict[str, Any]:
    return {
        "dates": table.dates,
        "columns": dict(zip(table.columns, map(nullable, table.matrix.T), strict=True)),
    }
