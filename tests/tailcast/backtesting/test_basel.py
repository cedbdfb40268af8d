from dataclasses import replace

import numpy as np
import pytest

from tailcast.backtesting.basel import basel
from tailcast.backtesting.evaluation import evaluate
from tailcast.specs.backtests import TestOptions
from tests.tailcast.backtesting.records import days, record_with_hits

YELLOW = {5: 1.70, 6: 1.76, 7: 1.83, 8: 1.88, 9: 1.92}


@pytest.mark.parametrize("count", [*range(12), 250])
def test_the_supervisors_table(count):
    found = basel(np.arange(250) < count, None)
    expected = ("green", 1.5) if count < 5 else ("red", 2.0) if count > 9 else ("yellow", YELLOW[count])
    assert (found.exceptions, found.zone, found.multiplier) == (count, *expected)


@pytest.mark.parametrize("n", [1, 100, 250, 251, 2000])
def test_the_last_and_the_worst_days_against_a_plain_count(n):
    hits, dates, span = np.random.default_rng(n).random(n) < 0.02, days(n), min(n, 250)
    windows = [(hits[i : i + span].sum(), dates[i], dates[i + span - 1]) for i in range(n - span + 1)]
    found = basel(hits, dates)
    for window, expected in ((found, windows[-1]), (found.worst, max(windows))):
        assert (window.exceptions, window.first_date, window.last_date, window.days) == (*expected, span)


def test_of_two_kinds_of_profit_and_loss_the_greater_count_stands():
    day = np.arange(250)
    assert basel(np.array([day < 4, day >= 244]), None).exceptions == 6


def test_it_is_only_for_one_period_at_99_percent():
    daily = record_with_hits(300, [10, 200])
    records = [daily, record_with_hits(300, [10], level=0.975), replace(daily, horizon=10)]
    found = [evaluate(record, TestOptions()).evaluations[0].basel for record in records]
    assert (found[0].exceptions, found[0].worst.exceptions, *found[1:]) == (1, 2, None, None)
