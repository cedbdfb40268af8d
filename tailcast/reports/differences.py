"""Cumulative loss differences, from the records of a comparison's backtests."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailcast.backtesting.record import Record
from tailcast.comparison.alignment import align
from tailcast.comparison.losses import model_losses
from tailcast.numerics.arrays import Floats
from tailcast.reports import timeline
from tailcast.reports.blocks import Chart, Key
from tailcast.reports.canvas import INK, PALETTE, Axes, draw
from tailcast.reports.timeline import Dates
from tailcast.specs.base import tail_probability
from tailcast.specs.comparisons import ComparedBacktest, Ranking


@dataclass(frozen=True)
class Backtests:
    compared: list[ComparedBacktest]
    load: Callable[[str], Record]
    #: Whether the comparison ran them all itself, so that any two have the dates that all share.
    same_dates: bool


def differences(ranking: Ranking, backtests: Backtests) -> tuple[dict[str, Floats], Dates]:
    """The running sum of each of the closest rivals' loss less the best model's."""
    names = [model.name for model in ranking.models[: len(PALETTE) + 1]]
    records = {
        each.name: backtests.load(each.backtest_id)
        for each in backtests.compared
        if each.series == ranking.series and each.backtest_id and not each.error
        if each.name in names or not backtests.same_dates
    }
    aligned = align(records)
    best, wanted = aligned[names[0]], (tail_probability(ranking.level), ranking.side)
    tail = [(each.probability, each.side) for each in best.tails].index(wanted)
    losses, _ = model_losses({name: aligned[name] for name in names}, tail, ranking.loss)
    return {name: np.cumsum(losses[name] - losses[names[0]]) for name in names[1:]}, best.dates


def differences_chart(ranking: Ranking, backtests: Backtests, where: str) -> Chart:
    paths, dates = differences(ranking, backtests)

    # Where there are enough colours, a model keeps its own from one chart to the next.
    everyone = list(dict.fromkeys(each.name for each in backtests.compared))
    colours = dict(zip(everyone if len(everyone) <= len(PALETTE) else paths, PALETTE, strict=False))

    def paint(axes: Axes) -> None:
        axes.axhline(0, color=INK, linewidth=0.8)
        for name, path in paths.items():
            timeline.line(axes, path, colours[name])
        timeline.label(axes, ranking.forecasts, dates)
        axes.set_ylabel("Loss above the best model's")

    best, rivals = ranking.models[0].name, len(ranking.models) - 1
    caption = f"Where a line rises, that model is doing worse than {best}."
    if rivals > len(PALETTE):
        caption += f" Only the closest {len(PALETTE)} of {rivals} rivals are drawn."
    keys = [Key(best, INK), *(Key(name, colours[name]) for name in paths)]
    return Chart(f"Cumulative loss differences: {where}", draw(paint, 165), keys, caption)
