"""The little that a comparison keeps of each backtest once its series has been put away."""

from dataclasses import dataclass, replace

from tailcast.backtesting.battery.case import Case
from tailcast.backtesting.battery.registry import run_tests
from tailcast.backtesting.record import Record
from tailcast.comparison.entry import Entry
from tailcast.comparison.precedence import PRECEDENCE_TESTS
from tailcast.specs.base import Notice, Side
from tailcast.specs.comparisons import ComparisonRequest


@dataclass(frozen=True)
class Digest:
    #: Without its record and result.
    entry: Entry
    verdict: str | None
    warnings: list[Notice]
    #: Its own dates, and those that it shares with its series. Both are 0 where it failed.
    dates: int
    common_dates: int
    #: At each level and side, the exact p-values of the tests of precedence that ran.
    p_values: dict[tuple[float, Side], dict[str, float]]

    @property
    def failed(self) -> bool:
        return self.dates == 0


def digest(entry: Entry, aligned: dict[str, Record], request: ComparisonRequest) -> Digest:
    """`aligned` holds the records of the entry's series."""
    bare = replace(entry, record=None, result=None)
    if entry.record is None:
        return Digest(bare, None, [], 0, 0, {})
    record, result = aligned[entry.name], entry.result
    # Stored backtests may have had other dates and options, so they are tested afresh.
    own = result if request.backtest_ids is None and len(record) == len(entry.record) else None
    known = {(item.level, item.side): item.tests for item in (own.evaluations if own else ())}
    p_values = {}
    for tail, named in zip(record.tails, next(iter(aligned.values())).tails, strict=True):
        key = (named.level, named.side)
        tests = known.get(key) or run_tests(Case(record, tail, request), PRECEDENCE_TESTS)
        p_values[key] = {name: p for name in PRECEDENCE_TESTS if (p := tests[name].exact_p_value) is not None}
    verdict, warnings = (result.verdict, result.warnings) if result else (None, [])
    return Digest(bare, verdict, warnings, len(entry.record), len(record), p_values)
