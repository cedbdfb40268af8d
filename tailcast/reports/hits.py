"""A backtest's hits: when they came, how large they were, and the traffic light."""

from bisect import bisect_left

import numpy as np
from scipy.special import bdtr

from tailcast.backtesting.battery.coverage import traffic_light
from tailcast.backtesting.record import Record, TailRecord
from tailcast.backtesting.verdict import name_tail
from tailcast.reports import timeline
from tailcast.reports.blocks import Block, Cell, Chart, Grid, Key, Row, Section, Table, Tone
from tailcast.reports.canvas import BLUE, GREY, INK, PURPLE, RED, WIDTH, Axes, draw
from tailcast.reports.words import ABSENT, Scale, counted, number, share, shortened
from tailcast.specs.backtests import BacktestResult, Evaluation, Zone

ZONE_TONES: dict[Zone | None, Tone] = {"green": "good", "yellow": "caution", "red": "bad", None: "muted"}
_ZONE_COLOURS = {"green": "#7fc49a", "yellow": "#f3cd5f", "red": "#e98b85"}
_MOST_CHARTS = 6
_MOST_LISTED = 10
_MOST_STEPS = 200


def returns_section(record: Record, scale: Scale) -> Section:
    tails = record.tails[:_MOST_CHARTS]
    blocks: list[Block] = [_returns_chart(record, tail, scale) for tail in tails]
    return Section(
        "Returns against VaR and ES",
        [*blocks, *shortened(len(tails), len(record.tails), "levels and sides", "highest")],
        "Value-at-Risk (VaR) at 99% should be exceeded in 1% of forecasts. A loss beyond it is a hit, and "
        "Expected Shortfall (ES) is the mean loss forecast for a hit.",
    )


def traffic_section(record: Record, result: BacktestResult, scale: Scale) -> Section:
    rows = [
        _count_row(each, tail, len(record))
        for each, tail in zip(result.evaluations, record.tails, strict=True)
    ]
    header = ["Level and side", "Zone", "Hits", "Expected", "Hit rate", "Yellow from", "Red from"]
    reasons = {each.traffic_light.reason or "": None for each in result.evaluations}
    blocks: list[Block] = [Table(header, rows, "lcrrrrr", notes=list(filter(None, reasons)))]
    tails = record.tails[:_MOST_CHARTS]
    if not record.overlap:
        blocks.append(Grid([_zones_chart(record, tail) for tail in tails], 2))
    return Section(
        "Hits over the whole span",
        [*blocks, *_largest_hits(record, tails[0], scale)],
        f"The count over all {counted(len(record), 'forecast')}. Yellow begins where a right model "
        "would have no more hits 95% of the time, and red at 99.99%. Too few hits also show green.",
    )


def zone_starts(forecasts: int, probability: float) -> tuple[int, int]:
    """The fewest hits that are not green, and the fewest that are red."""
    counts, order = range(forecasts + 1), list(_ZONE_COLOURS)

    def zone(hits: int) -> int:
        return order.index(str(traffic_light(hits, forecasts, probability).zone))

    return bisect_left(counts, 1, key=zone), bisect_left(counts, 2, key=zone)


def _returns_chart(record: Record, tail: TailRecord, scale: Scale) -> Chart:
    toward = scale.factor * (-1 if tail.side == "long" else 1)
    hits = np.flatnonzero(tail.hits(record.realized))
    marked = hits[timeline.peaks(tail.losses(record.realized)[hits])]

    def paint(axes: Axes) -> None:
        timeline.stems(axes, scale.factor * record.realized)
        if tail.es is not None:
            timeline.line(axes, toward * tail.es, PURPLE, linewidth=0.6, alpha=0.75)
        timeline.line(axes, toward * tail.var, BLUE)
        heights = scale.factor * record.realized[marked]
        axes.plot(marked, heights, "o", color=RED, markersize=4.2, mec="white", mew=0.5)
        timeline.label(axes, len(record), record.dates)
        axes.set_ylabel(f"{scale.quantity}, {scale.unit}")

    keys = [Key(scale.quantity, GREY, "area"), Key("VaR", BLUE), *[Key("ES", PURPLE)] * (tail.es is not None)]
    captions = ["A short position loses when the return is high."] * (tail.side == "short")
    if marked.size < hits.size:
        captions.append(
            f"The hits are too many to draw: these are the largest of each of {marked.size} runs."
        )
    return Chart(
        name_tail(tail.level, tail.side),
        draw(paint, 170),
        [*keys, Key(counted(hits.size, "hit"), RED, "dot")],
        " ".join(captions),
    )


