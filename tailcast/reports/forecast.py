"""The report of a forecast."""

from typing import Any

from tailcast.backtesting.verdict import name_tail
from tailcast.models.base import Model
from tailcast.reports import facts, timeline
from tailcast.reports.blocks import (
    Block,
    Cell,
    Chart,
    Facts,
    Grid,
    Key,
    Report,
    Row,
    Section,
    Table,
    Tile,
)
from tailcast.reports.canvas import BLUE, GREY, PURPLE, WIDTH, Axes, draw
from tailcast.reports.contributions import contributions_section, name_risk
from tailcast.reports.correlation import correlation_section
from tailcast.reports.diagnostics import diagnostics_section
from tailcast.reports.estimates import estimates_section
from tailcast.reports.fit import volatility_tile
from tailcast.reports.history import history_section
from tailcast.reports.words import Scale, counted, exact_share, shortened
from tailcast.series.sample import Sample
from tailcast.specs.base import tail_probability
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.forecasts import ForecastRequest, ForecastResult, Risk

_MOST_ROWS = 200
_RECENT = 250


def forecast_report(
    request: ForecastRequest,
    result: ForecastResult,
    model: Model[Any],
    data: Data,
    sample: Sample,
    portfolio: Portfolio,
) -> Report:
    scale, fit = Scale.of(sample, portfolio.currency), result.fit
    ordered = sorted(result.risk, key=lambda risk: (risk.horizon, -risk.level, risk.side))
    # The highest level, on each side, at the shortest and the longest horizon.
    ends = (ordered[0].horizon, ordered[-1].horizon)
    leading = [risk for risk in ordered if risk.level == ordered[0].level and risk.horizon in ends]
    added = counted(len(sample) - fit.observations, "return")
    run = [
        *facts.model_facts(fit.model),
        *facts.data_facts(data, sample, portfolio),
        ("Fit", f"{result.fit_id}, on {counted(fit.observations, 'return')}"),
        *(
            [("New data", f"{facts.name_dataset(request.new_data)}: the last {added}")]
            if request.new_data
            else []
        ),
        ("Paths, if simulated", f"{request.paths:,}"),
        ("Seed", str(request.seed)),
    ]
    return Report(
        subject=f"{facts.name_model(fit.model)}, on {facts.name_holding(sample)}"
        + (f": as of {result.as_of}" if result.as_of else ""),
        verdict=_sentence(leading[0], scale),
        tone="",
        details=[*(_sentence(risk, scale) for risk in leading[1:])],
        tiles=_tiles(leading[0], scale),
        sections=[
            _risk_section(ordered, leading, sample, scale),
            contributions_section(leading, len(ordered), sample, scale),
            correlation_section(result.correlation, scale.period),
            history_section(model, sample),
            estimates_section(fit, scale, result.selected if fit.model.type == "select" else None),
            diagnostics_section(fit),
            Section("What was run", [Facts(run)]),
        ],
    )


def _sentence(risk: Risk, scale: Scale) -> str:
    def loss(value: float, amount: float | None) -> str:
        figure = scale.show(value) + " in log return" * (scale.quantity == "Log return")
        return figure if amount is None else f"{figure} ({scale.money(amount)})"

    ahead = scale.period.noun if risk.horizon == 1 else scale.period.count(risk.horizon)
    return (
        f"A {risk.side} position has a {exact_share(tail_probability(risk.level))} chance of losing more "
        f"than {loss(risk.var, risk.var_amount)} over the next {ahead}. If it does, the mean loss is "
        f"{loss(risk.es, risk.es_amount)}."
    )


def _tiles(risk: Risk, scale: Scale) -> list[Tile]:
    plain = "a loss" if scale.in_percent else "a loss, in the data's unit"
    tiles = [
        Tile(
            f"{name}, {name_risk(risk, scale)}",
            scale.show(loss) if amount is None else scale.money(amount),
            plain if amount is None else f"a loss of {scale.show(loss)}",
        )
        for name, loss, amount in (("VaR", risk.var, risk.var_amount), ("ES", risk.es, risk.es_amount))
    ]
    return [
        *tiles,
        volatility_tile(risk.volatility, risk.horizon, scale),
    ]


