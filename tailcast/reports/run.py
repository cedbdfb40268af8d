"""The report of a run, for a head of desk."""

from tailcast.books.what_if import Standing
from tailcast.reports import facts
from tailcast.reports.blocks import Facts, Report, Section, Tile
from tailcast.reports.periods import Period
from tailcast.reports.run_sections import View, contributors, gains_section, groups_section, stress_section
from tailcast.reports.words import Scale, counted, exact_share, share, some, span
from tailcast.specs.base import tail_probability
from tailcast.specs.data import Data
from tailcast.specs.runs import GroupRisk, RunResult


def run_report(result: RunResult, standing: Standing, data: Data) -> Report:
    run = standing.run
    request, market, closes = run.request, run.market, standing.outlook.basis.closes
    dates = market.table.dates and [market.table.dates[close] for close in closes[1:].tolist()]
    rows, level = result.groups[0].risk, max(request.levels)
    # The highest level, at the shortest and the longest horizon.
    leading = [
        next(place for place, row in enumerate(rows) if (row.level, row.horizon) == (level, horizon))
        for horizon in sorted({min(request.horizons), max(request.horizons)})
    ]
    view = View(result, standing, Scale(None, Period.of(dates), request.currency), leading)
    held = counted(len(request.positions), "position")
    if request.group_by:
        held += f" by {some(request.group_by, 4)}"
    window = span(dates[0], dates[-1]) if dates else ""
    what = [
        *facts.model_facts(run.source.spec),
        ("Data", f"{facts.name_dataset(data)}: {counted(closes.size - 1, 'return')}{window}"),
        *([("Fit", request.fit_id)] if request.fit_id else []),
        *([("History filled in or lent", some(result.filled, 20))] if result.filled else []),
        *([("Net asset value", view.scale.money(request.nav))] if request.nav else []),
        ("Paths, if simulated", f"{request.paths:,}"),
        ("Seed", str(request.seed)),
    ]
    sentences = [_sentence(rows[place], view) for place in leading]
    if not run.whole.nnz:
        sentences = ["Taken as a whole, the positions are flat and carry no risk."]
    return Report(
        subject=f"{facts.name_model(run.source.spec)}, on {held}"
        + (f": as of {result.as_of}" if result.as_of else ""),
        verdict=sentences[0],
        tone="",
        details=[*sentences[1:], *_findings(view)],
        tiles=_tiles(view),
        sections=[
            groups_section(view),
            contributors(view),
            stress_section(view),
            gains_section(view),
            Section("What was run", [Facts(what)]),
        ],
    )


def _sentence(risk: GroupRisk, view: View) -> str:
    period, money = view.scale.period, view.scale.money
    ahead = period.noun if risk.horizon == 1 else period.count(risk.horizon)
    return (
        f"The whole has a {exact_share(tail_probability(risk.level))} chance of losing more than "
        f"{money(risk.var)} over the next {ahead}. If it does, it loses {money(risk.es)} on average."
    )


def _findings(view: View) -> list[str]:
    groups, place, money = view.result.groups, view.leading[0], view.scale.money
    whole, found = groups[0].risk[place], []
    top = [group for group in groups if len(group.path) == 1]
    if len(top) > 1 and whole.es > 0.0:
        largest = max(top, key=lambda group: group.risk[place].es_contribution)
        part = largest.risk[place].es_contribution
        found.append(
            f"The largest part of its ES comes from {view.name(largest.path)}: {money(part)}, or "
            f"{share(part / whole.es, 0)}."
        )
    if stress := groups[0].stress:
        name = min(stress, key=stress.__getitem__)
        found.append(
            f"The worst stress test, {name}, loses {money(-stress[name])}."
            if stress[name] < 0.0
            else "The whole loses in none of the stress tests."
        )
    return found


def _tiles(view: View) -> list[Tile]:
    whole, money = view.result.groups[0], view.scale.money
    risk = whole.risk[view.leading[0]]

    def note(of_nav: float | None) -> str:
        return view.name_risk(risk) + ("" if of_nav is None else f"; {share(of_nav, 2)} of NAV")

    tiles = [
        Tile("VaR", money(risk.var), note(risk.var_of_nav)),
        Tile("ES", money(risk.es), note(risk.es_of_nav)),
    ]
    if risk.stressed_es is not None:
        tiles.append(Tile("Stressed ES", money(risk.stressed_es), note(risk.stressed_es_of_nav)))
    return [*tiles, Tile("Net value", view.amount(whole.net), f"Gross {money(whole.gross)}")]
