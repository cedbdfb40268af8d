"""From a comparison's request to its backtests, and from those to its result."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import get_args

import orjson

from tailcast.backtesting.record import Record
from tailcast.backtesting.verdict import name_tail
from tailcast.comparison.alignment import align
from tailcast.comparison.digest import Digest, digest
from tailcast.comparison.entry import PORTFOLIO, Entry
from tailcast.comparison.layout import Layout, lay_out, ranking_sizes, size_notices
from tailcast.comparison.losses import WHOLE_DENSITY, model_losses
from tailcast.comparison.notices import describe, notices
from tailcast.comparison.precedence import precedence
from tailcast.comparison.ranking import rank
from tailcast.comparison.summary import summarise
from tailcast.errors import InputError
from tailcast.models.registry import model_type
from tailcast.specs.backtests import BacktestOptions, BacktestRequest
from tailcast.specs.base import Side, tail_probability
from tailcast.specs.comparisons import (
    ComparedBacktest,
    ComparisonRequest,
    ComparisonResult,
    LeftOut,
    Loss,
    Precedence,
    Ranking,
)

__all__ = ["PORTFOLIO", "Entry", "backtest_requests", "check_comparable", "compare"]


def backtest_requests(
    request: ComparisonRequest, columns: Sequence[str]
) -> list[tuple[str, str, BacktestRequest]]:
    """(series, model's name, request) of each backtest to run. `columns` are those that `data` selects."""
    if request.data is None or request.models is None:
        return []
    unweighted = {
        frozenset(model_type(m.model.type).unweighted_columns(m.model)).intersection(columns)
        for m in request.models
    }
    if len(unweighted) > 1 and request.portfolio.weights is None and not request.per_column:
        raise InputError(
            "different_data",
            "By default a model gives its factors and regressors no weight, so these models would forecast "
            "different portfolios. Send portfolio.weights.",
            ("portfolio", "weights"),
        )
    options = {name: getattr(request, name) for name in BacktestOptions.model_fields}
    data = {PORTFOLIO: request.data}
    if request.per_column:
        regressors = {
            name for m in request.models for name in model_type(m.model.type).regressor_columns(m.model)
        }
        held = [column for column in columns if column not in regressors] or columns
        data = {column: request.data.model_copy(update={"columns": [column]}) for column in held}
    return [
        (series, named.name, BacktestRequest(data=selected, model=named.model, label=named.name, **options))
        for series, selected in data.items()
        for named in request.models
    ]


def check_comparable(entries: Sequence[Entry]) -> None:
    """Raises InputError unless these backtests of one series share returns, a horizon, dates and a level."""
    if not _aligned(_with_distinct_names(entries)):
        raise _all_failed(entries[0])


def compare(
    series: Sequence[Callable[[], Sequence[Entry]]],
    request: ComparisonRequest,
    tick: Callable[[float], None] = lambda _: None,
) -> str:
    """A `ComparisonResult` as JSON. Each of `series` loads one's backtests; `tick(fraction)` may raise.

    Large studies fit in memory because one series is loaded at a time, and pairs are kept as JSON only.
    """
    digests: list[Digest] = []
    sizes: list[int] = []
    opened = functools.lru_cache(maxsize=1)(functools.partial(_open, request=request))
    for load in series:
        entries, records = opened(load)
        digests += [digest(entry, records, request) for entry in entries]
        sizes += ranking_sizes(list(records.values()), request)
        tick(0.0)
    if all(found.failed for found in digests):
        raise _all_failed(digests[0].entry)
    layouts, outlines, rankings = [], [], []
    for done, load in enumerate(series):
        entries, records = opened(load)
        if records:
            layouts.append(lay_out(entries, _first(records), request, sizes))
            for ranking in _rankings(entries[0].series, records, layouts[-1]):
                rankings.append(orjson.Fragment(ranking.model_dump_json()))
                outlines.append(ranking.model_copy(update={"pairs": []}))
                tick(done / len(series))
    failed = [found.entry for found in digests if found.failed]
    rest = ComparisonResult(
        summary=summarise(outlines) + [f"{describe(e)} failed, and is not ranked: {e.error}" for e in failed],
        rankings=[],
        precedence=_precedence(digests, request),
        backtests=[
            ComparedBacktest(
                name=found.entry.name,
                series=found.entry.series,
                backtest_id=found.entry.backtest_id,
                verdict=found.verdict,
                error=found.entry.error,
            )
            for found in digests
        ],
        warnings=[*notices(digests), *size_notices(sizes, layouts, request)],
    )
    return orjson.dumps(rest.model_dump(mode="json") | {"rankings": rankings}).decode()


def _open(
    load: Callable[[], Sequence[Entry]], request: ComparisonRequest
) -> tuple[list[Entry], dict[str, Record]]:
    """A series' entries, and the aligned records of those that did not fail."""
    entries = _with_distinct_names(load())
    records = _aligned(entries)
    return entries, records and _chosen_tails(records, request)


def _with_distinct_names(entries: Sequence[Entry]) -> list[Entry]:
    """Stored backtests may share a label: the second becomes "label (2)"."""
    named: dict[str, Entry] = {}
    for entry in entries:
        name, copy = entry.name, 1
        while name in named:
            copy += 1
            name = f"{entry.name} ({copy})"
        named[name] = replace(entry, name=name)
    return list(named.values())


def _aligned(entries: Sequence[Entry]) -> dict[str, Record]:
    records = {entry.name: entry.record for entry in entries if entry.record is not None}
    return records and align(records)


def _all_failed(first: Entry) -> InputError:
    return InputError(
        "all_backtests_failed",
        f"Every backtest failed, so there is nothing to rank. {describe(first)!r} says: {first.error}",
    )


def _first(records: dict[str, Record]) -> Record:
    return next(iter(records.values()))


def _chosen_tails(records: dict[str, Record], request: ComparisonRequest) -> dict[str, Record]:
    """All the shared levels and sides, unless the request names others than the defaults."""
    defaults, tails = BacktestOptions(), _first(records).tails
    wanted = set(map(tail_probability, request.levels))
    chosen = [
        index
        for index, tail in enumerate(tails)
        if (request.levels == defaults.levels or tail.probability in wanted)
        and (request.sides == defaults.sides or tail.side in request.sides)
    ]
    if not chosen:
        shared = ", ".join(name_tail(tail.level, tail.side) for tail in tails)
        raise InputError(
            "no_common_level",
            f"The backtests share only {shared}. Ask for those, or leave out levels and sides.",
            ("levels",),
        )
    return {name: replace(r, tails=tuple(r.tails[i] for i in chosen)) for name, r in records.items()}


def _rankings(series: str, records: dict[str, Record], layout: Layout) -> Iterator[Ranking]:
    first, asked = _first(records), layout.request.losses
    level_free: dict[Loss, Ranking] = {}
    for index, tail in enumerate(first.tails):
        for loss in asked or get_args(Loss):
            if loss in level_free:
                yield level_free[loss].model_copy(update={"level": tail.level, "side": tail.side})
                continue
            losses, reasons = model_losses(records, index, loss)
            if not losses and not asked:
                continue
            models, pairs, reason = rank(losses, layout)
            ranking = Ranking(
                series=series,
                level=tail.level,
                side=tail.side,
                loss=loss,
                forecasts=len(first),
                models=models,
                left_out=[LeftOut(name=name, reason=why) for name, why in reasons.items()],
                pairs=pairs,
                moving_windows=layout.windows,
                reason=reason,
            )
            if loss in WHOLE_DENSITY:
                level_free[loss] = ranking
            yield ranking


def _precedence(digests: Sequence[Digest], request: ComparisonRequest) -> list[Precedence]:
    tested: dict[tuple[float, Side], list[tuple[Entry, dict[str, float]]]] = {}
    for found in digests:
        for key, p_values in found.p_values.items():
            tested.setdefault(key, []).append((found.entry, p_values))
    return [row for key, p_values in tested.items() for row in precedence(*key, p_values, request)]