def _risk_section(ordered: list[Risk], leading: list[Risk], sample: Sample, scale: Scale) -> Section:
    blocks: list[Block] = [_risk_table(ordered, scale)]
    if next_period := [risk for risk in leading if risk.horizon == 1]:
        blocks.append(_recent_chart(next_period, sample, scale))
    if ordered[0].horizon != ordered[-1].horizon:
        tails = dict.fromkeys((risk.level, risk.side) for risk in ordered)
        paths = [[risk for risk in ordered if (risk.level, risk.side) == tail] for tail in list(tails)[:2]]
        blocks.append(Grid([_horizon_chart(path, scale) for path in paths], 2))
    unit = "" if scale.in_percent else " They are in the data's own unit."
    row = "" if scale.period.per_year else " A period is one row of the data."
    return Section(
        "VaR and ES",
        blocks,
        "Both are losses: positive when money is lost. Value-at-Risk (VaR) is not exceeded with a chance "
        "equal to the level, and Expected Shortfall (ES) is the mean loss beyond it." + row + unit,
    )


def _risk_table(ordered: list[Risk], scale: Scale) -> Table:
    smallest = min(abs(risk.var) for risk in ordered)

    def loss(value: float, error: float | None) -> Cell:
        note = "" if error is None else f"± {scale.show(error, like=10 * error)}"
        return Cell(scale.show(value, like=smallest), note=note)

    def span(ends: tuple[float, float] | None) -> str:
        return " to ".join(scale.show(end, like=smallest) for end in ends or ())

    in_money, bounded = ordered[0].var_amount is not None, any(risk.es_interval for risk in ordered)
    least_amount = min(abs(risk.var_amount or 0.0) for risk in ordered)
    rows: list[Row] = [
        [
            scale.period.count(risk.horizon),
            name_tail(risk.level, risk.side),
            loss(risk.var, risk.var_std_error),
            loss(risk.es, risk.es_std_error),
            *[span(risk.var_interval), span(risk.es_interval)] * bounded,
            *(
                scale.money(amount, like=least_amount)
                for amount in (risk.var_amount, risk.es_amount)
                if amount is not None
            ),
            scale.show(risk.volatility, like=smallest),
            risk.method,
        ]
        for risk in ordered[:_MOST_ROWS]
    ]
    notes = shortened(len(rows), len(ordered), "rows")
    if any(risk.var_std_error is not None for risk in ordered):
        notes.append("± is one Monte Carlo standard error. It says nothing of error in the model.")
    header = ["Horizon", "Level and side", "VaR", "ES", *["VaR interval", "ES interval"] * bounded]
    header += ["VaR amount", "ES amount"] * in_money
    if bounded:
        notes.append("The intervals allow for estimation error, not for a wrong model.")
    return Table([*header, "Volatility", "Method"], rows, "ll" + "r" * (len(header) - 1) + "l", notes=notes)


def _recent_chart(risks: list[Risk], sample: Sample, scale: Scale) -> Chart:
    returns = sample.realized[-_RECENT:]

    def paint(axes: Axes) -> None:
        timeline.stems(axes, scale.factor * returns)
        for risk in risks:
            toward = scale.factor * (-1 if risk.side == "long" else 1)
            axes.axhline(toward * risk.var, color=BLUE)
            axes.axhline(toward * risk.es, color=PURPLE, dashes=(4, 2))
        timeline.label(
            axes, len(returns), sample.dates and sample.dates[-_RECENT:], undated="Oldest to latest"
        )
        axes.set_ylabel(f"{scale.quantity}, {scale.unit}")

    return Chart(
        f"{exact_share(risks[0].level)} VaR and ES beside the last {counted(len(returns), 'return')}",
        draw(paint, 150),
        [Key(scale.quantity, GREY, "area"), Key("VaR", BLUE), Key("ES", PURPLE, "dashes")],
        f"The lines are for the next {scale.period.noun} only: an earlier return beyond them was not "
        "necessarily a hit.",
    )


def _horizon_chart(path: list[Risk], scale: Scale) -> Chart:
    horizons = [risk.horizon for risk in path]

    def paint(axes: Axes) -> None:
        axes.plot(horizons, [scale.factor * risk.var for risk in path], "o-", color=BLUE, markersize=3)
        axes.plot(horizons, [scale.factor * risk.es for risk in path], "o--", color=PURPLE, markersize=3)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.locator_params(axis="x", integer=True, nbins=6)
        axes.set(xlabel=f"{scale.period.noun.capitalize()}s ahead", ylabel=f"Loss, {scale.unit}")

    title = f"{name_tail(path[0].level, path[0].side)}, by horizon"
    return Chart(title, draw(paint, 140, WIDTH / 2), [Key("VaR", BLUE), Key("ES", PURPLE, "dashes")])
