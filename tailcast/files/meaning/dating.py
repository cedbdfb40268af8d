"""Gives series their dates, or makes sure that a table has none."""

import re
from dataclasses import dataclass

import numpy as np

from tailcast.files.cells.grid import Column
from tailcast.files.cells.moments import DAY, Moments
from tailcast.files.cells.shapes import Kind
from tailcast.files.cells.vocabulary import TIME_WORDS, is_date_label, is_one_of
from tailcast.files.context import Context, refusal, shown
from tailcast.files.layout.sheet import Sheet
from tailcast.files.meaning.date_order import Dates, invalid_date, read_moments, resolve
from tailcast.files.meaning.joining import Part
from tailcast.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Timeline:
    """A column of dates, read."""

    column: Column
    #: Positions in the sheet's body.
    kept: Ints
    moments: Moments


def read_timeline(sheet: Sheet, key: int, series: list[int], form: str | None, context: Context) -> Timeline:
    """The dates in column `key`, of the rows in which it or any of `series` has something."""
    column, kinds = sheet.grid.columns[key], sheet.grid.kinds[sheet.body]
    # Beside a longer series, the rows after this one's end have neither date nor value.
    kept = np.flatnonzero((kinds[:, key] == Kind.DATE) | (kinds[:, series] == Kind.NUMBER).any(axis=1))
    if not kept.size:
        raise refusal(
            "no_data", f"There are no values in {shown(sheet.names(series)[0])}. Choose another column."
        )
    if form not in ("excel", "unix") and "%" not in (form or ""):
        column = _with_times(sheet, key, form)
    return Timeline(column, kept, read_moments(sheet.grid, column, sheet.body[kept], form, context))


def dated_parts(
    sheet: Sheet,
    timeline: Timeline,
    series: dict[str, Floats],
    panel: dict[str, Ints] | None,
    context: Context,
) -> list[Part]:
    """The series with their dates. A panel has one series here, and gives each symbol's positions in it."""
    matrix, rows = np.column_stack(list(series.values()))[timeline.kept], sheet.body[timeline.kept]
    runs = panel
    if not panel and len(series) > 1 and (timeline.moments.local % DAY).any() and np.isnan(matrix).any():
        # Markets that close at different times each have their own rows.
        runs = {
            name: np.flatnonzero(~np.isnan(values)) for name, values in zip(series, matrix.T, strict=True)
        }
    filled = [run for run in (runs or {}).values() if run.size] or [np.arange(len(rows))]
    dates = resolve(sheet.grid, timeline.column, rows, timeline.moments, filled, context)
    if not runs:
        return [Part(list(series), matrix, dates, rows)]
    return [
        Part(
            [name],
            matrix[run, 0 if panel else at, None],
            Dates(dates.moments[run], dates.resolution),
            rows[run],
        )
        for at, (name, run) in enumerate(runs.items())
    ]


def check_undated(sheet: Sheet, context: Context) -> None:
    """Dates that could not be read must not pass for labels: the file may be newest first."""
    for index, kind in enumerate(sheet.kinds):
        cells = sheet.cells(index, 1000)
        labelled = is_date_label(sheet.header.label(index))
        if kind == Kind.NUMBER:
            unnamed = index == 0 and sheet.header.rows and not sheet.header.label(index)
            is_time = not _count_up(cells) and (labelled or bool(unnamed and _count_up(cells[::-1])))
        else:
            varied = len({cell for cell in cells if re.search("[0-9]", cell)}) > len(cells) / 2
            is_time = kind != Kind.BLANK and (labelled or (varied and (index == 0 or kind == Kind.TIME)))
        if is_time or (index == 0 and context.options.date_format):
            raise invalid_date(sheet.grid, sheet.grid.columns[index], sheet.body[0], context)


def _count_up(cells: list[str]) -> bool:
    if not all(re.fullmatch("[0-9]{1,7}", cell) for cell in cells):
        return False
    return bool((np.diff(list(map(int, cells))) > 0).all())


def _with_times(sheet: Sheet, key: int, form: str | None) -> Column:
    """The dates, with the times from the column beside them if it has any."""
    dates, beside = sheet.grid.columns[key], key + 1
    if beside == len(sheet.kinds) or form == "ym" or ":" in dates.text(sheet.body[0]):
        return dates
    is_digits = sheet.kinds[beside] == Kind.NUMBER and is_one_of(sheet.header.label(beside), TIME_WORDS)
    if not is_digits and sheet.kinds[beside] != Kind.TIME:
        return dates
    times = sheet.grid.columns[beside].texts()
    if is_digits:
        width = 6 if max(map(len, sheet.cells(beside))) > 4 else 4
        times = [":".join(re.findall("..", time.zfill(width))) for time in times]
    return Column([f"{date} {time}".strip() for date, time in zip(dates.texts(), times, strict=True)])