def _count_row(evaluation: Evaluation, tail: TailRecord, forecasts: int) -> Row:
    zone = evaluation.traffic_light.zone
    starts = [f"{start:,}" for start in zone_starts(forecasts, tail.probability)] if zone else [ABSENT] * 2
    return [
        name_tail(evaluation.level, evaluation.side),
        Cell((zone or "none").capitalize(), ZONE_TONES[zone]),
        f"{evaluation.violations:,}",
        number(evaluation.expected_violations, 3),
        share(evaluation.violation_rate, 2),
        *starts,
    ]


def _zones_chart(record: Record, tail: TailRecord) -> Chart:
    forecasts, p, hits = len(record), tail.probability, int(tail.hits(record.realized).sum())
    yellow, red = zone_starts(forecasts, p)
    spread = (forecasts * p * (1 - p)) ** 0.5
    low, high = max(int(forecasts * p - 4 * spread), 0), min(red + int(spread) + 1, forecasts)
    counts = np.unique(np.linspace(low, high, _MOST_STEPS).round().astype(np.int64))
    chances = bdtr(counts, forecasts, p) - np.where(
        counts > 0, bdtr(np.maximum(counts - 1, 0), forecasts, p), 0
    )
    margin = 0.5 + 0.03 * (max(high, hits) - min(low, hits))
    left, right = max(min(low, hits) - margin, -0.5), max(high, hits) + margin

    def paint(axes: Axes) -> None:
        edges = [left, yellow - 0.5, red - 0.5, right]
        for colour, start, stop in zip(_ZONE_COLOURS.values(), edges, edges[1:], strict=False):
            axes.axvspan(start, stop, color=colour, alpha=0.45, linewidth=0)
        steps = np.append(counts - 0.5, high + 0.5)
        axes.stairs(100 * chances, steps, fill=True, color=INK, alpha=0.25, linewidth=0)
        axes.axvline(hits, color=INK, linewidth=1.8)
        axes.set(xlim=(left, right), xlabel="Hits", ylabel="Chance, %")
        axes.locator_params(axis="x", integer=True, nbins=6, steps=[1, 2, 5, 10])
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        axes.grid(False)

    keys = [Key(f"{hits:,} seen", INK), Key("A right model", "#a2b5ab", "area")]
    return Chart(name_tail(tail.level, tail.side), draw(paint, 105, WIDTH / 2), keys)


def _largest_hits(record: Record, tail: TailRecord, scale: Scale) -> list[Table]:
    losses, hits = tail.losses(record.realized), np.flatnonzero(tail.hits(record.realized))
    excess = losses - tail.var
    rows = [
        [
            record.dates[at] if record.dates else f"{at + 1:,}",
            *(
                scale.show(None if column is None else column[at], like=np.abs(losses[hits]).min())
                for column in (losses, tail.var, tail.es, excess)
            ),
        ]
        for at in hits[np.argsort(-excess[hits], kind="stable")[:_MOST_LISTED]].tolist()
    ]
    header = ["Date" if record.dates else "Forecast number", "Loss", "VaR", "ES", "Beyond VaR by"]
    title = f"The hits furthest beyond VaR, at {name_tail(tail.level, tail.side)}"
    return [Table(header, rows, "lrrrr", title)] if rows else []
