"""Series as CSV: one row for each date, and no cell that a spreadsheet would take for a formula."""

import csv
import io
import unicodedata
from collections.abc import Sequence
from typing import Any

from fastapi import Response

from tailcast.specs.backtests import BacktestSeries
from tailcast.specs.fits import FilteredSeries, FitSeries

Columns = list[tuple[str, Sequence[Any]]]

_FORMULA_SIGNS = ("=", "+", "-", "@")


def as_csv(name: str, dates: Sequence[str] | None, columns: Columns) -> Response:
    """`name` is a stored id, and so is safe in a header."""
    columns = [("date", dates), *columns] if dates else columns
    text = io.StringIO()
    csv.writer(text).writerow(_as_text(title) for title, _ in columns)
    csv.writer(text).writerows(zip(*(values for _, values in columns), strict=True))
    content = text.getvalue()
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    # Excel reads UTF-8 only after a byte-order mark, which other readers are better off without.
    return Response(content.encode("ascii" if content.isascii() else "utf-8-sig"), 200, headers, "text/csv")


def fit_columns(series: FitSeries) -> Columns:
    columns: Columns = [(name, getattr(series, name)) for name in FilteredSeries.model_fields]
    for asset, marginal in (series.marginals or {}).items():
        columns += [(f"{name}:{asset}", getattr(marginal, name)) for name in FilteredSeries.model_fields]
    return columns


def backtest_columns(series: BacktestSeries) -> Columns:
    named = [(name, getattr(series, name)) for name in ("realized", "mean", "volatility", "pit", "selected")]
    for risk in series.risk:
        values = {"var": risk.var, "es": risk.es, "hit": list(map(int, risk.hit))}
        named += [(f"{name}_{risk.side}_{risk.level}", column) for name, column in values.items()]
    return [(name, values) for name, values in named if values is not None] + _refit_columns(series)


def _refit_columns(series: BacktestSeries) -> Columns:
    """Whether each forecast follows a refit, and the parameters in force."""
    if not series.refits:
        return []
    rows = len(series.realized)
    marks: list[str | None] = [None] * rows
    in_force: list[dict[str, float | None]] = [{}] * rows
    for refit, stop in zip(
        series.refits, [*(later.position for later in series.refits[1:]), rows], strict=True
    ):
        marks[refit.position] = "ok" if refit.error is None else "failed"
        in_force[refit.position : stop] = [refit.parameters] * (stop - refit.position)
    names = dict.fromkeys(name for refit in series.refits for name in refit.parameters)
    return [("refit", marks), *((name, [parameters.get(name) for parameters in in_force]) for name in names)]


def _as_text(title: str) -> str:
    """An apostrophe before each formula sign that could begin a cell, whichever separator the reader uses."""
    written, at_start = [], True
    for character in title:
        if at_start and unicodedata.normalize("NFKC", character) in _FORMULA_SIGNS:
            written.append("'")
        written.append(character)
        at_start = character in ",;\t\r\n" or (at_start and (character.isspace() or character in '"\ufeff'))
    return "".join(written)
