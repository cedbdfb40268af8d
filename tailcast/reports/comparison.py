"""The report of a comparison."""

from collections.abc import Sequence

from tailcast.backtesting.verdict import name_tail
from tailcast.comparison.summary import name_loss, summarise
from tailcast.reports import facts
from tailcast.reports.blocks import Block, Cell, Fact, Facts, Report, Row, Section, Table, Tile
from tailcast.reports.differences import Backtests, differences_chart
from tailcast.reports.periods import Period
from tailcast.reports.precedence import precedence_section
from tailcast.reports.rankings import losses_table, ranking_table, series_tables, tally_table
from tailcast.reports.words import Scale, counted, exact_share, highest_first, shortened, some
from tailcast.series.sample import Convention
from tailcast.specs.base import Side
from tailcast.specs.comparisons import ComparedBacktest, ComparisonRequest, ComparisonResult, Ranking

Tail = tuple[float, Side]

_MOST_TAILS, _MOST_TAILS_OF_MANY = 4, 2
_MOST_SERIES_IN_FULL = 3
_MOST_BACKTESTS, _MOST_FINDINGS = 30, 24


def comparison_report(request: ComparisonRequest, result: ComparisonResult, backtests: Backtests) -> Report:
    by_tail: dict[Tail, list[Ranking]] = {}
    for ranking in highest_first(result.rankings):
        by_tail.setdefault((ranking.level, ranking.side), []).append(ranking)
    series = list(dict.fromkeys(ranking.series for ranking in result.rankings))
    tails = list(by_tail)[: _MOST_TAILS if len(series) == 1 else _MOST_TAILS_OF_MANY]
    leading = {tail: _leading(by_tail[tail]) for tail in tails}
    verdict, *details = [summarise(rankings)[0] for rankings in leading.values()]
    if failed := sum(each.error is not None for each in result.backtests):
        details.append(
            f"{failed:,} of {counted(len(result.backtests), 'backtest')} failed, and cannot be ranked."
        )
    left_out = shortened(len(tails), len(by_tail), "levels and sides", "highest")
    first = leading[tails[0]]
    if len(series) == 1:
        in_full = [rankings[0] for rankings in leading.values()]
        overview = Section(
            "Rank by every loss",
            [losses_table(by_tail[tail], name_tail(*tail)) for tail in tails],
            "Tick loss judges VaR, and FZ0 VaR and ES together. The log score judges the whole density, and "
            "the likelihoods its tail. A model that leads by all of them is the safer choice.",
        )
        sections = [_in_full(in_full, request, backtests, left_out), overview]
    else:
        in_full = first[:_MOST_SERIES_IN_FULL]
        more = shortened(len(in_full), len(first), "series")
        sections = [_across_series(leading, left_out), _in_full(in_full, request, backtests, more)]
    models = len({each.name for each in result.backtests})
    on = f" on {counted(len(series), 'series')}" if len(series) > 1 else ""
    return Report(
        subject=f"{counted(models, 'model')}{on}{_columns(request)}",
        verdict=verdict,
        tone="",
        details=details,
        tiles=[_tile(ranking) for ranking in in_full if len(series) == 1 and len(ranking.models) > 1],
        sections=[
            *sections,
            Section("All findings", [Table(["By level, side and loss"], _findings(result), "l")]),
            precedence_section(result.precedence, tails, request.precedence_delta),
            _backtests_section(result.backtests, request.per_column),
            Section("What was run", [Facts(_facts(request, _period(backtests)))]),
        ],
    )


def _leading(rankings: Sequence[Ranking]) -> list[Ranking]:
    """Those by the loss that ranks the most models; FZ0 if it can, since it judges both VaR and ES."""
    by_loss: dict[str, list[Ranking]] = {}
    for ranking in rankings:
        by_loss.setdefault(ranking.loss, []).append(ranking)
    return max(by_loss.values(), key=lambda same: (sum(len(r.models) for r in same), same[0].loss == "fz0"))


def _where(ranking: Ranking) -> str:
    return f"{name_tail(ranking.level, ranking.side)}, by {name_loss(ranking.loss)}"


def _columns(request: ComparisonRequest) -> str:
    if request.data is None:
        return ", from stored backtests"
    return f", on {some(request.data.columns, 4)}" if request.data.columns and not request.per_column else ""


