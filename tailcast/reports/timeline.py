"""Series along time, in a bounded number of points. Periods are evenly spaced, as the models see them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tailcast.numerics.arrays import Floats, Ints
from tailcast.reports.canvas import GREY, Axes

Dates = Sequence[str] | None

#: More than a printed chart can tell apart.
_STRETCHES = 750
#: Of an ISO 8601 time: up to its year, month, day, minute, second and microsecond.
_WIDTHS = (4, 7, 10, 16, 19, 26)


def peaks(values: Floats) -> Ints:
    """The position of the highest value in each stretch, which is every position of a short series."""
    edges = np.unique(np.linspace(0, len(values), _STRETCHES + 1).astype(np.int64))
    return np.array([start + values[start:stop].argmax() for start, stop in pairwise(edges)], dtype=np.int64)


def outline(values: Floats) -> Ints:
    """Positions that draw the same line as all would: the ends, and each stretch's lowest and highest."""
    return np.unique(np.concatenate([[0, len(values) - 1], peaks(values), peaks(-values)]))


def line(axes: Axes, values: Floats, colour: str, **style: object) -> None:
    kept = outline(values)
    # A lone value is no line, so it spans its period.
    x, y = (kept, values[kept]) if len(values) > 1 else ([-0.4, 0.4], values[[0, 0]])
    axes.plot(x, y, color=colour, **style)  # type: ignore[arg-type]


def stems(axes: Axes, values: Floats) -> None:
    """A thin bar from 0 to each value."""
    kept = outline(values)
    ends = np.column_stack([np.zeros(kept.size), values[kept], np.full(kept.size, np.nan)])
    width = np.clip(300 / len(values), 0.45, 4)
    axes.plot(kept.repeat(3), ends.ravel(), color=GREY, linewidth=width, solid_capstyle="butt")


def label(axes: Axes, count: int, dates: Dates, room: int = 90, undated: str = "Forecast number") -> None:
    """`room` is the axis's length in characters."""
    axes.set_xlim(-0.5 - 0.005 * count, 1.005 * count - 0.5)
    if dates and all(dates):
        positions, labels = date_ticks(dates, room)
    else:
        axes.set_xlabel(undated)
        positions, labels = _number_ticks(count, room)
    axes.set_xticks(positions, labels)


def date_ticks(dates: Sequence[str], room: int) -> tuple[list[int], list[str]]:
    """The first row of each year, or of each finer unit if there are few, as many as have room."""
    written = np.array(dates, dtype="S")
    for width in _WIDTHS:
        cut = written.astype(f"S{width}")
        starts = np.flatnonzero(cut[1:] != cut[:-1]) + 1
        if starts.size >= (3 if room > 50 else 2):
            break
    width = min(width, len(dates[0]))
    gap, half = len(dates) * (width + 3) / room, len(dates) * (width / 2 - 2) / room
    step = int(np.ceil(gap / np.diff(starts).mean())) if starts.size > 1 else 1
    positions: list[int] = []
    for start in starts[::step].tolist():
        if start + half < len(dates) and (not positions or start - positions[-1] >= 0.8 * gap):
            positions.append(start)
    positions = positions or [0]
    return positions, [dates[row][:width].replace("T", " ") for row in positions]


def _number_ticks(count: int, room: int) -> tuple[list[int], list[str]]:
    """Counted from 1."""
    most = max(room // (len(str(count)) + 6), 2)
    step = next(
        unit * 10**power for power in range(12) for unit in (1, 2, 5) if count <= most * unit * 10**power
    )
    numbers = range(step, count + 1, step)
    return [number - 1 for number in numbers], [f"{number:,}" for number in numbers]
