from dataclasses import replace

from tailcast.comparison.study import Entry
from tests.tailcast.comparison.entries import compare, compared, forecasts, request


def test_one_series():
    bare = replace(forecasts(), log_density=None)
    records = {"true": forecasts(), "bare": bare, "near": forecasts(1.1), "wide": forecasts(3.0)}
    assert compared(records, losses=["tick", "log", "csl_joint"]).summary == [
        "At 95% long, by tick loss, true and bare tie for best; near cannot be told from the best; "
        "wide is significantly worse.",
        "By log score, true is best; near and wide are significantly worse; bare cannot be ranked by it.",
        "At 95% long, by joint censored likelihood, no model can be ranked.",
    ]


def test_many_series():
    scales = {"x": (1.0, 1.1), "y": (1.0, 3.0), "z": (1.1, 1.0)}
    entries = [
        Entry(name, series, record=forecasts(scale))
        for series, pair in scales.items()
        for name, scale in zip("ab", pair, strict=True)
    ]
    assert compare(entries, request(losses=["tick"])).summary == [
        "At 95% long, by tick loss, a is best most often, on 2 of 3 series; "
        "a cannot be told from the best on any of them."
    ]


def test_many_models_that_are_all_in_the_set_are_not_listed():
    entries = [Entry(name, series, record=forecasts()) for series in "xy" for name in "abcd"]
    (sentence,) = compare(entries, request(losses=["tick"])).summary
    assert sentence.endswith("; no model can be told from the best on any of them.")
