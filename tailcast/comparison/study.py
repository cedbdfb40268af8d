"""From a comparison's request to its backtests, and from those to its result."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import get_args

from tailcast.backtesting.battery.case import Case
from tailcast.backtesting.battery.registry import run_tests
from tailcast.backtesting.record import Record
from tailcast.backtesting.verdict import name_tail
from tailcast.comparison.alignment import align
from tailcast.comparison.entry import PORTFOLIO, Entry
from tailcast.comparison.layout import Layout, lay_out
from tailcast.comparison.losses import WHOLE_DENSITY, model_losses
from tailcast.comparison.notices import describe, notices
from tailcast.comparison.precedence import PRECEDENCE_TESTS, precedence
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
    unweighted = {frozenset(model_type(m.model.type).unweighted_columns(m.model)) for m in request.models}
    if len(unweighted) > 1 and request.portfolio.weights is None and not request.per_column:
        raise InputError(
            "different_data",
            "By default a factor model gives its factors no weight, so these models would forecast different "
            "portfolios. Send portfolio.weights.",
            ("portfolio", "weights"),
        )
    options = {name: getattr(request, name) for name in BacktestOptions.model_fields}
    data = {PORTFOLIO: request.data}
    if request.per_column:
        data = {column: request.data.model_copy(update={"columns": [column]}) for column in columns}
    return [
        (series, named.name, BacktestRequest(data=selected, model=named.model, label=named.name, **options))
        for series, selected in data.items()
        for named in request.models
    ]


def check_comparable(entries: Sequence[Entry]) -> None:
    """Raises InputError unless each series' backtests share returns, a horizon, dates and a level."""
    _aligned(_with_distinct_names(entries))


def compare(
    entries: Sequence[Entry], request: ComparisonRequest, tick: Callable[[float], None] | None = None
) -> ComparisonResult:
    """`tick(fraction)` is called often, and may raise to cancel."""
    entries = _with_distinct_names(entries)
    aligned = {series: _chosen_tails(records, request) for series, records in _aligned(entries).items()}
    layouts, size_notices = lay_out(entries, aligned, request)
    rankings: list[Ranking] = []
    for done, (series, records) in enumerate(aligned.items()):
        for ranking in _rankings(series, records, layouts[series]):
            rankings.append(ranking)
            if tick:
                tick(done / len(aligned))
    failures = [f"{describe(e)} failed, and is not ranked: {e.error}" for e in entries if e.record is None]
    return ComparisonResult(
        summary=summarise(rankings) + failures,
        rankings=rankings,
        precedence=_precedence(entries, aligned, request),
        backtests=[
            ComparedBacktest(
                name=entry.name,
                series=entry.series,
                backtest_id=entry.backtest_id,
                verdict=entry.result.verdict if entry.result else None,
                error=entry.error,
            )
            for entry in entries
        ],
        warnings=[*notices(entries, aligned), *size_notices],
    )


def _with_distinct_names(entries: Sequence[Entry]) -> list[Entry]:
    """Stored backtests may share a label: the second becomes "label (2)"."""
    named: dict[tuple[str, str], Entry] = {}
    for entry in entries:
        name, copy = entry.name, 1
        while (entry.series, name) in named:
            copy += 1
            name = f"{entry.name} ({copy})"
        named[entry.series, name] = replace(entry, name=name)
    return list(named.values())


def _aligned(entries: Sequence[Entry]) -> dict[str, dict[str, Record]]:
    records: dict[str, dict[str, Record]] = {}
    for entry in entries:
        if entry.record is not None:
            records.setdefault(entry.series, {})[entry.name] = entry.record
    if not records:
        raise InputError(
            "all_backtests_failed",
            f"Every backtest failed, so there is nothing to rank. {describe(entries[0])!r} says: "
            f"{entries[0].error}",
        )
    return {series: align(named) for series, named in records.items()}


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


def _precedence(
    entries: Sequence[Entry], aligned: dict[str, dict[str, Record]], request: ComparisonRequest
) -> list[Precedence]:
    tested: dict[tuple[float, Side], list[tuple[Entry, dict[str, float]]]] = {}
    for entry in entries:
        if entry.record is None:
            continue
        record = aligned[entry.series][entry.name]
        # Stored backtests may have had other dates and options, so they are tested afresh.
        own = entry.result if request.backtest_ids is None and len(record) == len(entry.record) else None
        known = {(item.level, item.side): item.tests for item in (own.evaluations if own else ())}
        for tail, named in zip(record.tails, _first(aligned[entry.series]).tails, strict=True):
            key = (named.level, named.side)
            tests = known.get(key) or run_tests(Case(record, tail, request), PRECEDENCE_TESTS)
            ran = {name: p for name in PRECEDENCE_TESTS if (p := tests[name].exact_p_value) is not None}
            tested.setdefault(key, []).append((entry, ran))
    return [row for key, p_values in tested.items() for row in precedence(*key, p_values, request)]
