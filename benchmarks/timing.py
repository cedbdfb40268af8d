"""Timing and printing for every benchmark."""

import statistics
import time

from rich.console import Console
from rich.table import Table
from rich.text import Text


def interleave(work, rounds=5):
    """The median seconds of each callable, run in turn so that all meet the same noise.

    An untimed round comes first, since a first call may import or compile. Quick work is repeated within a
    round, to fill about 50 ms.
    """
    repeats, times = {}, {name: [] for name in work}
    for name, run in work.items():
        run()
        repeats[name] = max(1, int(0.05 / _seconds(run, 1)))
    for _ in range(rounds):
        for name, run in work.items():
            times[name].append(_seconds(run, repeats[name]))
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def _seconds(run, repeats):
    start = time.perf_counter()
    for _ in range(repeats):
        run()
    return (time.perf_counter() - start) / repeats


def timed_job(client, route, request):
    """The seconds from posting a job until it has succeeded, and the job."""
    began = time.perf_counter()
    job = client.post(f"/v1/{route}", json=request, params={"wait": 120}).raise_for_status().json()
    while job["status"] in ("queued", "running"):
        job = client.get(f"/v1/{route}/{job['id']}", params={"wait": 120}).json()
    assert job["status"] == "succeeded", job["error"]
    return time.perf_counter() - began, job


def table(title, header, rows):
    shown = Table(*header, title=title, title_justify="left")
    for row in rows:
        shown.add_row(*(Text(f"{cell:.4g}" if isinstance(cell, float) else str(cell)) for cell in row))
    Console(width=140).print(shown)
