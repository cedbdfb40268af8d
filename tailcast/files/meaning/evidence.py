"""What columns' own values show, whatever their header: each test takes (rows, columns), oldest first.

The thresholds only have to tell kinds apart that differ by a lot. What they leave in doubt is asked about.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from tailcast.numerics.arrays import Floats

#: Fewer values than this show nothing.
LEAST_ROWS = 8
#: The median move of a volume is above this share of its level, and that of a price far below.
_JUMPY = 0.12
#: The open, high, low, close and their kin lie this near one another in the order of their levels.
_NEIGHBOURS = 8


@dataclass(frozen=True)
class Finding:
    #: Completes "The column ...".
    reason: str
    #: Whether the column is surely no asset.
    is_sure: bool
    #: Whether a pegged or suspended asset looks the same.
    is_still: bool = False


def _present(column: Floats) -> Floats:
    return column[~np.isnan(column)]


def _median(values: Floats) -> float:
    return float(np.partition(values, values.size // 2)[values.size // 2])


def _memory(values: Floats) -> float:
    """The correlation of each value with the next, with outliers pulled in."""
    centred = values - _median(values)
    reach = 4 * np.abs(centred).mean()
    centred = np.clip(centred, -reach, reach)
    centred -= centred.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred + 1e-300))


def is_row_mark(column: Floats) -> bool:
    """Row numbers and time stamps, which say nothing of what the other columns are."""
    values = _present(column)
    if values.size < LEAST_ROWS or (values % 1).any():
        return False
    steps = np.diff(values) * np.sign(values[-1] - values[0])
    are_stamps = values.min() > 1e8 and steps.max() < 1e-2 * values.min()
    return bool((steps > 0).all() and ((steps == 1).all() or are_stamps))


def price_findings(matrix: Floats) -> list[Finding | None]:
    """Why each column is unlike a price, which wanders in small steps. If none is like one, all may be alike."""
    columns = [_present(column) for column in matrix.T]
    findings = [_unlike_a_price(values) if values.size >= LEAST_ROWS else None for values in columns]
    if all(findings) and len({finding.is_sure for finding in findings if finding}) == 1:
        return [None] * len(columns)
    levels = [abs(_median(values)) if values.size else 0.0 for values in columns]
    usual = min(
        (level for level, finding in zip(levels, findings, strict=True) if not finding), default=np.inf
    )
    large = Finding("is as large as an amount of money", False)
    return [
        f or (large if level > max(3e6, 1e3 * usual) else None)
        for f, level in zip(findings, levels, strict=True)
    ]


def _unlike_a_price(values: Floats) -> Finding | None:
    steps, is_whole = np.diff(values), not (values % 1).any()
    if not steps.any():
        return Finding("never changes", is_whole and values[0] > 0, is_still=True)
    if np.count_nonzero(steps) <= max(0.1 * steps.size, 1) or np.count_nonzero(values) < 0.5 * values.size:
        return Finding("seldom changes", is_whole, is_still=True)
    if is_whole and values.max() <= 366 and (steps == 1).mean() > 0.6:
        return Finding("counts days or rows", True)
    move = _median(np.abs(steps) / np.maximum(np.abs(values[1:]), np.abs(values[:-1])).clip(1e-300))
    memory = _memory(steps)
    if move > _JUMPY or (move > _JUMPY / 3 and memory < -0.3):
        return Finding("jumps like a count or a volume", is_whole and values.min() >= 0)
    if memory > 0.7 and steps.min() < 0 < steps.max() and steps.size >= 2 * LEAST_ROWS:
        return Finding("is as smooth as a moving average", False)
    return None


def return_findings(matrix: Floats) -> list[Finding | None]:
    """Why each column is unlike a return, which takes both signs. A risk-free one is small beside the others."""
    columns = [_present(column) for column in matrix.T]
    sizes = [float(np.abs(values).mean()) for values in columns if is_like_a_return(values)]
    findings: list[Finding | None] = []
    for values in columns:
        if not sizes or values.size < LEAST_ROWS:
            findings.append(None)
        elif not (values % 1).any() and np.unique(values).size <= 3 and values.any():
            findings.append(Finding("is a code or a flag", True))
        elif values.min() >= 0 and values.mean() > max(sizes):
            findings.append(Finding("is a level or a count", values.min() > 10 * max(sizes)))
        elif np.count_nonzero(values) < 0.2 * values.size:
            findings.append(Finding("is mostly 0", False))
        else:
            findings.append(None)
    return findings


def is_like_a_return(column: Floats) -> bool:
    values = _present(column)
    return bool(values.size and values.min() < 0 < values.max())


@dataclass(frozen=True)
class Derivation:
    """`column` is made from `source`."""

    column: int
    source: int
    #: One of lag, difference, decimal and percent.
    how: str


def derivations(matrix: Floats) -> Iterator[Derivation]:
    """Each column that is another's last value, its change, or its simple or log return."""
    now, before = matrix[1:], matrix[:-1]
    with np.errstate(all="ignore"):
        simple, log = now / before - 1, np.log(now / before)
        made = [("difference", now - before), ("decimal", simple), ("decimal", log)]
        made += [("percent", 100 * simple), ("percent", 100 * log)]
        for source in range(matrix.shape[1]):
            moved = np.abs(now[:, source] - before[:, source]) > 0
            if moved.sum() < LEAST_ROWS - 1:
                continue
            rows, size = now[moved], _median(np.abs(now - before)[moved, source])
            found = dict.fromkeys(_agreeing(rows, before[moved, source], 1e-3 * size), "lag")
            # Near a level of 1 or 100 a difference passes for a return too, and the return is what matters.
            for how, values in made:
                wanted = values[moved, source]
                if np.isfinite(wanted).all():
                    found |= dict.fromkeys(_agreeing(rows, wanted, 0.04 * _median(np.abs(wanted))), how)
            yield from (Derivation(column, source, how) for column, how in found.items() if column != source)


