"""Signs that new or corrected values do not belong with the old: a split, a slip, another unit or name."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from tailcast.errors import quote_names
from tailcast.numerics.arrays import Bools, Floats
from tailcast.series.patches import aliased, values_at
from tailcast.series.table import Table
from tailcast.specs.base import Notice

#: Just under a split of three for two.
_FACTOR = 1.4
#: In a crash such a move says nothing: it must also be this many times the usual one, over these rows before it.
_MOVES, _RECENT = 10.0, 20
#: Returns in decimals among percentages are a hundredth of the usual size. So many small ones are no chance.
_TINY, _TINY_COUNT = 0.05, 5
#: A smaller correction is rounding.
_ROUNDING = 1e-9


def patch_warnings(before: Table, change: Table, after: Table) -> list[Notice]:
    """`after` is `before` with `change` laid over it."""
    finder = _price_findings if after.values == "prices" else _return_findings
    notices = list(_new_columns(before, change))
    if findings := list(finder(before, change, after)):
        (name, found), others = findings[0], [name for name, _ in findings[1:]]
        cure = "a split, a slip or another unit" if after.values == "prices" else "a slip or another unit"
        message = f"{quote_names([name])} {found}, which looks like {cure}. If so, patch it again."
        likewise = f" Likewise {quote_names(others)}." if others else ""
        notices.append(Notice(code="suspect_patch", message=message + likewise, severity="serious"))
    return notices


def outdated_fit(fitted: Table, new: Table) -> list[Notice]:
    """Whether data that continues a fit has other values for rows that the fit was estimated on."""
    if not fitted.dates or not new.dates or fitted.values != new.values or new.dates[0] > fitted.dates[-1]:
        return []
    new = aliased(new, fitted)
    old = values_at(fitted, new)
    with np.errstate(over="ignore", invalid="ignore"):
        moved = np.abs(new.matrix - old)
        rows, columns = np.nonzero(moved > _ROUNDING * np.abs(old))
        if not rows.size:
            return []
        series = fitted.matrix[
            :, [fitted.columns.index(new.columns[column]) for column in np.unique(columns)]
        ]
        recent = series[-250:] if fitted.values == "returns" else np.diff(series[-250:], axis=0)
        usual = np.nansum(np.abs(recent), axis=0) / np.maximum(np.isfinite(recent).sum(axis=0), 1)
        grave = (moved[:, np.unique(columns)] > 3 * usual).any()
    row, column = rows[-1], columns[-1]
    more = f", and {rows.size - 1:,} other values differ" if rows.size > 1 else ""
    message = (
        f"The fit is out of date: it has {old[row, column]:.10g} for {quote_names([new.columns[column]])} on "
        f"{new.name_row(row)}, where new_data has {new.matrix[row, column]:.10g}{more}. Its parameters and its own "
        "returns still rest on the old. Fit again on the corrected data."
    )
    return [Notice(code="fit_out_of_date", message=message, severity="serious" if grave else "caution")]


def _new_columns(before: Table, change: Table) -> Iterator[Notice]:
    """One with a history of its own is meant. One with only new dates may be an old one under another name."""
    known, last = set(before.columns), bisect_left(change.dates or (), (before.dates or ("",))[-1])
    folded = {_folded(name): name for name in before.columns}
    new = [(at, name) for at, name in enumerate(change.columns) if name not in known]
    if twins := [name for _, name in new if _folded(name) in folded]:
        message = (
            f"{quote_names(twins[:1])} is stored as a new column, beside {quote_names([folded[_folded(twins[0])]])}. "
            "If they are one, send the values again under the old name."
        )
        yield Notice(code="new_columns", message=message, severity="serious")
    if bare := [name for at, name in new if name not in twins and np.isnan(change.matrix[:last, at]).all()]:
        message = (
            f"{quote_names(bare)} came new, with no history. If that is an old column under another name, send the "
            "values again under the old one."
        )
        yield Notice(code="new_columns", message=message, severity="caution")


def _folded(name: str) -> str:
    return "".join(name.casefold().split())


def _columns(
    before: Table, change: Table, after: Table
) -> Iterator[tuple[str, Floats, Floats, Bools, list[str]]]:
    """For each changed column: its name, old values, values now, which of those changed, and their dates."""
    dates, old = after.dates or (), dict(zip(before.columns, before.matrix.T, strict=True))
    now = dict(zip(after.columns, after.matrix.T, strict=True))
    rows, texts = (
        np.array([bisect_left(dates, date) for date in change.dates or ()]),
        np.array(dates, dtype=object),
    )
    for name, sent in zip(change.columns, change.matrix.T, strict=True):
        changed, present = np.zeros(len(dates), dtype=bool), ~np.isnan(now[name])
        changed[rows[~np.isnan(sent)]] = True
        was = old.get(name, np.empty(0))
        yield name, was[~np.isnan(was)], now[name][present], changed[present], texts[present].tolist()


def _price_findings(before: Table, change: Table, after: Table) -> Iterator[tuple[str, str]]:
    for name, was, prices, changed, dates in _columns(before, change, after):
        if not was.size:
            continue  # A new column's own history is checked as an upload's is.
        touched = np.flatnonzero(changed[1:] | changed[:-1])
        apart = touched[_far_apart(prices[touched], prices[touched + 1])]
        at = next((at for at in apart if _leaps(prices[: at + 1], prices[at + 1])), None)
        if at is not None:
            yield name, f"goes from {prices[at]:.6g} to {prices[at + 1]:.6g} at {dates[at + 1]}"
        # A history that is rescaled whole has no jump, but it values a quantity otherwise.
        elif (
            changed.all()
            and not _leaps(was[:-1], was[-1])
            and _leaps(was, prices[min(was.size, prices.size) - 1])
        ):
            yield name, f"ended at {was[-1]:.6g}, and now ends at {prices[-1]:.6g}"


def _far_apart(one: Floats, other: Floats) -> Bools:
    with np.errstate(over="ignore"):
        larger = np.maximum(np.abs(one), np.abs(other)) > _FACTOR * np.minimum(np.abs(one), np.abs(other))
    return larger | (np.sign(one) != np.sign(other))


def _leaps(history: Floats, price: float) -> bool:
    """In differences, since a rate near zero often doubles."""
    if not history.size or not _far_apart(history[-1:], np.array([price]))[0]:
        return False
    with np.errstate(over="ignore"):
        moves = np.abs(np.diff(history[-_RECENT - 1 :]))
        usual = np.median(moves[moves > 0]) if moves.any() else 0.0
        return bool(abs(price - history[-1]) > _MOVES * usual)


def _return_findings(before: Table, change: Table, after: Table) -> Iterator[tuple[str, str]]:
    sizes: dict[str, Floats] = {}
    for name, was, returns, changed, dates in _columns(before, change, after):
        if was.size < _RECENT or not was.any():
            continue
        with np.errstate(over="ignore", invalid="ignore"):
            usual = max(np.hypot.reduce(part) / np.sqrt(part.size) for part in (was, was[-_RECENT:]))
            sizes[name] = np.abs(returns[changed]) / usual
        if (largest := sizes[name].max()) > _MOVES:
            at = np.flatnonzero(changed)[sizes[name].argmax()]
            yield name, f"has {returns[at]:.6g} at {dates[at]}, {largest:.3g} times its usual size"
    every = np.concatenate([np.empty(0), *sizes.values()])
    if np.count_nonzero(every) >= _TINY_COUNT and every.max() < _TINY:
        yield from ((name, "has returns that are all tiny beside its usual ones") for name in sizes)
