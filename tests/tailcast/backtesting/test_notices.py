from dataclasses import replace

from tailcast.backtesting.evaluation import evaluate
from tailcast.specs.backtests import TestOptions
from tests.tailcast.backtesting.records import days, record_with_hits


def test_refits_are_counted_and_summarised():
    refits = [
        {"position": 0, "error": None, "parameters": {}, "warnings": []},
        {"position": 20, "error": None, "parameters": {}, "warnings": ["at_bound", "at_bound"]},
        {"position": 40, "error": "The returns do not vary.", "parameters": {}, "warnings": ["at_bound"]},
    ]
    own = {"code": "rows_dropped", "message": "3 rows were dropped."}
    result = evaluate(
        replace(record_with_hits(60, []), dates=days(60), refits=refits, warnings=[own]), TestOptions()
    )
    messages = {warning.code: warning.message for warning in result.warnings}
    assert (result.refits, result.failed_refits) == (3, 1)
    assert list(messages) == ["rows_dropped", "failed_refits", "at_bound", "few_expected_hits"]
    assert messages["failed_refits"].endswith("2020-02-10: The returns do not vary.")
    assert messages["at_bound"].startswith("2 of 3 refits")