def _agreeing(rows: Floats, wanted: Floats, slack: float) -> list[int]:
    """Dividends and splits may spoil a few rows."""
    return np.flatnonzero((np.abs(rows - wanted[:, None]) <= slack).mean(axis=0) >= 0.8).tolist()


@dataclass(frozen=True)
class Bar:
    high: int
    low: int
    #: The columns between them.
    inner: list[int]
    #: None if the values do not tell which of those it is.
    close: int | None


def bars(matrix: Floats) -> Iterator[Bar]:
    """Columns that bound others as a period's high and low do: closely, and with the others anywhere between."""
    rows = matrix[~np.isnan(matrix).any(axis=1)]
    if len(rows) < LEAST_ROWS:
        return
    order = np.argsort(rows.mean(axis=0), kind="stable")
    rows, taken = rows[:, order], np.zeros(order.size, dtype=bool)
    moves = np.abs(np.diff(rows, axis=0)).mean(axis=0)
    for reach in range(min(_NEIGHBOURS, order.size - 1), 1, -1):
        spans = rows[:, reach:] - rows[:, :-reach]
        widths, steps = spans.mean(axis=0), np.abs(np.diff(spans, axis=0)).mean(axis=0)
        # A period's range is about as large as its move, and differs from the last one's. A gap between assets stays.
        tight = ((spans >= 0).mean(axis=0) > 0.95) & (widths < 6 * moves[reach:]) & (steps > 0.15 * widths)
        is_fresh = (steps > 0.2 * widths) & (steps > 0.55 * np.abs(spans - widths).mean(axis=0))
        for low in np.flatnonzero(tight).tolist():
            high = low + reach
            places = {at: _place(rows[:, low], rows[:, at], rows[:, high]) for at in range(low + 1, high)}
            inner = {at: place for at, place in places.items() if _is_within(place)}
            is_bar = any(map(_roams, inner.values())) and (len(inner) > 1 or is_fresh[low])
            if is_bar and not taken[[low, high]].any():
                taken[[low, *inner, high]] = True
                # An average price keeps to the middle of the bar.
                widest = sorted(inner, key=lambda at: -inner[at].std())
                ends = widest[:2] + [
                    at for at in widest[2:] if inner[at].std() > 0.6 * inner[widest[0]].std()
                ]
                close, found = _close(rows, ends), order[[high, low, *inner]].tolist()
                yield Bar(found[0], found[1], found[2:], None if close is None else int(order[close]))


def _place(low: Floats, between: Floats, high: Floats) -> Floats:
    """0 at the low, and 1 at the high."""
    wide = high > low
    return (between - low)[wide] / (high - low)[wide]


def _is_within(place: Floats) -> bool:
    return place.size >= LEAST_ROWS and bool(((place >= 0) & (place <= 1)).mean() >= 0.95)


def _roams(place: Floats) -> bool:
    """A yield that lies between its neighbours keeps its place there from day to day."""
    steps = np.abs(np.diff(place)).mean()
    return bool(steps > 0.06 and steps > 0.6 * place.std())


def _close(rows: Floats, inner: list[int]) -> int | None:
    """The close is what the next period's open starts from."""
    if len(inner) == 1:
        return inner[0]
    gaps = dict.fromkeys(inner, np.inf)
    for close, opening in permutations(inner, 2):
        gaps[close] = min(gaps[close], _median(np.abs(rows[1:, opening] - rows[:-1, close])))
    best, second = sorted(inner, key=gaps.__getitem__)[:2]
    return best if gaps[best] < min(0.025 * len(rows), 0.6) * gaps[second] else None


def twins(matrix: Floats, *, are_prices: bool, are_rates: bool) -> Iterator[tuple[int, int]]:
    """Pairs that tell one thing twice: a price and a market value, a bid and an ask, two kinds of one return."""
    rows = matrix[~np.isnan(matrix).any(axis=1)]
    changes = np.diff(rows, axis=0) if are_prices else rows
    if len(rows) < LEAST_ROWS or are_rates:
        return
    signs = np.sign(changes)
    lengths = np.sqrt(np.count_nonzero(signs, axis=0)).clip(1)
    alike = np.triu(signs.T @ signs / np.outer(lengths, lengths) > 0.7, 1)
    for one, two in np.argwhere(alike).tolist():
        a, b = changes[:, one], changes[:, two]
        same = _in_step(a, b, _median(np.abs(a[b != 0] / b[b != 0])))
        if are_prices and (rows[:, [one, two]] > 0).all():
            ratio = rows[:, one] / rows[:, two]
            is_ordered = (ratio.min() >= 1 or ratio.max() <= 1) and np.abs(ratio - 1).max() < 0.05
            same |= _in_step(a / rows[:-1, one], b / rows[:-1, two], 1.0, 0.15 if is_ordered else 0.02)
        if same or _in_step(a, b, 1.0):
            yield one, two


def _in_step(a: Floats, b: Floats, factor: float, slack: float = 0.02) -> bool:
    return bool((np.abs(a - factor * b) <= slack * np.abs(a).mean()).mean() >= 0.7)
