"""δ-precedence, and counts of p-values that rise and fall (Garcia-Jorcano and Novales, 2019, 6.2-6.3)."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import get_args

import numpy as np
import orjson

from tailcast.comparison.entry import Entry
from tailcast.specs.base import Side
from tailcast.specs.comparisons import ComparisonRequest, Grouping, Precedence

#: The tests that make the cases.
PRECEDENCE_TESTS = ("kupiec", "independence", "conditional_coverage", "dq")


def precedence(
    level: float, side: Side, tested: Sequence[tuple[Entry, dict[str, float]]], request: ComparisonRequest
) -> Iterator[Precedence]:
    """From each backtest's p-values of the tests that ran.

    `a` δ-precedes `b` if it is rejected in no more cases, and `b` is rejected too in a share δ of them.
    """
    for by in get_args(Grouping):
        cases: dict[str, dict[tuple[str, bytes, str], float]] = {}
        for entry, p_values in tested:
            if place := _place(entry, by):
                own = {(entry.series, place[1], test): p for test, p in p_values.items()}
                cases.setdefault(place[0], {}).update(own)
        for a, b in combinations(cases, 2):
            if not (shared := [(p, cases[b][case]) for case, p in cases[a].items() if case in cases[b]]):
                continue
            first, second = both_p = np.array(shared).T
            rejected = both_p <= request.significance
            (of_a, of_b), both = rejected.sum(axis=1).tolist(), int(rejected.all(axis=0).sum())
            yield Precedence(
                level=level,
                side=side,
                by=by,
                a=a,
                b=b,
                cases=len(shared),
                rejections_a=of_a,
                rejections_b=of_b,
                rejections_both=both,
                a_precedes_b=of_a <= of_b and (of_a == 0 or both / of_a >= request.precedence_delta),
                b_precedes_a=of_b <= of_a and (of_b == 0 or both / of_b >= request.precedence_delta),
                p_value_rises=int(np.count_nonzero(second > first)),
                p_value_falls=int(np.count_nonzero(second < first)),
            )


def _place(entry: Entry, by: Grouping) -> tuple[str, bytes] | None:
    """The entry's name under this grouping, and all else about its model, which a pair must share."""
    if by == "model":
        return entry.name, b""
    if entry.model is None or not hasattr(entry.model, by):
        return None
    rest = entry.model.model_dump(mode="json", exclude={by})
    return getattr(entry.model, by), orjson.dumps(rest, option=orjson.OPT_SORT_KEYS)
