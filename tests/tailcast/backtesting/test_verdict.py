import numpy as np
import pytest

from tailcast.backtesting.evaluation import evaluate
from tailcast.specs.backtests import BacktestResult, TestOptions
from tests.tailcast.backtesting.records import Forecaster, garch_paths, record_with_hits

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
        "ES too small and too few hits at 95% long; ES too small at 99% long; "
        "too few hits at 95% short and 99% short."
    )
    result = evaluate(record_with_hits(1000, SCATTERED), TestOptions())
    assert result.verdict == "No fault found at 99% long: none of 13 tests rejects."


def test_the_fault_is_the_gravest_finding_that_the_verdict_names():
    for positions, fault in [(SCATTERED, None), ([400], "too_few_hits"), (range(500, 510), "clustered")]:
        assert evaluate(record_with_hits(1000, positions), TestOptions()).fault == fault
    assert evaluate(record_with_hits(1000, range(500, 530)), TestOptions()).fault == "too_many_hits"


def test_a_lone_rejection_among_many_is_no_fault():
    result = evaluate(record_with_hits(1000, [*SCATTERED, *range(50, 800, 97)]), TestOptions())
    assert result.evaluations[0].tests["kupiec"].finding == "too_many_hits"
    assert result.fault is None
    assert result.verdict.startswith("No plain fault")


def test_a_red_last_year_leads_although_the_whole_count_is_green():
    result = evaluate(record_with_hits(3000, [*range(100, 2700, 190), *range(2755, 3000, 16)]), TestOptions())
    (found,) = result.evaluations
    assert (found.violations, found.traffic_light.zone) == (30, "green")
    assert (found.basel.exceptions, found.basel.zone, found.basel.multiplier) == (16, "red", 2.0)
    assert result.verdict.startswith("Basel's red zone at 99% long, with 16 exceptions in the last 250 days")
    assert found.verdict.startswith("Basel's red zone")
    assert result.fault == "too_many_hits"


def test_a_result_stored_without_a_fault_has_the_one_that_its_verdict_names():
    stored = evaluate(record_with_hits(1000, range(500, 510)), TestOptions()).model_dump(exclude={"fault"})
    assert BacktestResult.model_validate(stored).fault == "clustered"
    assert BacktestResult.model_validate(stored | {"verdict": "No plain fault at 99% long."}).fault is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "sides"), [((0.975, 0.99), ("long",)), ((0.95, 0.975, 0.99), ("long", "short"))]
)
def test_true_forecasts_have_a_fault_at_most_one_time_in_twenty(levels, sides):
    forecaster, paths = Forecaster(6, levels, sides), garch_paths(np.random.default_rng(0), 1000, 400)
    found = [evaluate(forecaster.record(*path), TestOptions()).fault for path in zip(*paths, strict=True)]
    assert 0 < np.mean([fault is not None for fault in found]) <= 0.05
