import numpy as np
import pytest

from tailcast.backtesting.evaluation import evaluate
from tailcast.specs.backtests import TestOptions
from tests.tailcast.backtesting.records import Forecaster, record_with_hits

SCATTERED = [31, 95, 118, 290, 342, 515, 570, 581, 779, 912]


@pytest.mark.parametrize(
    ("positions", "start"),
    [
        (SCATTERED, "No fault found: 10 hits against 10.0 expected, and none of 12 tests rejects."),
        ([*SCATTERED, *range(50, 1000, 77)], "Too many hits: 23 hits against 10.0 expected, and "),
        ([400], "Too few hits: 1 hit against 10.0 expected"),
        (range(500, 510), "Clustered hits: 10 hits"),
        (range(500, 530), "Too many hits and clustered hits: 30 hits"),
        ([0, *SCATTERED], "No plain fault: 11 hits against 10.0 expected, but 1 of 12 tests rejects (tuff)."),
    ],
)
def test_one_level(positions, start):
    assert evaluate(record_with_hits(1000, positions), TestOptions()).evaluations[0].verdict.startswith(start)


def test_the_whole_result():
    returns = np.zeros(1000)
    returns[SCATTERED] = -5.0
    result = evaluate(Forecaster(levels=(0.95, 0.99), sides=("long", "short")).record(returns), TestOptions())
    assert result.verdict == (
        "Too few hits and ES too small at 95% long; ES too small at 99% long; "
        "too few hits at 95% short and 99% short."
    )
    result = evaluate(record_with_hits(1000, SCATTERED), TestOptions())
    assert result.verdict == "No fault found at 99% long: none of 13 tests rejects."
