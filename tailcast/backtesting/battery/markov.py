"""Is a hit likelier soon after a hit? Christoffersen (1998), and Pajhede's (2015) order-K forms."""

import numpy as np

from tailcast.backtesting.battery.case import Case, Outcome, chi_squared_p, require_forecasts
from tailcast.backtesting.battery.coverage import best_log_likelihood, coverage_ratio
from tailcast.backtesting.battery.null import Hits, upper_p_value
from tailcast.numerics.arrays import Floats, Ints
from tailcast.numerics.compiled import F2, INT, INT1, VOID, kernel


def independence(case: Case) -> Outcome:
    """The likelihood ratio of two hit rates, after a hit and after none, against one; χ²(1)."""
    return _independence(case, 1)


def markov_independence(case: Case) -> Outcome:
    """As `independence`, where "after a hit" means within `markov_lags` periods of one."""
    return _independence(case, case.options.markov_lags)


def conditional_coverage(case: Case) -> Outcome:
    """The sum of `kupiec` and `independence`, χ²(2)."""
    return _coverage(case, 1, all_periods=True)


def markov_coverage(case: Case) -> Outcome:
    """The two rates of `markov_independence` against p, over the periods after the first K; χ²(2)."""
    return _coverage(case, case.options.markov_lags, all_periods=False)


def _independence(case: Case, lags: int) -> Outcome:
    require_forecasts(case.record, lags + 2)
    case.require_mixed()
    statistic = _independence_ratio(case.hits, lags)[0]
    exact = upper_p_value(statistic, case.null(case.count).cached(_independence_ratio, lags))
    total, exposed, repeats = _transitions(case.hits, lags)[:, 0]
    clustered = repeats * (case.n - lags) > total * exposed
    return Outcome(statistic, chi_squared_p(statistic, 1), exact, "clustered" if clustered else "too_regular")


def _coverage(case: Case, lags: int, all_periods: bool) -> Outcome:
    require_forecasts(case.record, lags + 2)
    statistic = _joint_ratio(case.hits, lags, case.p, all_periods)[0]
    exact = upper_p_value(statistic, case.null().cached(_joint_ratio, lags, case.p, all_periods))
    return Outcome(statistic, chi_squared_p(statistic, 2), exact)


def _independence_ratio(hits: Hits, lags: int) -> Floats:
    return _two_rates_ratio(_transitions(hits, lags), hits.n - lags)


def _two_rates_ratio(transitions: Floats, periods: int) -> Floats:
    total, exposed, repeats = transitions
    apart = best_log_likelihood(repeats, exposed) + best_log_likelihood(total - repeats, periods - exposed)
    return np.maximum(2 * (apart - best_log_likelihood(total, periods)), 0.0)


def _joint_ratio(hits: Hits, lags: int, p: float, all_periods: bool) -> Floats:
    transitions = _transitions(hits, lags)
    count, periods = (hits.counts, hits.n) if all_periods else (transitions[0], hits.n - lags)
    return coverage_ratio(count, periods, p) + _two_rates_ratio(transitions, hits.n - lags)


def _transitions(hits: Hits, lags: int) -> Floats:
    """After the first `lags` periods: the hits, the periods soon after a hit, and the hits in those."""
    counts = np.zeros((3, len(hits)))
    _count_transitions(hits.starts, hits.positions, hits.n, lags, counts)
    return counts


@kernel(VOID(INT1, INT1, INT, INT, F2))
def _count_transitions(starts: Ints, positions: Ints, n: int, lags: int, counts: Floats) -> None:
    for sequence in range(len(starts) - 1):
        stop = starts[sequence + 1]
        total = exposed = repeats = 0
        for i in range(starts[sequence], stop):
            hit = positions[i]
            following = positions[i + 1] if i + 1 < stop else n + lags
            total += hit >= lags
            exposed += max(min(hit + lags, following, n - 1) - max(hit, lags - 1), 0)
            repeats += lags <= following <= hit + lags
        counts[0, sequence], counts[1, sequence], counts[2, sequence] = total, exposed, repeats
