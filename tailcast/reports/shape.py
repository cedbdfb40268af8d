"""The volatility and QQ plots, which fits, forecasts and backtests share."""

import numpy as np
from scipy.special import betaincinv, ndtri

from tailcast.numerics.arrays import Floats, Ints
from tailcast.reports import timeline
from tailcast.reports.blocks import Chart, Grid, Key
from tailcast.reports.canvas import BLUE, GREY, INK, PALE, WIDTH, Axes, draw
from tailcast.reports.timeline import Dates
from tailcast.reports.words import Scale, counted

_WHOLE_TAIL = 60
_BINS = 20
# A probability of 0 or 1 has no normal quantile, and doubles end about here on the way to 1.
_NEAREST = 1e-15
_FEWEST = 10


def volatility_chart(
    realized: Floats, volatility: Floats, dates: Dates, scale: Scale, horizon: int = 1
) -> Chart:
    yearly = scale.period.annualising(horizon)
    factor = scale.factor * (yearly or 1.0)

    def paint(axes: Axes) -> None:
        timeline.stems(axes, factor * np.abs(realized))
        timeline.line(axes, factor * volatility, BLUE)
        timeline.label(axes, len(realized), dates)
        axes.set_ylabel(f"Volatility, {scale.unit}")
        axes.set_ylim(bottom=0)

    keys = [Key("Size of the return", GREY, "area"), Key("Forecast standard deviation", BLUE)]
    caption = (
        f"Both are annualised, at {scale.period.count(scale.period.per_year or 0)} a year."
        if yearly
        else "Not annualised."
    )
    return Chart("Volatility", draw(paint, 150), keys, caption)


def calibration_charts(pit: Floats, independent: bool = True) -> list[Grid]:
    """From each return's forecast probability, which is uniform if the forecasts are right."""
    pit = pit[np.isfinite(pit)]
    if pit.size < _FEWEST:
        return []
    return [Grid([_qq_chart(pit, independent), _histogram(pit)], 2)]


def qq_points(pit: Floats) -> tuple[Floats, Floats, Floats]:
    """Normal quantiles: expected, seen, and (2, points) the 95% band from the order statistics' beta laws."""
    count, ranks = pit.size, _ranks(pit.size)
    seen = ndtri(np.clip(np.sort(pit)[ranks - 1], _NEAREST, 1 - _NEAREST))
    band = ndtri(betaincinv(ranks, count + 1 - ranks, np.array([[0.025], [0.975]])))
    return ndtri((ranks - 0.5) / count), seen, band


def _ranks(count: int) -> Ints:
    """All of the far tails, and ever fewer towards the middle, where the points merge."""
    half = (count + 1) // 2
    low = np.union1d(np.arange(1, min(_WHOLE_TAIL, half) + 1), np.geomspace(1, half, 150).astype(np.int64))
    return np.union1d(low, count + 1 - low)


def _qq_chart(pit: Floats, independent: bool) -> Chart:
    expected, seen, band = qq_points(pit)

    def paint(axes: Axes) -> None:
        if independent:
            axes.fill_between(expected, *band, color=PALE, linewidth=0)
        axes.plot(expected[[0, -1]], expected[[0, -1]], color=INK, linewidth=0.6)
        axes.plot(expected, seen, "o", color=BLUE, markersize=2.4, markeredgewidth=0)
        axes.set(xlabel="Expected, as a normal quantile", ylabel="Seen")

    caption = "Points below the line at the left, or above it at the right, are larger moves than forecast."
    if beyond := int(np.sum((pit < _NEAREST) | (pit > 1 - _NEAREST))):
        caption += f" The forecasts gave next to no chance to {counted(beyond, 'return')}, drawn at ±7.9."
    keys = [Key("Returns", BLUE, "dot"), *[Key("95% band", PALE, "area")] * independent]
    return Chart("QQ plot", draw(paint, 175, WIDTH / 2), keys, caption)


def _histogram(pit: Floats) -> Chart:
    counts, edges = np.histogram(pit, _BINS, (0.0, 1.0))

    def paint(axes: Axes) -> None:
        axes.stairs(100 * counts / pit.size, 100 * edges, fill=True, color=BLUE, alpha=0.35, linewidth=0)
        axes.axhline(100 / _BINS, color=INK, linewidth=0.6)
        axes.set(
            xlabel="Percentile of its forecast distribution", ylabel="Share of returns, %", xlim=(0, 100)
        )

    return Chart(
        "Where the returns fell",
        draw(paint, 175, WIDTH / 2),
        [Key("Seen", "#b1c7e1", "area"), Key("Expected", INK)],
        "Right forecasts give a flat top. High ends mean too little risk was forecast.",
    )
