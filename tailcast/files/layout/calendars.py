"""Calendar grids: one series, with the months along one side, and the days or the years along the other."""

import re
from itertools import pairwise

import numpy as np

from tailcast.files.cells.grid import Grid
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import MONTHS, YEAR_WORDS, fold, is_one_of
from tailcast.files.context import Context, refusal
from tailcast.series.table import ONLY_COLUMN

_TOP = 100
_LEAST_MONTHS = 4
_YEAR = re.compile(r"(?<![0-9.,])(?:1[6-9]|2[01])[0-9]{2}(?![0-9]|[.,][0-9])")


def unfolded(grid: Grid, context: Context) -> Grid:
    """A calendar grid as a column of dates and a column of values. Any other grid stays as it is."""
    dated = (grid.kinds[:, :2] == Kind.DATE).any(axis=1)
    if len(grid.columns) < 3 or (grid.kinds[dated][:_TOP] == Kind.NUMBER).any():
        return grid
    top = np.arange(min(len(grid.numbers), _TOP))
    if any(_month_columns(grid.row(row)) for row in top[(grid.kinds[top] == Kind.TEXT).any(axis=1)].tolist()):
        return _unfold(grid, context)
    down = list(_month_columns(grid.columns[0].texts(top)))
    if down and down[0] and sum(bool(_YEAR.fullmatch(cell)) for cell in grid.row(down[0] - 1)) > 1:
        return _unfold(grid.transposed(down[0] - 1, context), context)
    return grid


def _month_columns(cells: list[str]) -> dict[int, int]:
    """The month that each cell names, if they run side by side in the calendar's order."""
    found = {at: month for at, cell in enumerate(cells[:_TOP]) if (month := _month(cell))}
    if not found and is_one_of(cells[0], YEAR_WORDS) and cells[1:13] == [str(n) for n in range(1, 13)]:
        return {month: month for month in range(1, 13)}
    in_order = all(j == i + 1 and found[j] == found[i] + 1 for i, j in pairwise(found))
    return found if len(found) >= _LEAST_MONTHS and in_order else {}


def _month(cell: str) -> int | None:
    numbered = re.fullmatch("(1[0-2]|[1-9])[月월]", cell)
    return int(numbered[1]) if numbered else MONTHS.get(fold(cell[:20]).rstrip("."))


def _unfold(grid: Grid, context: Context) -> Grid:
    months: dict[int, int] = {}
    title, year, found = "", None, []
    for row in range(len(grid.numbers)):
        cells = grid.row(row)
        if heading := _month_columns(cells):
            months = heading
            year = _only_year(" ".join(cells[: min(months)])) or year
        elif not months or not (grid.kinds[row, list(months)] == Kind.NUMBER).any():
            year = _only_year(" ".join(cells)) or year
            title = title or _YEAR.sub("", next(filter(None, cells))).strip(" -–:,()")
        elif dates := _dates(cells[: min(months)], year, grid.name_row(row)):
            found += [
                (dates.format(month), grid.columns[at].cell(row), grid.numbers[row])
                for at, month in months.items()
                if grid.kinds[row, at] > Kind.MISSING
            ]
    if not found:
        raise _undated("it has no column of years or days")
    found.sort(key=lambda entry: entry[0])
    rows = [("date", title if title and len(title) <= 60 else ONLY_COLUMN), *(entry[:2] for entry in found)]
    context.note("The table is a calendar grid: its months are put end to end as one series.")
    series = Grid.of(rows, [found[0][2], *(entry[2] for entry in found)], grid.source, context, str)
    series.separator, series.row_noun = grid.separator, grid.row_noun
    return series


def _only_year(text: str) -> str | None:
    years = set(_YEAR.findall(text))
    return years.pop() if len(years) == 1 else None


def _dates(keys: list[str], year: str | None, where: str) -> str | None:
    """This row's dates, with a place for the month. None for a row of totals or averages."""
    own_year = next((key[:4] for key in keys if _YEAR.fullmatch(key.rstrip("*¹²³ "))), None)
    days = [int(key) for key in keys if re.fullmatch("[0-9]{1,2}", key)]
    if not days:
        if not own_year and not any(keys):
            raise _undated(f"{where} has no year or day. Give each row one, and send one series at a time")
        return own_year and own_year + "-{:02}"
    if not (own_year or year):
        raise _undated("nothing gives its year. Put the year in a title above it")
    return f"{own_year or year}-{{:02}}-{days[-1]:02}"


def _undated(fault: str) -> Exception:
    return refusal(
        "invalid_date", f"The table is a calendar grid, with a column for each month, but {fault}."
    )
