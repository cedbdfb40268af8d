"""Timing and printing for every benchmark."""

import statistics
import time

from rich.console import Console
from rich.table import Table
from rich.text import Text


def interleave(work, rounds=5):
    """The median seconds of each callable, run in turn so that all meet the same noise.

    An untimed round comes first. Quick work is repeated within a round, to fill about 50 ms.
    """
    repeats, times = {}, {name: [] for name in work}
    for name, run in work.items():
        first = _seconds(run, 1)
        repeats[name] = max(1, int(0.05 / _seconds(run, 1))) if first < 0.5 else 1
    for _ in range(rounds):
        for name, run in work.items():
            times[name].append(_seconds(run, repeats[name]))
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def _seconds(run, repeats):
    start = time.perf_counter()
    for _ in range(repeats):
        run()
    return (time.perf_counter() - start) / repeats


def table(title, header, rows):
    shown = Table(*header, title=title, title_justify="left")
    for row in rows:
        shown.add_row(*(Text(f"{cell:.4g}" if isinstance(cell, float) else str(cell)) for cell in row))
    Console(width=140).print(shown)
