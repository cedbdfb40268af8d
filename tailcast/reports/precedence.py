"""Which models, distributions and volatilities the VaR tests reject less."""

from collections import Counter
from collections.abc import Sequence

from tailcast.backtesting.verdict import name_tail
from tailcast.reports.blocks import Bar, Block, Row, Section, Table
from tailcast.reports.words import exact_share, shortened
from tailcast.specs.base import Side
from tailcast.specs.comparisons import Precedence

_MOST_PAIRS = 10


def precedence_section(
    precedence: Sequence[Precedence], tails: Sequence[tuple[float, Side]], delta: float
) -> Section:
    groups: dict[tuple[float, Side, str], list[Precedence]] = {}
    for pair in precedence:
        groups.setdefault((pair.level, pair.side, pair.by), []).append(pair)
    blocks: list[Block] = [
        (_pairs if len(pairs) <= _MOST_PAIRS else _tally)(pairs, f"{name_tail(*tail)}, by {by}")
        for tail in tails
        for (level, side, by), pairs in groups.items()
        if (level, side) == tail
    ]
    return Section(
        "Precedence",
        blocks
        and blocks + shortened(len(tails), len({key[:2] for key in groups}), "levels and sides", "highest"),
        "A case is one of four VaR tests on one series. A precedes B if A is rejected in no more cases, and "
        f"B is rejected too in at least {exact_share(delta)} of those that reject A.",
    )


def _pairs(pairs: Sequence[Precedence], title: str) -> Table:
    findings = {(True, True): "Tie", (True, False): "A precedes B", (False, True): "B precedes A"}
    rows = [
        [
            pair.a,
            pair.b,
            *(
                f"{count:,}"
                for count in (pair.cases, pair.rejections_a, pair.rejections_b, pair.rejections_both)
            ),
            findings.get((pair.a_precedes_b, pair.b_precedes_a), "Neither"),
        ]
        for pair in pairs
    ]
    return Table(["A", "B", "Cases", "Reject A", "Reject B", "Both", "Finding"], rows, "llrrrrl", title)


def _tally(pairs: Sequence[Precedence], title: str) -> Table:
    outcomes: dict[str, Counter[tuple[bool, bool]]] = {}
    for pair in pairs:
        outcomes.setdefault(pair.a, Counter())[pair.a_precedes_b, pair.b_precedes_a] += 1
        outcomes.setdefault(pair.b, Counter())[pair.b_precedes_a, pair.a_precedes_b] += 1
    kinds = [(True, False), (True, True), (False, False), (False, True)]
    ordered = sorted(outcomes.items(), key=lambda item: (-item[1][kinds[0]], item[1][kinds[-1]]))
    rows: list[Row] = [
        [name, Bar(0, counts[kinds[0]] / counts.total(), "good"), *(str(counts[kind]) for kind in kinds)]
        for name, counts in ordered
    ]
    header = [pairs[0].by.capitalize(), "", "Precedes", "Ties with", "Neither", "Preceded by"]
    return Table(header, rows, "llrrrr", title, ["Each figure is a number of rivals."], dense=len(rows) > 12)
