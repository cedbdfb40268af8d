"""Rewrites the dates that no shape can tell: eras, quarters, intervals, and years with a month or a fraction."""

import re
from collections.abc import Callable

import numpy as np

from tailcast.files.cells.grid import Column, Grid
from tailcast.files.cells.shapes import Kind, kind_of, shape_of
from tailcast.files.context import Context
from tailcast.numerics.arrays import Ints

#: The year before each era's first. Taiwan's years have three digits and may go without their era's name.
_ERAS = {"M": 1867, "T": 1911, "S": 1925, "H": 1988, "R": 2018, "民國": 1911, "民国": 1911}
_ERAS |= dict(zip(("明治", "大正", "昭和", "平成", "令和"), _ERAS.values(), strict=False))
_ERA_DATE = re.compile(
    rf"(?:({'|'.join(_ERAS)})\.? ?([0-9]{{1,3}}|元)|(1[0-4][0-9]))[./年-] ?([0-9]{{1,2}})[./月-] ?([0-9]{{1,2}})日?"
)
_QUARTER = re.compile(r"([0-9]{4})[-:/ ]?Q([1-4])|Q([1-4])[-/ ]?([0-9]{4})", re.IGNORECASE)
_BETWEEN = re.compile(r" +(?:[-–—~]|to|bis) +|[–~]|(?<=[0-9Z])/(?=[0-9]{4}-)|(?<=:[0-9]{2})-(?=[0-9]{2}:)")
_YEAR_POINT = re.compile(r"((?:1[6-9]|2[01])[0-9]{2})(?:[.,]([0-9]{1,15}))?")
_SAMPLE = 20


def respell_text_dates(grid: Grid, kinds: list[Kind], context: Context) -> bool:
    """Whether any column of text turned out to hold dates."""
    changed = False
    for index in [index for index, kind in enumerate(kinds) if kind == Kind.TEXT]:
        column = grid.columns[index]
        rows = np.flatnonzero(column.kinds == Kind.TEXT)
        sample = column.texts(rows[:: max(len(rows) // _SAMPLE, 1)])
        for respell, note in _SPELLINGS:
            if 2 * sum(respell(cell[:100]) is not None for cell in sample) >= len(sample):
                grid.replace_column(index, Column([respell(cell[:100]) or cell for cell in column.texts()]))
                context.note(note)
                changed = True
                break
    return changed


def is_spelled_date(cell: str) -> bool:
    return any(respell(cell[:100]) for respell, _ in _SPELLINGS)


def _era(cell: str) -> str | None:
    match = _ERA_DATE.fullmatch(cell)
    if not match:
        return None
    year = _ERAS[match[1] or "民國"] + int((match[2] or match[3]).replace("元", "1"))
    return f"{year}-{match[4]:0>2}-{match[5]:0>2}"


def _quarter(cell: str) -> str | None:
    match = _QUARTER.fullmatch(cell)
    return match and f"{match[1] or match[4]}-{3 * int(match[2] or match[3]):02}"


def _interval(cell: str) -> str | None:
    ends = _BETWEEN.split(re.sub(r" ?\([A-Z/]+\)", "", cell))
    kinds = [kind_of(shape_of(end)) for end in ends]
    if kinds not in ([Kind.DATE, Kind.DATE], [Kind.DATE, Kind.TIME]):
        return None
    return ends[0] if ":" in ends[0] else ends[1]


_SPELLINGS: tuple[tuple[Callable[[str], str | None], str], ...] = (
    (_era, "Dates are in years of an era."),
    (_quarter, "Quarters are dated by their last month."),
    (_interval, "An interval of times is dated by its start, and one of days by its end."),
)


def year_months(column: Column, rows: Ints, *, is_certain: bool) -> Column | None:
    """2021.1 is October among 2021.09 and 2021.11, January among 2020.12 and 2021.2, and February as a fraction.

    The reading under which the months follow one another is the right one. `is_certain` allows gaps.
    """
    if not _YEAR_POINT.fullmatch(column.text(rows[len(rows) // 2])):
        return None
    matches = {row: _YEAR_POINT.fullmatch(column.text(row)) for row in rows.tolist()}
    found = {row: (int(match[1]), match[2] or "0") for row, match in matches.items() if match}
    years, digits = np.array([year for year, _ in found.values()]), [text for _, text in found.values()]
    fractions = np.array([float(f"0.{text}") for text in digits])
    readings = [np.floor(12 * fractions + 0.06) + 1]
    if max(map(len, digits)) <= 2:
        padded = is_certain and any(text[0] == "0" for text in digits)
        readings = [np.round(100 * fractions)] + (
            [] if padded else [np.array(list(map(int, digits))), *readings]
        )
    for months in readings:
        steps = np.diff(np.unique(12 * years + months))
        follow = steps.size >= 2 and (steps == 1).mean() >= 0.9
        distinct = len(set(zip(years.tolist(), months.tolist(), strict=True))) == len(set(found.values()))
        if months.min() >= 1 and months.max() <= 12 and distinct and (follow or len(readings) == is_certain):
            cells = list(column.texts())
            for row, year, month in zip(found, years.tolist(), months.tolist(), strict=True):
                cells[row] = f"{year}-{int(month):02}"
            return Column(cells)
    return None
