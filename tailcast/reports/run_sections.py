"""The sections of a run's report."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcast.books.what_if import Standing
from tailcast.numerics.arrays import Floats
from tailcast.reports.blocks import Bar, Block, Cell, Chart, Grid, Key, Row, Section, Table, Tone, batches
from tailcast.reports.canvas import BLUE, GREY, PURPLE, RED, WIDTH, Axes, draw
from tailcast.reports.words import (
    ABSENT,
    Scale,
    counted,
    exact_share,
    number,
    share,
    shortened,
    span,
)
from tailcast.specs.runs import Group, GroupRisk, RunResult, StressShocks, StressWindow

_MOST_GROUPS, _MOST_INSTRUMENTS, _MOST_TESTS, _TESTS_ACROSS = 120, 10, 40, 5
_BINS = 80
_INDENT = 4 * "\N{NO-BREAK SPACE}"


@dataclass(frozen=True)
class View:
    result: RunResult
    standing: Standing
    scale: Scale
    #: The places, in a group's `risk`, of the rows that the page shows in full.
    leading: list[int]

    @cached_property
    def groups(self) -> list[Group]:
        """As much of the tree as fits, from the top, and at the last depth those with the largest share."""
        groups, place = self.result.groups, self.leading[0]
        ranked = sorted(groups, key=lambda group: (len(group.path), -abs(group.risk[place].es_contribution)))
        kept = set(map(id, ranked[:_MOST_GROUPS]))
        return [group for group in groups if id(group) in kept]

    def amount(self, value: float | None) -> str:
        """Without the currency, and to the places that suit the whole."""
        like = max(abs(group.risk[self.leading[0]].es) for group in self.groups)
        return ABSENT if value is None else Scale(None).money(value, like)

    @property
    def unit(self) -> str:
        return f" Figures are in {self.scale.currency}." if self.scale.currency else ""

    def name(self, path: Sequence[str | None]) -> str:
        if not path:
            return "Whole"
        return path[-1] or f"(no {self.standing.run.request.group_by[len(path) - 1]})"

    def name_risk(self, risk: GroupRisk) -> str:
        return f"{exact_share(risk.level)}, {self.scale.period.count(risk.horizon)}"

    def tree_row(self, group: Group, texts: Sequence[str]) -> list[Cell]:
        """Bold for the whole, and for the top groups where others lie under them."""
        heads = len(group.path) < min(2, max(len(self.standing.run.request.group_by), 1))
        name = _INDENT * len(group.path) + self.name(group.path)
        return [Cell(text, "best" if heads else "") for text in (name, *texts)]


def _bars(sizes: Sequence[float], tones: tuple[Tone, Tone] = ("good", "")) -> list[Bar]:
    """`tones` are for the negative ones and for the others."""
    low = min(0.0, *sizes)
    width = (max(0.0, *sizes) - low) or 1.0
    rule = -low / width if low else None
    return [
        Bar((min(size, 0.0) - low) / width, (max(size, 0.0) - low) / width, tones[size >= 0], rule)
        for size in sizes
    ]


def groups_section(view: View) -> Section:
    blocks: list[Block] = [_tree(view, place) for place in view.leading]
    blocks += shortened(len(view.groups), len(view.result.groups), "groups", "highest and largest")
    return Section(
        "Risk by group",
        [*blocks, _levels(view)],
        "VaR and ES are each group's own, as if it stood alone. Its contribution is its share of the whole's ES, "
        f"and is negative for a hedge. Diversification is how far its ES lies below the sum of its parts'.{view.unit}",
    )


def _tree(view: View, place: int) -> Table:
    parts: Counter[tuple[str | None, ...]] = Counter()
    for group in view.result.groups[1:]:
        parts[tuple(group.path[:-1])] += group.risk[place].es  # type: ignore[assignment]
    whole, rows = view.result.groups[0].risk[place], list[Row]()
    bars = _bars([group.risk[place].es_contribution for group in view.groups])
    for group, bar in zip(view.groups, bars, strict=True):
        risk, summed = group.risk[place], parts[tuple(group.path)]
        texts = [
            *map(view.amount, (group.net, group.gross, risk.var, risk.es)),
            share(1.0 - risk.es / summed, 0) if summed > 0 else "",
            view.amount(risk.es_contribution),
            share(risk.es_contribution / whole.es, 0) if whole.es > 0.0 else "",
        ]
        rows.append([*view.tree_row(group, texts), bar])
    header = ["Group", "Net", "Gross", "VaR", "ES", "Diversification", "Contribution", "Share", ""]
    return Table(header, rows, "lrrrrrrrl", view.name_risk(whole), dense=True)


def _levels(view: View) -> Table:
    whole, window = view.result.groups[0], view.result.stressed_window
    risks = sorted(whole.risk, key=lambda risk: (risk.horizon, -risk.level))[:_MOST_GROUPS]
    header = ["Level and horizon", "VaR", "ES", *["Stressed VaR", "Stressed ES"] * (window is not None)]
    rows: list[Row] = []
    for risk in risks:
        amounts = (risk.var, risk.es, risk.stressed_var, risk.stressed_es)
        shares = (risk.var_of_nav, risk.es_of_nav, risk.stressed_var_of_nav, risk.stressed_es_of_nav)
        cells = [
            Cell(view.amount(amount), note="" if of_nav is None else f"{share(of_nav, 2)} of NAV")
            for amount, of_nav in zip(amounts, shares, strict=True)
            if amount is not None
        ]
        rows.append([view.name_risk(risk), *cells])
    notes = shortened(len(risks), len(whole.risk), "rows")
    if window:
        year = f"the whole's worst {view.scale.period.count(250)}{span(window.start, window.end)}"
        notes.append(f"Stressed figures replay {year}, as they were.")
    return Table(header, rows, "l" + "r" * (len(header) - 1), "The whole, at each level and horizon", notes)


def contributors(view: View) -> Section:
    run, place = view.standing.run, view.leading[0]
    whole, columns, amounts = view.result.groups[0].risk[place], run.whole.indices, run.whole.data
    units = run.measures.unit_shares(view.standing.outlook.by_horizon[whole.horizon], run.whole, columns)
    var, es = (units[columns, run.request.levels.index(whole.level)] * amounts[:, None]).T
    order, largest = np.argsort(-es, kind="stable"), float(np.abs(es).max(initial=0.0)) or 1.0
    blocks: list[Block] = []
    for title, found in (("contributors", order[es[order] > 0]), ("hedges", order[es[order] < 0][::-1])):
        rows: list[Row] = [
            [
                run.market.names[columns[i]],
                view.amount(amounts[i]) + " per 1" * bool(run.market.rates[columns[i]]),
                view.amount(var[i]),
                view.amount(es[i]),
                share(es[i] / whole.es) if whole.es > 0.0 else "",
                Bar(0.0, abs(es[i]) / largest, "good" if es[i] < 0 else ""),
            ]
            for i in found[:_MOST_INSTRUMENTS].tolist()
        ]
        if rows:
            rest = found[_MOST_INSTRUMENTS:]
            notes = [f"Together, {counted(rest.size, 'other')}: {view.amount(es[rest].sum())} of ES."]
            header = ["Instrument", "Net held", "To VaR", "To ES", "Share of ES", ""]
            blocks.append(Table(header, rows, "lrrrrl", f"Largest {title}", notes if rest.size else ()))
    return Section(
        "Contributors and hedges",
        blocks,
        f"What the net holding of each instrument adds to the whole's risk at {view.name_risk(whole)}.{view.unit}",
    )


def stress_section(view: View) -> Section:
    whole, request = view.result.groups[0], view.standing.run.request
    tests = sorted(request.stress, key=lambda test: whole.stress[test.name])[:_MOST_TESTS]
    if not tests:
        return Section("Stress tests", [])
    bars = _bars([whole.stress[test.name] for test in tests], ("bad", "good"))
    rows: list[Row] = [
        [test.name, _describe(test, view), view.amount(whole.stress[test.name]), bar]
        for test, bar in zip(tests, bars, strict=True)
    ]
    notes = shortened(len(tests), len(request.stress), "stress tests", "worst")
    blocks: list[Block] = [Table(["Test", "What moves", "The whole's gain", ""], rows, "llrl", notes=notes)]
    for across in batches([test.name for test in tests[: 2 * _TESTS_ACROSS]], _TESTS_ACROSS):
        rows = [
            view.tree_row(group, [view.amount(group.stress[name]) for name in across])
            for group in view.groups
        ]
        if len(rows) > 1:
            align = "l" + "r" * len(across)
            blocks.append(Table(["Group", *across], rows, align, "Gains by group", dense=len(rows) > 22))
    return Section(
        "Stress tests", blocks, f"Gains of today's positions, worst first: a loss is negative.{view.unit}"
    )


def _describe(test: StressWindow | StressShocks, view: View) -> str:
    if isinstance(test, StressWindow):
        return f"Everything, as from {test.start} to {test.end}"
    market = view.standing.run.market
    moves = [
        f"{name} {'+' * (shock > 0)}{number(shock, 2) if market.rates[market.index[name]] else share(shock)}"
        for name, shock in list(test.shocks.items())[:4]
    ]
    more = f" and {len(test.shocks) - len(moves)} more" * (len(test.shocks) > len(moves))
    return f"{', '.join(moves)}{more}; " + ("the rest follow" if test.propagate else "the rest stay")


def gains_section(view: View) -> Section:
    if not view.standing.run.whole.nnz:
        return Section("Scenarios", [])
    risks = [view.result.groups[0].risk[place] for place in view.leading]
    charts = [_histogram(view, risk, WIDTH / len(risks)) for risk in risks]
    return Section(
        "Scenarios",
        [Grid(charts, 2) if len(charts) == 2 else charts[0], _worst(view, risks[0])],
        f"The whole's gain in each of the equally likely scenarios that all groups share.{view.unit}",
    )


def _histogram(view: View, risk: GroupRisk, width: float) -> Chart:
    standing = view.standing
    gains: Floats = standing.outlook.by_horizon[risk.horizon].gains(standing.run.whole)[0]
    # A few wild paths must not squeeze the rest into one bar.
    low, high = np.quantile(gains, [0.001, 0.999], method="nearest") if gains.size > 2000 else (None, None)
    shown = gains if low is None else np.clip(gains, min(low, -risk.es), high)
    power = min(max(int(np.log10(np.abs(shown).max() or 1.0)) // 3, 0), 3)
    unit = 1000.0**power

    def paint(axes: Axes) -> None:
        counts, edges = np.histogram(shown / unit, _BINS)
        beyond = (edges[:-1] + edges[1:]) / 2 < -risk.var / unit
        axes.stairs(counts * ~beyond, edges, fill=True, color=GREY)
        axes.stairs(counts * beyond, edges, fill=True, color=RED)
        axes.axvline(-risk.var / unit, color=BLUE)
        axes.axvline(-risk.es / unit, color=PURPLE, dashes=(4, 2))
        axes.locator_params(axis="x", nbins=7)
        axes.set(xlabel="Gain" + ("", ", thousands", ", millions", ", billions")[power], ylabel="Scenarios")

    keys = [Key("VaR", BLUE), Key("ES", PURPLE, "dashes")]
    caption = counted(gains.size, "scenario") + (
        "." if low is None else "; the end bars hold all beyond them."
    )
    return Chart(view.name_risk(risk), draw(paint, 140, width), keys, caption)


def _worst(view: View, risk: GroupRisk) -> Table:
    run, moves = view.standing.run, view.standing.outlook.by_horizon[risk.horizon]
    worst = [each for each in view.result.worst_scenarios if each.horizon == risk.horizon]
    columns = run.whole.indices
    gains = moves.unit_gains(columns, np.array([each.scenario for each in worst])) * run.whole.data[:, None]
    rows: list[Row] = []
    for each, by_column in zip(worst, gains.T, strict=True):
        losers = [i for i in np.argsort(by_column)[:3].tolist() if by_column[i] < 0.0]
        causes = "; ".join(f"{run.market.names[columns[i]]} {view.amount(by_column[i])}" for i in losers)
        rows.append([each.date or f"No. {each.scenario}", view.amount(each.gain), causes])
    rescaled = moves.dates and run.source.spec.type == "filtered"
    notes = ["Each is that date's moves at today's volatilities, not as they were."] if rescaled else []
    title = f"The worst scenarios over {view.scale.period.count(risk.horizon)}"
    return Table(["Scenario", "Gain", "Largest losses"], rows, "lrl", title, notes)
