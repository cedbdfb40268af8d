"""The rankings in plain words."""

from collections import Counter
from collections.abc import Sequence

from tailcast.backtesting.verdict import listed, name_tail
from tailcast.comparison.losses import WHOLE_DENSITY
from tailcast.specs.comparisons import Loss, Ranking

_LOSSES = {
    "tick": "tick loss",
    "fz0": "FZ0 loss",
    "log": "log score",
    "cl": "conditional likelihood",
    "csl": "censored likelihood",
    "pwl": "penalised likelihood",
}


def name_loss(loss: Loss) -> str:
    score, _, joint = loss.partition("_")
    return "joint " * bool(joint) + _LOSSES[score]


def summarise(rankings: Sequence[Ranking]) -> list[str]:
    """One sentence for each level, side and loss, over all the series."""
    groups: dict[str, dict[str, Ranking]] = {}
    for ranking in rankings:
        start = "By" if ranking.loss in WHOLE_DENSITY else f"At {name_tail(ranking.level, ranking.side)}, by"
        groups.setdefault(f"{start} {name_loss(ranking.loss)}", {})[ranking.series] = ranking
    return [
        f"{start}, {_across_series([*group.values()]) if len(group) > 1 else _one_series(*group.values())}."
        for start, group in groups.items()
    ]


def _one_series(ranking: Ranking) -> str:
    if len(ranking.models) < 2:
        return f"only {ranking.models[0].name} can be ranked" if ranking.models else "no model can be ranked"
    best = [model.name for model in ranking.models if model.rank == 1]
    clauses = [f"{listed(best)} {'is best' if len(best) == 1 else 'tie for best'}"]
    if close := [model.name for model in ranking.models if model.rank > 1 and model.in_mcs]:
        clauses.append(f"{listed(close)} cannot be told from the best")
    if worse := [model.name for model in ranking.models if model.in_mcs is False]:
        clauses.append(f"{listed(worse)} {'is' if len(worse) == 1 else 'are'} significantly worse")
    if ranking.reason:
        clauses.append("there are too few dates to say if that is chance")
    if ranking.left_out:
        clauses.append(f"{listed([model.name for model in ranking.left_out])} cannot be ranked by it")
    return "; ".join(clauses)


def _across_series(rankings: Sequence[Ranking]) -> str:
    models = [model for ranking in rankings if len(ranking.models) > 1 for model in ranking.models]
    if not models:
        return "no series has two models to rank"
    wins = Counter(model.name for model in models if model.rank == 1)
    kept = Counter(model.name for model in models if model.in_mcs)
    best, most = _most_often(wins)
    clauses = [f"{best} best most often, on {most} of {len(rankings)} series"]
    if kept:
        close, most = _most_often(kept, verb=False)
        where = "on any of them" if most == len(rankings) else f"on {most} of them, and no model on more"
        if most == len(rankings) and len(kept) > 3 and all(model.in_mcs for model in models):
            clauses.append("no model can be told from the best on any of them")
        else:
            clauses.append(f"{close} cannot be told from the best {where}")
    return "; ".join(clauses)


def _most_often(counts: Counter[str], verb: bool = True) -> tuple[str, int]:
    most = max(counts.values())
    names = [name for name, count in counts.items() if count == most]
    return listed(names) + verb * (" is" if len(names) == 1 else " are"), most
