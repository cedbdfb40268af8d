"""The tests' findings in one plain sentence."""

from collections.abc import Sequence
from typing import TypeGuard

from tailcast.backtesting.battery.registry import TESTS
from tailcast.specs.backtests import FAULTS, Basel, Evaluation, Finding, TestResult
from tailcast.specs.base import Side


def name_tail(level: float, side: Side) -> str:
    return f"{100 * level:.12g}% {side}"


def listed(words: Sequence[str]) -> str:
    """a, b and c."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def faults(tests: dict[str, TestResult], basel: Basel | None, allowance: float) -> list[Finding]:
    """What one level and side shows, such that a right model shows anything with a chance of `allowance`.

    That is Bonferroni's bound: each headline test has a share of it. A red Basel zone, which a right model
    reaches once in 4,000 years, counts as too many hits.
    """
    found = {
        result.finding
        for name, result in tests.items()
        if result.exact_p_value is not None and result.exact_p_value <= allowance * TESTS[name].share
    }
    if is_red(basel):
        found = found - {"too_few_hits"} | {"too_many_hits"}
    return [finding for finding in FAULTS if finding in found]


def is_red(basel: Basel | None) -> TypeGuard[Basel]:
    return basel is not None and basel.zone == "red"


def tail_verdict(
    found: list[Finding], basel: Basel | None, tests: dict[str, TestResult], hits: int, expected: float
) -> str:
    count = f"{hits} hit{'s' * (hits != 1)} against {expected:.{1 if expected >= 1 else 2}f} expected"
    ran = [name for name, result in tests.items() if result.reject is not None]
    rejected = [name for name in ran if tests[name].reject]
    if not ran:
        return f"No test applies, because the returns overlap: {count}."
    tally = f"{len(rejected) or 'none'} of {len(ran)} tests reject{'s' * (len(rejected) < 2)}"
    if is_red(basel):
        return f"Basel's red zone, with {_exceptions(basel)}; {_words(found)}: in all, {count}, and {tally}."
    if found:
        return _sentence(f"{_words(found)}: {count}, and {tally}")
    if rejected:
        return f"No plain fault: {count}, but {tally} ({', '.join(rejected)})."
    return f"No fault found: {count}, and {tally}."


def gravest(found: Sequence[list[Finding]]) -> Finding | None:
    return next((finding for finding in FAULTS if any(finding in each for each in found)), None)


def overall_verdict(
    evaluations: Sequence[Evaluation], found: Sequence[list[Finding]], joint_tests: dict[str, TestResult]
) -> str:
    """`found` has each evaluation's faults."""
    results = [*joint_tests.values(), *(result for item in evaluations for result in item.tests.values())]
    decisions = [result.reject for result in results if result.reject is not None]
    if not decisions:
        return "No test applies, because the returns overlap."
    where: dict[str, list[str]] = {}
    faulty = [(item, each) for item, each in zip(evaluations, found, strict=True) if each]
    for item, each in sorted(faulty, key=lambda pair: list(FAULTS).index(pair[1][0])):
        where.setdefault(_words(each), []).append(name_tail(item.level, item.side))
    if where:
        red = [
            f"Basel's red zone at {name_tail(item.level, item.side)}, with {_exceptions(item.basel)}"
            for item in evaluations
            if is_red(item.basel)
        ]
        return _sentence(
            "; ".join([*red, *(f"{words} at {listed(tails)}" for words, tails in where.items())])
        )
    everywhere = listed([name_tail(item.level, item.side) for item in evaluations])
    if rejected := sum(decisions):
        tally = f"{rejected} of {len(decisions)} tests reject{'s' * (rejected == 1)}"
        return f"No plain fault at {everywhere}, but {tally}."
    return f"No fault found at {everywhere}: none of {len(decisions)} tests rejects."


def _words(found: list[Finding]) -> str:
    return listed([FAULTS[finding] for finding in found])


def _exceptions(basel: Basel) -> str:
    return f"{basel.exceptions} exceptions in the last {basel.days} days"


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."
