"""From a record of forecasts to the result of a backtest or an evaluation."""

from tailcast.backtesting import basel
from tailcast.backtesting.battery.case import Case
from tailcast.backtesting.battery.coverage import traffic_light
from tailcast.backtesting.battery.registry import OVERLAP, run_joint_tests, run_tests
from tailcast.backtesting.losses import es_fault, fz0_loss, tick_loss
from tailcast.backtesting.notices import notices
from tailcast.backtesting.own_forecasts import record_from_request
from tailcast.backtesting.record import Record
from tailcast.backtesting.verdict import faults, gravest, overall_verdict, tail_verdict
from tailcast.specs.backtests import (
    BacktestResult,
    Basel,
    Evaluation,
    Finding,
    MeanLosses,
    TestOptions,
    TestResult,
    TrafficLight,
)
from tailcast.specs.base import tail_probability

__all__ = ["evaluate", "record_from_request"]


def evaluate(record: Record, options: TestOptions) -> BacktestResult:
    judged = [_evaluate_tail(Case(record, tail, options)) for tail in record.tails]
    evaluations, found = [each[0] for each in judged], [each[1] for each in judged]
    joint_tests = run_joint_tests(record, options)
    return BacktestResult(
        verdict=overall_verdict(evaluations, found, joint_tests),
        fault=gravest(found),
        forecasts=len(record),
        missing_forecasts=record.missing,
        first_date=record.dates[0] if record.dates else None,
        last_date=record.dates[-1] if record.dates else None,
        refits=len(record.refits),
        failed_refits=sum(refit["error"] is not None for refit in record.refits),
        evaluations=evaluations,
        joint_tests=joint_tests,
        warnings=list(notices(record)),
    )


def judge(case: Case, tests: dict[str, TestResult]) -> tuple[Basel | None, list[Finding]]:
    """One level and side's Basel count, where that applies, and its faults."""
    record, zone = case.record, None
    if case.p == tail_probability(basel.LEVEL) and record.horizon == 1 and not record.overlap:
        zone = basel.basel(case.tail.hits(record.realized), record.dates)
    return zone, faults(tests, zone, case.options.significance / len(record.tails))


def _evaluate_tail(case: Case) -> tuple[Evaluation, list[Finding]]:
    tail, realized, tests = case.tail, case.record.realized, run_tests(case)
    decisions = [result.reject for result in tests.values() if result.reject is not None]
    fz0 = fz0_loss(tail, realized)
    zone, found = judge(case, tests)
    evaluation = Evaluation(
        level=tail.level,
        side=tail.side,
        verdict=tail_verdict(found, zone, tests, case.count, case.n * case.p),
        violations=case.count,
        expected_violations=round(case.n * case.p, 12),
        violation_rate=case.count / case.n,
        traffic_light=TrafficLight(zone=None, reason=OVERLAP)
        if case.record.overlap
        else traffic_light(case.count, case.n, case.p),
        basel=zone,
        grade=decisions.count(False) / len(decisions) if decisions else None,
        losses=MeanLosses(
            tick=float(tick_loss(tail, realized).mean()),
            fz0=None if fz0 is None else float(fz0.mean()),
            reason=es_fault(tail),
        ),
        tests=tests,
    )
    return evaluation, found
