"""Reads a file of positions: a header, then a row for each. Columns that size nothing are tags."""

import math
from typing import Any

import numpy as np
from pydantic import ValidationError

from tailcast.errors import quote_names
from tailcast.files.cells.grid import Grid
from tailcast.files.cells.numbers import read_numbers
from tailcast.files.context import Context, refusal
from tailcast.files.formats.detection import read_cells
from tailcast.numerics.arrays import Ints
from tailcast.specs.runs import SIZES, Position, PositionList

_FIELDS = ("instrument", *SIZES)
#: Titles and the like may come before the header.
_HEADER_WITHIN = 20


def read_positions(content: bytes, context: Context) -> PositionList:
    grid = read_cells(content, context)
    header = _header(grid)
    rows = np.arange(header + 1, len(grid.numbers))
    fields: dict[str, list[Any]] = {}
    tags: dict[str, list[str]] = {}
    for index, title in enumerate(grid.row(header)):
        name, texts = title.casefold(), grid.columns[index].texts(rows)
        if name in fields or title in tags:
            raise refusal("invalid_position", f"Two columns are headed {quote_names([title])}. Keep one.")
        if name in SIZES:
            fields[name] = _sizes(grid, index, rows, title, context)
        elif name in _FIELDS:
            fields[name] = [text or None for text in texts]
        elif title:
            tags[title] = texts
        elif any(texts):
            raise refusal(
                "invalid_position",
                f"Column {index + 1} has values but no title. Give it one; or if a number with a comma spills "
                "into it, put that number in quotes.",
            )
    positions = []
    for number, row in enumerate(rows.tolist()):
        own = {title: texts[number] for title, texts in tags.items() if texts[number]}
        try:
            positions.append(
                Position(**{name: cells[number] for name, cells in fields.items()}, tags=own or None)
            )
        except ValidationError as error:
            fault = error.errors()[0]
            where = "".join(f", in {step!r}" for step in fault["loc"][-1:] if step != "[key]")
            message = (
                f"The position in {grid.name_row(row)}{where}: {fault['msg'].removeprefix('Value error, ')}."
            )
            raise refusal("invalid_position", message) from None
    return PositionList(positions=positions, group_by=list(tags))


def _header(grid: Grid) -> int:
    for row in range(min(len(grid.numbers), _HEADER_WITHIN)):
        titles = {title.casefold() for title in grid.row(row)}
        if "instrument" in titles and not titles.isdisjoint(SIZES):
            return row
    raise refusal(
        "invalid_position",
        f"A file of positions needs a header with instrument and one or more of {', '.join(SIZES)}. This one "
        f"begins {quote_names(grid.row(0))}. Rename those columns; the others become tags.",
    )


def _sizes(grid: Grid, index: int, rows: Ints, title: str, context: Context) -> list[float | None]:
    numbers = read_numbers(grid, index, rows, title, context)
    if numbers.percent.any():
        where = grid.name_row(int(rows[numbers.percent.argmax()]))
        raise refusal("invalid_position", f"The {title} in {where} is a percentage. Send units or money.")
    return [None if math.isnan(size) else size for size in numbers.values.tolist()]
