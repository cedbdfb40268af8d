"""Every test, under its key in a result. To add one, write its function and give it a line here."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, Literal

from tailcast.backtesting.battery.case import CannotRun, Case, Outcome
from tailcast.backtesting.record import Record
from tailcast.specs.backtests import TestOptions, TestResult

OVERLAP = "It does not apply: it assumes independent returns, and these overlap. Backtest without overlap."


@dataclass(frozen=True)
class Test:
    __test__ = False

    #: "file:function" in this folder. It takes a `Case`; a joint test takes the record and the options.
    function: str
    #: What it asks, in plain words. A rejection answers no.
    question: str
    #: A test of `timing` has not even a statistic where returns overlap.
    subject: Literal["count", "timing", "size", "density"]
    #: Its share of the verdict's false alarms, a third for each of count, timing and size. At 0 it has no say.
    share: float = 0.0

    @cached_property
    def run(self) -> Callable[..., Outcome]:
        return resolve_name(f"{__package__}.{self.function}")


# fmt: off
TESTS = {
    "kupiec": Test("coverage:kupiec", "Is the hit rate right?", "count", share=1/3),
    "binomial": Test("coverage:binomial", "Is this number of hits a likely one?", "count"),
    "tuff": Test("coverage:tuff", "Did the first hit come at a likely time?", "timing"),
    "time_between_failures": Test(
        "coverage:time_between_failures", "Are the hit rate and the wait for each hit right?", "timing"),
    "independence": Test(
        "markov:independence", "Is a hit just as likely right after a hit?", "timing", share=1/9),
    "conditional_coverage": Test(
        "markov:conditional_coverage", "Is the hit rate right, just after a hit and otherwise?", "timing"),
    "markov_independence": Test(
        "markov:markov_independence", "Is a hit just as likely soon after a hit?", "timing", share=1/9),
    "markov_coverage": Test(
        "markov:markov_coverage", "Is the hit rate right, soon after a hit and otherwise?", "timing"),
    "duration": Test(
        "duration:duration", "Is a hit just as likely however long ago the last was?", "timing", share=1/9),
    "dq": Test(
        "dynamic_quantile:dq", "Is the hit rate right, whatever the recent hits and the VaR?", "timing"),
    "dq_coverage": Test(
        "dynamic_quantile:dq_coverage", "Is the hit rate right, allowing for recent hits and the VaR?", "timing"),
    "dq_independence": Test(
        "dynamic_quantile:dq_independence", "Are hits unpredictable from recent hits and the VaR?", "timing"),
    "acerbi_szekely_z1": Test(
        "shortfall:acerbi_szekely_z1", "Is ES large enough for the hits that occurred?", "size"),
    "acerbi_szekely_z2": Test(
        "shortfall:acerbi_szekely_z2", "Is ES large enough for the number and size of the hits?", "size"),
    "acerbi_szekely_zes": Test(
        "shortfall:acerbi_szekely_zes", "Is ES large enough, even if VaR is a bit off?", "size", share=1/3),
    "du_escanciano_unconditional": Test(
        "density:du_escanciano_unconditional", "Do losses reach as far into the tail as forecast?", "density"),
    "du_escanciano_conditional": Test(
        "portmanteau:du_escanciano_conditional", "Are tail losses unrelated to recent ones?", "timing"),
    "mcneil_frey": Test("shortfall:mcneil_frey", "Is the mean hit no larger than ES?", "size"),
    "berkowitz_tail": Test(
        "density:berkowitz_tail", "Has the tail the forecast place and spread?", "density"),
}
JOINT_TESTS = {
    "hurlin_tokpavi": Test(
        "portmanteau:hurlin_tokpavi", "Are hits unrelated to recent hits at any level and side?", "timing"),
    "kolmogorov_smirnov": Test(
        "density:kolmogorov_smirnov", "Is the whole forecast distribution right?", "density"),
}
# fmt: on


def run_tests(case: Case, names: Iterable[str] = TESTS) -> dict[str, TestResult]:
    return {name: _run(TESTS[name], case.record, case.options, case) for name in names}


def run_joint_tests(record: Record, options: TestOptions) -> dict[str, TestResult]:
    return {name: _run(test, record, options, record, options) for name, test in JOINT_TESTS.items()}


def _run(test: Test, record: Record, options: TestOptions, *arguments: Any) -> TestResult:
    if record.overlap and test.subject == "timing":
        return TestResult(reason=OVERLAP)
    try:
        outcome = test.run(*arguments)
    except CannotRun as missing:
        return TestResult(reason=str(missing))
    if not all(map(math.isfinite, (outcome.statistic, outcome.p_value, outcome.exact_p_value))):
        return TestResult(reason="The statistic overflows. Check that returns and forecasts share a unit.")
    if record.overlap:
        return TestResult(statistic=float(outcome.statistic), reason=OVERLAP)
    reject = bool(outcome.exact_p_value <= options.significance)
    return TestResult(
        statistic=float(outcome.statistic),
        p_value=float(outcome.p_value),
        exact_p_value=float(outcome.exact_p_value),
        reject=reject,
        finding=outcome.finding if reject else None,
        assumption=outcome.assumption,
    )