def _tile(ranking: Ranking) -> Tile:
    inside = sum(bool(model.in_mcs) for model in ranking.models)
    note = (
        "no confidence set" if ranking.reason else f"{inside} of {len(ranking.models)} in the confidence set"
    )
    best = [model.name for model in ranking.models if model.rank == 1]
    return Tile(f"Best at {_where(ranking)}", some(best, 2), note)


def _in_full(
    rankings: Sequence[Ranking], request: ComparisonRequest, backtests: Backtests, notes: list[str]
) -> Section:
    blocks: list[Block] = []
    for ranking in rankings:
        where = f"{ranking.series} at " * request.per_column + _where(ranking)
        title = f"{where}, over {counted(ranking.forecasts, 'forecast')}"
        blocks.append(ranking_table(ranking, request.significance, title))
        if len(ranking.models) > 1:
            blocks.append(differences_chart(ranking, backtests, where))
    return Section(
        "Rankings and the model confidence set",
        blocks + notes,
        "A lower mean loss is better. The confidence set holds the models that cannot be told from the best "
        f"at {exact_share(request.significance)} significance. A low SPA p, from Hansen's test of superior "
        "predictive ability, says that some other model beats this one. DM and GW test each model against "
        "the best alone: Diebold-Mariano asks if their mean losses are equal, and Giacomini-White if the "
        "difference is unpredictable.",
    )


def _across_series(leading: dict[Tail, list[Ranking]], notes: list[str]) -> Section:
    blocks: list[Block] = []
    for rankings in leading.values():
        blocks.append(tally_table(rankings, _where(rankings[0])))
        blocks += series_tables(rankings, f"Rank on each series, at {_where(rankings[0])}")
    return Section(
        "Across the series",
        blocks + notes,
        "A model is in a series' confidence set if it cannot be told from the best there.",
    )


def _findings(result: ComparisonResult) -> list[Row]:
    sentences = summarise(highest_first(result.rankings))
    shown = sentences[:_MOST_FINDINGS]
    return [[sentence] for sentence in shown + shortened(len(shown), len(sentences), "findings")]


def _backtests_section(backtests: Sequence[ComparedBacktest], per_column: bool) -> Section:
    shown = sorted(backtests, key=lambda each: each.error is None)[:_MOST_BACKTESTS]
    rows: list[Row] = [
        [
            Cell(each.name, note=each.backtest_id or ""),
            *[each.series] * per_column,
            Cell("Failed", "bad", each.error) if each.error else each.verdict or "",
        ]
        for each in shown
    ]
    header = ["Model", *["Series"] * per_column, "Its own verdict"]
    notes = shortened(len(shown), len(backtests), "backtests")
    return Section(
        "The backtests",
        [Table(header, rows, "l" * len(header), notes=notes)],
        "The best of these models may still be a poor one. Each backtest has a report of its own.",
    )


def _period(backtests: Backtests) -> Period:
    ids = [each.backtest_id for each in backtests.compared if each.backtest_id and not each.error]
    return Period.of_record(backtests.load(ids[0])) if ids else Period()


def _facts(request: ComparisonRequest, period: Period) -> list[Fact]:
    tests = [*facts.significance_facts(request), ("Bootstrap resamples", f"{request.resamples:,}")]
    if (data := request.data) is None:
        return [("Unit", "Losses refer to the returns as each backtest has them"), *tests]
    scale = Scale(Convention(data.unit or "decimal", data.return_type or "additive"))
    rows = "".join(f", {word} {date}" for word, date in (("from", data.start), ("to", data.end)) if date)
    weights = facts.name_weights(request.portfolio.weights) if request.portfolio.weights else "Equal"
    models = request.models or []
    return [
        ("Data", facts.name_dataset(data) + rows),
        ("Columns", some(data.columns, 20) if data.columns else "All"),
        ("Weights", "Each column alone" if request.per_column else weights),
        ("Unit", f"Losses refer to {scale.stored}"),
        *facts.rolling_facts(request, period),
        facts.horizon_fact(request.horizon, request.overlap, period),
        *tests,
        *((f"Model {named.name}", facts.name_model(named.model)) for named in models),
    ]
