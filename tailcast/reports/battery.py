"""The tests of a backtest, as questions and answers."""

from collections.abc import Mapping

from tailcast.backtesting.battery.registry import JOINT_TESTS, TESTS, Test
from tailcast.backtesting.verdict import name_tail
from tailcast.reports.blocks import Cell, Row, Section, Table, batches
from tailcast.reports.words import Footnotes, exact_share, p_value
from tailcast.specs.backtests import BacktestResult, TestResult

_SUBJECTS = {
    "count": "The number of hits",
    "timing": "The timing of hits",
    "size": "The size of hits",
    "density": "The shape of the tail",
}
_ACROSS = 4


def battery_section(result: BacktestResult, significance: float) -> Section:
    tables = []
    for evaluations in batches(result.evaluations, _ACROSS):
        columns = {name_tail(each.level, each.side): each.tests for each in evaluations}
        for subject, title in _SUBJECTS.items():
            tests = {name: test for name, test in TESTS.items() if test.subject == subject}
            tables.append(_table(title, tests, columns))
    tables.append(_table("All levels and sides at once", JOINT_TESTS, {"Together": result.joint_tests}))
    verdicts = [[name_tail(each.level, each.side), each.verdict] for each in result.evaluations]
    return Section(
        "The tests",
        [Table(["Level and side", "Verdict"], verdicts, "ll"), *(table for table in tables if table.rows)],
        "A test rejects, and answers no, when its finite-sample p-value is at most "
        f"{exact_share(significance)}. A right model is rejected about that often too, so among many tests "
        "a lone rejection says little, and a pass is no proof. The verdict rests on the tests marked ★, "
        "at a stricter bar that allows for their number.",
    )


def _table(title: str, tests: Mapping[str, Test], columns: Mapping[str, Mapping[str, TestResult]]) -> Table:
    remarks = Footnotes()
    rows: list[Row] = [
        [
            Cell(test.question, note=name + " ★" * (test.share > 0)),
            *(_answer(results[name], remarks) for results in columns.values()),
        ]
        for name, test in tests.items()
        # A stored result may be older than a test.
        if all(name in results for results in columns.values())
    ]
    return Table([title, *columns], rows, "l" + "c" * len(columns), notes=remarks.lines())


def _answer(result: TestResult, remarks: Footnotes) -> Cell:
    mark = remarks.mark(result.reason) + remarks.mark(result.assumption)
    if result.reject is None:
        return Cell(f"Not run{mark}", "muted")
    p = p_value(result.exact_p_value)
    if not result.reject:
        return Cell(f"Passes{mark}", "good", f"p {p}")
    finding = (result.finding or "rejects").replace("_", " ").capitalize().replace("Es ", "ES ")
    return Cell(f"{finding}{mark}", "bad", f"p {p}")
