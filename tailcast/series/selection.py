"""From a table to the rows, columns and returns that a request asks for."""

from dataclasses import replace

import numpy as np

from tailcast.errors import InputError, Location, quote_names
from tailcast.numerics.arrays import Bools, Floats, floats
from tailcast.series.dates import first_row_from, rows_up_to
from tailcast.series.sample import Convention
from tailcast.series.table import Table
from tailcast.specs.data import Data

# Fourth powers of anything larger overflow.
_LARGEST = 1e60


def convention_of(table: Table, data: Data, loc: Location, default: Convention | None = None) -> Convention:
    """What the request says, else the dataset, else the default."""
    default = default or Convention("decimal", "simple" if table.values == "prices" else "additive")
    for name in ("unit", "return_type") if table.values == "returns" else ():
        asked, stored = getattr(data, name), getattr(table, name)
        if asked and stored and asked != stored:
            raise InputError(
                "convention_mismatch",
                f"The dataset's returns were stored with {name} {stored}, not {asked}. Leave out {name}, or "
                "upload the returns again.",
                (*loc, name),
            )
    convention = Convention(
        data.unit or table.unit or default.unit, data.return_type or table.return_type or default.return_type
    )
    if table.values == "prices" and convention == Convention("percent", "additive"):
        raise InputError(
            "convention_mismatch",
            "Additive returns from prices are differences, which have no percent. Leave out unit, or use "
            "return_type simple or log.",
            (*loc, "unit"),
        )
    return convention


def select(table: Table, data: Data, loc: Location) -> Table:
    """The columns and dates asked for, with their gaps."""
    chosen, rows = chosen_columns(table, data, loc), row_span(table, data, loc)
    matrix, dates = floats(table.matrix[rows, chosen]), table.dates and table.dates[rows]
    measures = {name: values[rows, chosen] for name, values in table.measures.items()}
    return replace(
        table, columns=tuple(data.columns or table.columns), matrix=matrix, dates=dates, measures=measures
    )


def chosen_columns(table: Table, data: Data, loc: Location) -> list[int]:
    columns = data.columns or table.columns
    positions = {name: position for position, name in enumerate(table.columns)}
    if unknown := [name for name in columns if name not in positions]:
        raise InputError(
            "unknown_column",
            f"The data has no column {quote_names(unknown)}. It has {quote_names(table.columns)}.",
            (*loc, "columns"),
        )
    return [positions[name] for name in columns]


def row_span(table: Table, data: Data, loc: Location) -> slice:
    if data.start is None and data.end is None:
        return slice(None)
    if not table.dates:
        raise InputError(
            "no_dates", "The data has no dates. Send dates with it, or leave out start and end.", loc
        )
    start = 0 if data.start is None else first_row_from(table.dates, data.start, (*loc, "start"))
    stop = len(table.dates) if data.end is None else rows_up_to(table.dates, data.end, (*loc, "end"))
    if start >= stop:
        raise InputError(
            "too_few_observations",
            f"No row lies from start to end: the data runs from {table.dates[0]} to {table.dates[-1]}.",
            (*loc, "start"),
        )
    return slice(start, stop)


def returns_of(table: Table, convention: Convention, loc: Location) -> Floats:
    """From prices: Pₜ − Pₜ₋₁, Pₜ/Pₜ₋₁ − 1 or ln(Pₜ/Pₜ₋₁), one row fewer."""
    matrix = table.matrix
    refuse_too_large(table, loc)
    if table.values == "returns":
        if convention.return_type == "simple":
            cure = "is a loss of over 100%. For percent send unit percent; for P&L, return_type additive."
            _refuse(table, matrix < -convention.one, cure, loc)
        return matrix
    if convention.return_type == "additive":
        return np.diff(matrix, axis=0)
    cure = (
        "is not a positive price. Send returns as returns, or for prices of 0 or less return_type additive."
    )
    _refuse(table, matrix < 1.0 / _LARGEST, cure, loc)
    ratios = matrix[1:] / matrix[:-1]
    jumps = np.vstack([np.zeros((1, matrix.shape[1]), dtype=bool), ratios > _LARGEST])
    _refuse(table, jumps, "is too far from the price before it to compute with. Check the data.", loc)
    return convention.one * (np.log(ratios) if convention.return_type == "log" else ratios - 1.0)


def refuse_too_large(table: Table, loc: Location) -> None:
    _refuse(table, np.abs(table.matrix) > _LARGEST, "is too large to compute with. Check the data.", loc)


def invalid_values(table: Table, convention: Convention) -> Bools:
    """Where `returns_of` might refuse."""
    if table.values == "prices" and convention.return_type != "additive":
        return (table.matrix < _LARGEST**-0.5) | (table.matrix > _LARGEST**0.5)
    ruinous = table.values == "returns" and convention.return_type == "simple"
    return (np.abs(table.matrix) > _LARGEST) | (ruinous & (table.matrix < -convention.one))


def _refuse(table: Table, wrong: np.ndarray, complaint: str, loc: Location) -> None:
    if wrong.any():
        row, column = np.argwhere(wrong)[0].tolist()
        where = table.name_row(row)
        message = f"{table.matrix[row, column]:g} in column {table.columns[column]!r} at {where} {complaint}"
        raise InputError("invalid_value", message, loc)
