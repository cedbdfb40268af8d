"""The tests' findings in one plain sentence."""

from collections.abc import Sequence

from tailcast.backtesting.battery.registry import TESTS
from tailcast.specs.backtests import Evaluation, Finding, TestResult
from tailcast.specs.base import Side

_FAULTS: dict[Finding, str] = {
    "too_many_hits": "too many hits",
    "too_few_hits": "too few hits",
    "clustered": "clustered hits",
    "es_too_small": "ES too small",
}


def name_tail(level: float, side: Side) -> str:
    return f"{100 * level:.12g}% {side}"


def listed(words: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def faults(tests: dict[str, TestResult]) -> list[str]:
    """What the headline tests found."""
    found = {result.finding for name, result in tests.items() if TESTS[name].headline}
    return [words for finding, words in _FAULTS.items() if finding in found]


def tail_verdict(tests: dict[str, TestResult], hits: int, expected: float) -> str:
    count = f"{hits} hit{'s' * (hits != 1)} against {expected:.{1 if expected >= 1 else 2}f} expected"
    ran = [name for name, result in tests.items() if result.reject is not None]
    rejected = [name for name in ran if tests[name].reject]
    if not ran:
        return f"No test applies, because the returns overlap: {count}."
    tally = f"{len(rejected) or 'none'} of {len(ran)} tests reject{'s' * (len(rejected) < 2)}"
    if found := faults(tests):
        return _sentence(f"{listed(found)}: {count}, and {tally}")
    if rejected:
        return f"No plain fault: {count}, but {tally} ({', '.join(rejected)})."
    return f"No fault found: {count}, and {tally}."


def overall_verdict(evaluations: Sequence[Evaluation], joint_tests: dict[str, TestResult]) -> str:
    results = [*joint_tests.values(), *(result for item in evaluations for result in item.tests.values())]
    decisions = [result.reject for result in results if result.reject is not None]
    if not decisions:
        return "No test applies, because the returns overlap."
    where: dict[str, list[str]] = {}
    for item in evaluations:
        if found := faults(item.tests):
            where.setdefault(listed(found), []).append(name_tail(item.level, item.side))
    if where:
        return _sentence("; ".join(f"{found} at {listed(tails)}" for found, tails in where.items()))
    everywhere = listed([name_tail(item.level, item.side) for item in evaluations])
    if rejected := sum(decisions):
        tally = f"{rejected} of {len(decisions)} tests reject{'s' * (rejected == 1)}"
        return f"No plain fault at {everywhere}, but {tally}."
    return f"No fault found at {everywhere}: none of {len(decisions)} tests rejects."


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
