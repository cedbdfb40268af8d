"""Which pairs and moving windows a comparison reports, so that its size and work stay bounded."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from tailcast.backtesting.record import Record
from tailcast.comparison.entry import Entry
from tailcast.specs.base import Notice
from tailcast.specs.comparisons import ComparisonRequest, Loss, MovingWindows

FEWEST_DATES = 30
_MOST_PAIRS = 100_000
_MOST_MOVING_STATISTICS = 1_000_000
#: Summed over all those statistics' windows.
_MOST_MOVING_DATES = 10**9
# Overlapping losses depend over one horizon, but Bartlett's weights discount the lags that they cover.
_HORIZONS_OF_MEMORY = 3


@dataclass(frozen=True)
class Layout:
    """What all the rankings of one series share."""

    request: ComparisonRequest
    backtest_ids: dict[str, str | None]
    #: For overlapping returns, the dates over which losses must be taken as dependent; else 0.
    memory: int
    windows: MovingWindows | None
    #: Whether to test all pairs, or only those with the best model.
    all_pairs: bool


def lay_out(
    entries: Sequence[Entry], record: Record, request: ComparisonRequest, sizes: Sequence[int]
) -> Layout:
    """Of one series, from any of its aligned records and the `ranking_sizes` of all the series."""
    all_pairs = (pairs := _pairs(sizes)) <= _MOST_PAIRS
    tested = pairs if all_pairs else sum(max(size - 1, 0) for size in sizes)
    ids = {entry.name: entry.backtest_id for entry in entries}
    memory = _HORIZONS_OF_MEMORY * record.horizon if record.overlap else 0
    return Layout(request, ids, memory, _windows(record, request, tested), all_pairs)


def size_notices(
    sizes: Sequence[int], layouts: Sequence[Layout], request: ComparisonRequest
) -> Iterator[Notice]:
    """A warning for each cut."""
    if not all(layout.all_pairs for layout in layouts):
        yield Notice(
            code="pairs_left_out",
            message=f"There are {_pairs(sizes)} pairs, so only those with each ranking's best model are tested. "
            f"For all, ask for at most {_MOST_PAIRS}: fewer `losses`, levels, models or columns.",
        )
    steps = [layout.windows.step for layout in layouts if layout.windows]
    if (widest := max(steps, default=0)) > request.moving_step:
        yield Notice(
            code="moving_step_widened",
            message=f"The moving windows are up to {widest} forecasts apart, not {request.moving_step}, "
            "to bound the size of the result. For closer ones, ask for fewer `losses`, levels or models.",
        )


def ranking_sizes(records: Sequence[Record], request: ComparisonRequest) -> list[int]:
    """The most models that each of a series' rankings can hold."""
    if not records:
        return []
    plain = sum(record.log_density is not None for record in records)
    joint = sum(record.joint_log_density is not None for record in records)
    return len(records[0].tails) * [
        len(records) if loss in ("tick", "fz0") else joint if loss.endswith("_joint") else plain
        for loss in request.losses or get_args(Loss)
    ]


def _pairs(sizes: Sequence[int]) -> int:
    return sum(math.comb(size, 2) for size in sizes)


def _windows(record: Record, request: ComparisonRequest, pairs: int) -> MovingWindows | None:
    """The last window ends on the last date."""
    n = len(record)
    length = request.moving_window or min(n // 2, 1000)
    if not FEWEST_DATES <= length <= n:
        return None
    most = max(min(_MOST_MOVING_STATISTICS, _MOST_MOVING_DATES // length) // max(pairs, 1), 1)
    step = max(request.moving_step, math.ceil((n - length + 1) / most))
    ends = list(range(n - 1, length - 2, -step))[::-1]
    dates = [record.dates[end] for end in ends] if record.dates else None
    return MovingWindows(length=length, step=step, ends=ends, end_dates=dates)
