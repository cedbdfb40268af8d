"""Better measures of a period's movement than its return, for the one series that is held."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailcast.errors import quote_names
from tailcast.numerics.arrays import Bools, Floats
from tailcast.series.sample import Convention, Sample
from tailcast.series.table import Table
from tailcast.specs.base import Notice

#: By name, one value for each of a sample's rows, or NaN: the true `range` in the returns' unit, and
#: `realized_variance` and `implied_volatility` as they were sent.
Measures = dict[str, Floats]

#: A close may lie outside its bar by this share of the bar, as adjusted prices do by their rounding.
_ROUNDING = 0.02
#: A high or low this many times beyond the close is a bad tick.
_WILDEST = 3.0
_MOST_UNUSABLE = 0.1
#: Alignment is judged in stretches of this many bars, since a vendor may have changed its ways.
_STRETCH, _FEWEST = 250, 60
#: In sound bars the range correlates about 0.7 with its own period's move, and 0.2 with the next.
_MARGIN = 0.1
#: New values this many times the usual ones, or as many times smaller, are likely in another unit.
_OTHER_UNIT = {"range": 50.0, "realized_variance": 200.0, "implied_volatility": 10.0}


def with_measures(sample: Sample, table: Table, kept: Bools, held: Bools) -> Sample:
    """`sample` is of the table's kept rows. A portfolio has no measures: its parts' do not add up to its own."""
    if not table.measures or np.count_nonzero(held) != 1:
        return sample
    column, alone = int(held.argmax()), table.with_columns(held)
    shifted, notices = checked_bars(alone)
    found = measures_of(alone, 0, sample.convention)
    if shifted[0]:
        found.pop("range", None)
    rows = kept & (np.cumsum(kept) > np.count_nonzero(kept) - len(sample))
    measures = for_rows(found, rows, sample.returns[:, column], sample.convention)
    return replace(sample, measures=measures, warnings=(*sample.warnings, *notices))


def continued_measures(
    sample: Sample, later: Sequence[Table], kept: Bools, returns: Floats
) -> tuple[Measures, list[Notice]]:
    """The sample's, then those of the later tables' kept rows, which have these returns."""
    if not sample.measures:
        return {}, []
    column, convention = int(np.abs(sample.weights).argmax()), sample.convention
    parts = [(measures_of(table, column, convention), len(table.matrix)) for table in later]
    measures, notices = {}, []
    for name, earlier in sample.measures.items():
        shape = (2,) if name == "range" else ()
        values = np.concatenate(
            [own.get(name, np.full((*shape, rows), np.nan)) for own, rows in parts], axis=-1
        )
        new = for_rows({name: values}, kept, returns[:, column], convention)[name]
        measures[name] = np.append(earlier, new)
        notices += _doubts(name, earlier, new)
    return measures, notices


def _doubts(name: str, earlier: Floats, new: Floats) -> list[Notice]:
    what, given = "high and low" if name == "range" else name, new[~np.isnan(new)]
    if not new.size or np.isnan(earlier).all():
        return []
    if not given.size:
        message = (
            f"The fit's data has {what}, but the new rows have none that is usable, so their "
            "returns stand in. Send it too."
        )
        return [Notice(code="measure_missing", message=message, severity="info")]
    ratio = np.median(given) / np.nanmedian(earlier)
    if 1.0 / _OTHER_UNIT[name] < ratio < _OTHER_UNIT[name]:
        return []
    message = (
        f"The new rows' {what} is {ratio:.3g} times the fit's usual one. Check that it is in the same unit."
    )
    return [Notice(code="unusual_new_data", message=message)]


def measures_of(table: Table, column: int, convention: Convention) -> Measures:
    """For each of the table's rows. `range` is still two rows: the high and the low as returns from the close."""
    found = {
        name: np.where(values[:, column] > 0, values[:, column], np.nan)
        for name, values in table.measures.items()
        if name not in ("high", "low")
    }
    if "high" in table.measures:
        close, ends = (
            table.matrix[:, column],
            np.array([table.measures[end][:, column] for end in ("high", "low")]),
        )
        with np.errstate(all="ignore"):
            if convention.return_type == "additive":
                reach, usable = ends - close, _possible(close, *ends)
            else:
                reach = convention.one * np.log(ends / close)
                usable = _possible(close, *ends) & (np.abs(reach) < convention.one * np.log(_WILDEST)).all(
                    axis=0
                )
        found["range"] = np.where(usable, reach, np.nan)
    return {name: values for name, values in found.items() if not np.isnan(values).all()}


def for_rows(measures: Measures, rows: Bools, returns: Floats, convention: Convention) -> Measures:
    """`measures_of` in the rows that have these returns.

    The true range is max(high, last close) − min(low, last close), in logs unless returns are additive.
    """
    found = {name: values[..., rows] for name, values in measures.items()}
    if "range" in found:
        with np.errstate(divide="ignore"):
            last = -(
                convention.one * np.log1p(returns / convention.one)
                if convention.return_type == "simple"
                else returns
            )
        found["range"] = np.maximum(found["range"][0], last) - np.minimum(found["range"][1], last)
    return found


def checked_bars(table: Table) -> tuple[Bools, list[Notice]]:
    """Which columns' bars are misaligned, and what to say of those and of impossible ones."""
    shifted, spoilt = np.zeros((2, len(table.columns)), dtype=bool)
    for index, close in enumerate(table.matrix.T if "high" in table.measures else ()):
        high, low = table.measures["high"][:, index], table.measures["low"][:, index]
        given = ~np.isnan(close + high + low)
        if given.any():
            shifted[index] = _leads(close[given], (high - low)[given])
            spoilt[index] = 1.0 - _possible(close, high, low)[given].mean() > _MOST_UNUSABLE
    notices = []
    if shifted.any():
        message = (
            f"The highs and lows of {quote_names(np.array(table.columns)[shifted].tolist())} follow the next row's "
            "return more closely than their own, so they belong to that row and would leak it. They are left "
            "out. Move them one row later."
        )
        notices.append(Notice(code="bars_misaligned", message=message, severity="caution"))
    if (spoilt := spoilt & ~shifted).any():
        message = (
            f"In over {_MOST_UNUSABLE:.0%} of the rows of {quote_names(np.array(table.columns)[spoilt].tolist())}, "
            "the high is not above the low, or the close is not between them. There the close alone is used. "
            "Check that all three are adjusted alike."
        )
        notices.append(Notice(code="bars_impossible", message=message, severity="info"))
    return shifted, notices


def _possible(close: Floats, high: Floats, low: Floats) -> Bools:
    slack = _ROUNDING * (high - low)
    return (high > low) & (close <= high + slack) & (close >= low - slack) & (high - low < 1e60)


def _leads(close: Floats, widths: Floats) -> bool:
    """Whether, in some stretch, the bars' widths rank more with the next move than with their own."""
    moves = np.abs(np.diff(close))
    size = min(moves.size - 1, _STRETCH)
    if size < _FEWEST:
        return False
    starts = np.append(np.arange(0, moves.size - 1 - size, size), moves.size - 1 - size)
    rows = starts[:, None] + np.arange(size)
    width, own, following = (
        (np.argsort(np.argsort(values, kind="stable"), kind="stable") - 0.5 * (size - 1))
        / np.sqrt((size**3 - size) / 12)
        for values in (widths[rows + 1], moves[rows], moves[rows + 1])
    )
    ahead = (width * following).sum(axis=1)
    return bool(((ahead > (width * own).sum(axis=1) + _MARGIN) & (ahead > 4.0 / np.sqrt(size))).any())
