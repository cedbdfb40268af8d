"""Rankings as tables: one in full, or many side by side."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from tailcast.comparison.summary import name_loss
from tailcast.reports.blocks import Bar, Cell, Row, Table, batches
from tailcast.reports.words import ABSENT, decimals, number, p_value, shortened, some
from tailcast.specs.comparisons import PairTest, RankedModel, Ranking

_ACROSS, _MOST_SERIES = 20, 60
#: Characters in a row of headings.
_ROOM = 60
_SHADES = "Dark: the best. Green: in the confidence set. Plain: outside it, or there is none. –: not ranked."


def pairs_with_the_best(result: dict[str, Any]) -> dict[str, Any]:
    """A stored comparison without the pairs that no page shows, which are most of a large one."""
    for ranking in result["rankings"]:
        best = ranking["models"][0]["name"] if ranking["models"] else None
        ranking["pairs"] = [pair for pair in ranking["pairs"] if best in (pair["a"], pair["b"])]
    return result


def ranking_table(ranking: Ranking, significance: float, title: str) -> Table:
    best = ranking.models[0].name if ranking.models else None
    against = {
        pair.b if pair.a == best else pair.a: pair for pair in ranking.pairs if best in (pair.a, pair.b)
    }
    rows: list[Row] = []
    for model in ranking.models:
        pair, inside = against.get(model.name), model.in_mcs
        beaten = model.spa_p_value is not None and model.spa_p_value <= significance
        rows.append(
            [
                str(model.rank),
                model.name,
                number(model.mean_loss, 5),
                Cell(ABSENT) if inside is None else Cell("In", "good") if inside else Cell("Out", "bad"),
                p_value(model.mcs_p_value),
                Bar(0, model.mcs_p_value or 0, "good" if inside else "bad", significance),
                Cell(p_value(model.spa_p_value), "bad" if beaten else ""),
                _pair_test(pair.diebold_mariano if pair else None),
                _pair_test(pair.giacomini_white if pair else None),
            ]
        )
    header = ["Rank", "Model", "Mean loss", "Confidence set", "Its p-value", "", "SPA p", "DM p", "GW p"]
    notes = _left_out([ranking])
    inside_first = [bool(model.in_mcs) for model in ranking.models]
    if inside_first != sorted(inside_first, reverse=True):
        notes.append("A model can rank high and still be out, if a close rival beats it steadily.")
    if ranking.reason:
        notes.append(f"There is no confidence set. {ranking.reason}")
    return Table(header, rows, "llrcrlrrr", title, notes, dense=len(rows) > 12)


def losses_table(rankings: Sequence[Ranking], title: str) -> Table:
    """Of one series, level and side."""
    return _side_by_side(
        {name_loss(ranking.loss): ranking for ranking in rankings}, title, [_SHADES, *_left_out(rankings)]
    )


def series_tables(rankings: Sequence[Ranking], title: str) -> list[Table]:
    """Of one level, side and loss. The series are numbered where their names would not fit."""
    order = list(_places(rankings))
    if sum(len(ranking.series) + 2 for ranking in rankings) <= _ROOM:
        return [_side_by_side({ranking.series: ranking for ranking in rankings}, title, [_SHADES], order)]
    tables = []
    for batch in batches(list(enumerate(rankings[:_MOST_SERIES], 1)), _ACROSS):
        key = "; ".join(f"{index}: {ranking.series}" for index, ranking in batch)
        notes = [f"Series {key}.", _SHADES, *shortened(_MOST_SERIES, len(rankings), "series")]
        tables.append(_side_by_side({str(index): ranking for index, ranking in batch}, title, notes, order))
    return tables


def tally_table(rankings: Sequence[Ranking], title: str) -> Table:
    """Of one level, side and loss, over the series."""
    rows: list[Row] = []
    for name, places in _places(rankings).items():
        inside = sum(bool(place.in_mcs) for place in places)
        tested = sum(place.in_mcs is not None for place in places)
        rows.append(
            [
                name,
                f"{len(places):,}",
                decimals(fmean(place.rank for place in places), 1),
                f"{sum(place.rank == 1 for place in places):,}",
                f"{inside:,} of {tested:,}",
                Bar(0, inside / max(tested, 1), "good"),
            ]
        )
    header = ["Model", "Series ranked", "Mean rank", "Best on", "In the confidence set", ""]
    return Table(header, rows, "lrrrrl", title, dense=len(rows) > 12)


def _left_out(rankings: Sequence[Ranking]) -> list[str]:
    names: dict[str, dict[str, None]] = {}
    for model in (model for ranking in rankings for model in ranking.left_out):
        names.setdefault(model.reason, {})[model.name] = None
    return [f"Not ranked: {some(list(models))}. {reason}" for reason, models in names.items()]


def _places(rankings: Sequence[Ranking]) -> dict[str, list[RankedModel]]:
    """Each model's places, the best mean rank first. A model that is ranked alone has won nothing."""
    places: dict[str, list[RankedModel]] = {}
    for ranking in rankings:
        for model in ranking.models if len(ranking.models) > 1 else ():
            places.setdefault(model.name, []).append(model)
    return dict(sorted(places.items(), key=lambda item: fmean(place.rank for place in item[1])))


def _side_by_side(
    columns: Mapping[str, Ranking], title: str, notes: list[str], order: Sequence[str] = ()
) -> Table:
    ranked = [{model.name: model for model in ranking.models} for ranking in columns.values()]
    names = dict.fromkeys([*order, *(name for models in ranked for name in models)])
    rows: list[Row] = [[name, *(_rank(models.get(name)) for models in ranked)] for name in names]
    return Table(["Model", *columns], rows, "l" + "c" * len(columns), title, notes, dense=True)


def _rank(model: RankedModel | None) -> Cell:
    if model is None:
        return Cell(ABSENT, "muted")
    return Cell(str(model.rank), "best" if model.rank == 1 else "good" if model.in_mcs else "")


def _pair_test(test: PairTest | None) -> Cell:
    return Cell(p_value(test.p_value if test else None), "bad" if test and test.reject else "")
