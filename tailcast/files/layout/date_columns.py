"""Finds the dates that do not look like dates: 20240102, 45293, a user's pattern, or three columns."""

import numpy as np

from tailcast.files.cells.date_spellings import respell_text_dates, year_months
from tailcast.files.cells.grid import Column, Grid
from tailcast.files.cells.moments import by_shapes, parse_pattern
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import (
    DAY_WORDS,
    MONTH_WORDS,
    TIME_WORDS,
    YEAR_WORDS,
    is_date_label,
    is_one_of,
    role,
)
from tailcast.files.context import Context
from tailcast.numerics.arrays import Ints

#: How far down a header may lie.
_TOP = 100
_SAMPLE = 500
_FROM, _UNTIL = np.array(["1800", "2200"], dtype="datetime64[us]").astype(np.int64)
_STAMPS = {12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def column_kinds(grid: Grid) -> list[Kind]:
    """What each column mostly holds, in the rows that have a number."""
    kinds = grid.kinds
    voters = (kinds == Kind.NUMBER).any(axis=1)
    dated = voters & (kinds == Kind.DATE).any(axis=1)
    votes = kinds[dated if 2 * dated.sum() >= voters.sum() else voters]
    choices = (Kind.BLANK, Kind.DATE, Kind.NUMBER, Kind.TIME, Kind.TEXT)
    counts = [(votes == kind).sum(axis=0) * (kind != Kind.BLANK) for kind in choices]
    return [choices[best] for best in np.argmax(counts, axis=0)]


def mark_dates(grid: Grid, form: str | None, context: Context) -> dict[int, str | None]:
    """Marks such cells as dates. Gives the form of each column in which it did."""
    kinds = column_kinds(grid)
    if form == "none":
        return {}
    numeric = [index for index, kind in enumerate(kinds) if kind == Kind.NUMBER]
    if form in ("%Y.%m", "%Y,%m") and (months := _mark_year_months(grid, numeric, context, is_certain=True)):
        return months
    if form and "%" in form:
        return _mark_pattern(grid, kinds, form)
    if Kind.DATE in kinds or respell_text_dates(grid, kinds, context) or _join_parts(grid, context):
        return {}
    labelled = [index for index in numeric if any(map(is_date_label, _top_texts(grid.columns[index])))]
    if len(numeric) > 1 and (months := _mark_year_months(grid, labelled or numeric[:1], context)):
        return months
    forms: dict[int, str | None] = {}
    # Without a label, dates come first or last, or after the rows' numbers.
    for index in (labelled or dict.fromkeys([*numeric[:2], numeric[-1]])) if len(numeric) > 1 else []:
        column = grid.columns[index]
        if forms and not labelled:
            break
        if index - 1 in forms and any(is_one_of(label, TIME_WORDS) for label in _top_texts(column)):
            continue
        if not labelled and any(map(role, _top_texts(column)[-1:])) and _has_header(grid, index):
            continue
        rows = np.flatnonzero(column.kinds == Kind.NUMBER)
        found = _numeric_form(column, rows, bool(labelled), form if labelled or index == numeric[0] else None)
        if found:
            forms[index], rows = found
            _mark(grid, index, rows)
    return forms


def _mark_year_months(
    grid: Grid, columns: list[int], context: Context, *, is_certain: bool = False
) -> dict[int, str | None]:
    for index in columns:
        rows = np.flatnonzero(grid.columns[index].kinds == Kind.NUMBER)
        if months := year_months(grid.columns[index], rows, is_certain=is_certain):
            grid.replace_column(index, months)
            context.note("Dates are years with their month after the point.")
            return {index: None}
    return {}


def _top_texts(column: Column) -> list[str]:
    """The text above the column's first numbers."""
    kinds = column.kinds[:_TOP]
    numbers = np.flatnonzero(kinds == Kind.NUMBER)
    stop = numbers[min(3, len(numbers) - 1)] if numbers.size else _TOP
    return column.texts(np.flatnonzero(kinds[:stop] == Kind.TEXT))


def _has_header(grid: Grid, index: int) -> bool:
    kinds = grid.kinds[:, index]
    first = int(np.argmax(kinds == Kind.NUMBER))
    return bool(first and kinds[first - 1] == Kind.TEXT and np.count_nonzero(grid.kinds[first - 1]) > 1)


def _mark(grid: Grid, index: int, rows: Ints) -> None:
    grid.columns[index].kinds[rows] = grid.kinds[rows, index] = Kind.DATE


def _numeric_form(
    column: Column, rows: Ints, labelled: bool, given: str | None
) -> tuple[str | None, Ints] | None:
    """The form of a column of numbers if they are dates, and the rows that have it."""
    if given in ("excel", "unix"):
        return given, rows
    shapes, ids = column.shapes
    usual = int(np.bincount(ids[rows]).argmax())
    shape, alike = shapes[usual], rows[ids[rows] == usual]
    whole = shape.lstrip("-").replace(",", ".").partition(".")[0]
    if whole.strip("9"):
        return None
    sample = alike[:_SAMPLE]
    if shape in ("99999999", "999999"):
        order = "ymd" if len(shape) == 8 else "ym"
        moments = by_shapes(column, sample, order)
        plausible = moments.valid & (moments.local >= _FROM) & (moments.local < _UNTIL)
        # YYMMDD passes for YYYYMM on the first twelve days of a month.
        if plausible.mean() > 0.6 and (not given or (given == "ymd" and len(sample) > 20)):
            return order, alike
        return (given, alike) if labelled or given else None
    stamp = _STAMPS.get(len(shape))
    if stamp and all(
        cell[:2] in ("19", "20") and parse_pattern(cell, stamp) for cell in column.texts(sample)
    ):
        return stamp, alike
    cells = column.texts(sample)
    if shape == "9999" and _are_years(cells, labelled):
        return "%Y", alike
    if len(whole) == 5 and "15000" < cells[0] < "75000" and (labelled or _are_days(cells)):
        return "excel", rows
    if len(whole) in (9, 10, 12, 13, 16, 18, 19) and (labelled or _are_minutes(cells)):
        return "unix", rows
    return None


def _are_years(cells: list[str], labelled: bool) -> bool:
    """Row numbers also rise by 1, but seldom end near this year."""
    years = sorted(set(map(int, cells)))
    follow = len(years) >= 3 and years[-1] - years[0] == len(years) - 1 and len(cells) < _SAMPLE
    is_sorted = labelled or sorted(cells) in (cells, cells[::-1])
    return years[0] >= 1200 and 1900 <= years[-1] <= 2100 and is_sorted and (follow or labelled)


def _are_days(cells: list[str]) -> bool:
    """Small steps in one direction, which no price takes for long. A row number takes only steps of 1."""
    if len(cells) < 15 or not all(map(str.isdigit, cells)):
        return False
    steps = np.diff(list(map(int, cells)))
    steps *= np.sign(steps[0])
    return bool(steps.min() >= 1 and 1 < steps.max() <= 35)


def _are_minutes(cells: list[str]) -> bool:
    """Whole minutes in order: a large amount of money is neither."""
    if not all(cell.isdigit() and int(cell) % 60 == 0 for cell in cells):
        return False
    return sorted(cells, key=int) in (cells, cells[::-1])


def _mark_pattern(grid: Grid, kinds: list[Kind], pattern: str) -> dict[int, str | None]:
    forms: dict[int, str | None] = {}
    for index, column in enumerate(grid.columns):
        rows = np.flatnonzero(column.kinds > Kind.MISSING)
        sample = column.texts(rows[:: max(len(rows) // 20, 1)])
        if (forms or Kind.DATE in kinds) and kinds[index] == Kind.NUMBER:
            continue
        if 2 * sum(parse_pattern(cell, pattern) is not None for cell in sample) < max(len(sample), 1):
            continue
        forms[index] = pattern
        for shape, positions in column.by_shape(rows):
            if "9" in shape and any(
                parse_pattern(cell, pattern) for cell in column.texts(rows[positions[:5]])
            ):
                _mark(grid, index, rows[positions])
    return forms


def _join_parts(grid: Grid, context: Context) -> bool:
    """Puts columns headed year, month and perhaps day into one."""
    for row in np.flatnonzero((grid.kinds[:_TOP] == Kind.TEXT).sum(axis=1) > 2).tolist():
        labels = grid.row(row)
        year, month, day = (
            next((index for index, label in enumerate(labels) if is_one_of(label, group)), None)
            for group in (YEAR_WORDS, MONTH_WORDS, DAY_WORDS)
        )
        if year is None or month is None:
            continue
        parts = [index for index in (year, month, day) if index is not None]
        joined = [
            "-".join(filter(None, cells))
            for cells in zip(*(grid.columns[i].texts() for i in parts), strict=True)
        ]
        joined[row] = "date"
        for index in parts:
            grid.replace_column(index, Column(joined if index == min(parts) else [""] * len(joined)))
        context.note("Dates are put together from the columns of their parts.")
        return True
    return False
