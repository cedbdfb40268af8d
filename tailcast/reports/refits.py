"""How a backtest's model changed from one estimate to the next."""

import numpy as np

from tailcast.backtesting.record import Record
from tailcast.numerics.arrays import Floats, Ints
from tailcast.reports import timeline
from tailcast.reports.blocks import Bar, Block, Chart, Grid, Key, Section, Table
from tailcast.reports.canvas import BLUE, RED, WIDTH, Axes, draw
from tailcast.reports.facts import name_model
from tailcast.reports.words import Scale, counted, number, share, shortened, some
from tailcast.specs.models import ModelSpec

_MOST_CHARTS = 12


def refits_section(record: Record, spec: ModelSpec, scale: Scale) -> Section:
    names = list(dict.fromkeys(name for refit in record.refits for name in refit["parameters"]))
    paths = {
        name: np.array([refit["parameters"].get(name) for refit in record.refits], dtype=float)
        for name in names
    }
    paths = {name: path for name, path in paths.items() if np.isfinite(path).any()}
    moving = [name for name, path in paths.items() if np.nanmax(path) > np.nanmin(path)]
    starts = np.array([refit["position"] for refit in record.refits])
    failed = np.flatnonzero([refit["error"] is not None for refit in record.refits])
    charts = [_chart(record, name, paths[name], starts, failed) for name in moving[:_MOST_CHARTS]]
    blocks: list[Block] = [Grid(charts, 3)] if charts else []
    blocks += shortened(len(charts), len(moving), "parameters that moved")
    if still := [f"{name} = {number(np.nanmax(path))}" for name, path in paths.items() if name not in moving]:
        blocks.append(f"The same throughout: {some(still, 20)}.")
    return Section(
        "Parameters over time",
        blocks + _choices(record, spec),
        f"From {counted(len(starts), 'estimate')}, each on earlier returns. They refer to {scale.stored}.",
    )


def _chart(record: Record, name: str, path: Floats, starts: Ints, failed: Ints) -> Chart:
    kept, marked = timeline.outline(path), failed[timeline.peaks(path[failed])]

    def paint(axes: Axes) -> None:
        axes.step([*starts[kept], len(record) - 1], [*path[kept], path[-1]], where="post", color=BLUE)
        axes.plot(starts[marked], path[marked], "o", color=RED, markersize=3, markeredgewidth=0)
        timeline.label(axes, len(record), record.dates, room=28)

    return Chart(name, draw(paint, 95, WIDTH / 3), [Key("Failed", RED, "dot")] * bool(failed.size))


def _choices(record: Record, spec: ModelSpec) -> list[Block]:
    if record.selected is None or spec.type != "select":
        return []
    shares = np.bincount(record.selected, minlength=len(spec.candidates)) / len(record)
    rows = [
        (f"candidates.{index}", name_model(candidate), share(shares[index]), Bar(0, shares[index]))
        for index, candidate in enumerate(spec.candidates)
    ]
    return [Table(["Candidate", "Model", "Forecasts", ""], rows, "llrl", "How often each was chosen")]
