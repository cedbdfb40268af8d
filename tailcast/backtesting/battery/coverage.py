"""Tests of the number of hits, and of the waits for them."""

from typing import Any

import numpy as np
from scipy.special import bdtr, chdtrc, gammaln, xlog1py, xlogy

from tailcast.backtesting.battery.case import Case, Outcome, chi_squared_p
from tailcast.backtesting.battery.null import TIE, Hits, upper_p_value
from tailcast.numerics.arrays import Floats
from tailcast.specs.backtests import TrafficLight, Zone


def best_log_likelihood(hits: Any, trials: Any) -> Floats:
    """x ln(x/n) + (n − x) ln(1 − x/n), with 0 ln 0 = 0."""
    rate = hits / np.maximum(trials, 1)
    return xlogy(hits, rate) + xlog1py(trials - hits, -rate)


def coverage_ratio(hits: Any, trials: Any, p: float) -> Floats:
    """2 [ln L(x/n) − ln L(p)] for x hits in n Bernoulli trials."""
    nominal = hits * np.log(p) + (trials - hits) * np.log1p(-p)
    return np.maximum(2 * (best_log_likelihood(hits, trials) - nominal), 0.0)


def kupiec(case: Case) -> Outcome:
    """The likelihood ratio of the hit rate against p, χ²(1) (Kupiec, 1995); exact by summing the binomial."""
    ratios = coverage_ratio(np.arange(case.n + 1), case.n, case.p)
    statistic = ratios[case.count]
    exact = _mass_of_extremes(ratios, case.count, case.shared(_log_binomial))
    return Outcome(statistic, chi_squared_p(statistic, 1), exact, case.count_finding)


def binomial(case: Case) -> Outcome:
    """The binomial probability of all counts no likelier than the one seen."""
    log_mass = case.shared(_log_binomial)
    exact = _mass_of_extremes(-log_mass, case.count, log_mass)
    return Outcome(case.count, exact, exact, case.count_finding)


def tuff(case: Case) -> Outcome:
    """Kupiec's ratio for one hit in the v periods up to and including the first, χ²(1).

    Exact by summing the geometric law of v, given that there is a hit.
    """
    case.require_hits(1)
    waits, first = np.arange(1, case.n + 1), case.hits.positions[0]
    ratios = coverage_ratio(1, waits, case.p)
    exact = _mass_of_extremes(ratios, first, waits * np.log1p(-case.p))
    return Outcome(ratios[first], chi_squared_p(ratios[first], 1), exact)


def time_between_failures(case: Case) -> Outcome:
    """Haas's (2001) mixed test: Kupiec's ratio plus `tuff`'s for each of the x waits, χ²(x + 1)."""
    case.require_hits(1)
    statistic = _haas(case.hits, case.p)[0]
    exact = upper_p_value(_haas_surprise(case.hits, case.p)[0], case.null().cached(_haas_surprise, case.p))
    return Outcome(statistic, chi_squared_p(statistic, case.count + 1), exact)


def traffic_light(hits: int, n: int, p: float) -> TrafficLight:
    """By P(at most so many hits): yellow from 95%, red from 99.99%. No hit is always green."""
    probability = float(bdtr(hits, n, p))
    zone: Zone = "green" if probability < 0.95 or hits == 0 else "yellow" if probability < 0.9999 else "red"
    return TrafficLight(zone=zone, cumulative_probability=probability)


def _log_binomial(case: Case) -> Floats:
    counts = np.arange(case.n + 1)
    log_factorials = gammaln(counts + 1.0)
    return counts * (np.log(case.p) - np.log1p(-case.p)) - log_factorials - log_factorials[::-1]


def _mass_of_extremes(statistics: Floats, seen: int, log_mass: Floats) -> float:
    """The probability of a statistic as large as `statistics[seen]`. `log_mass` may be off by a constant."""
    mass = np.exp(log_mass - log_mass.max())
    as_large = statistics >= statistics[seen] - 1e3 * TIE
    return min(float(mass[as_large].sum() / mass.sum()), 1.0)


def _haas(hits: Hits, p: float) -> Floats:
    waits = np.diff(hits.positions, prepend=-1)
    firsts = hits.starts[:-1][hits.counts > 0]
    waits[firsts] = hits.positions[firsts] + 1
    ratios = coverage_ratio(1, np.arange(1, waits.max(initial=1) + 1), p)
    return hits.sums(ratios[waits - 1]) + coverage_ratio(hits.counts, hits.n, p)


def _haas_surprise(hits: Hits, p: float) -> Floats:
    """−ln of the χ² p-value: the degrees of freedom vary, so the statistics themselves do not rank."""
    tail = np.maximum(chdtrc(hits.counts + 1, _haas(hits, p)), 1e-300)
    return np.where(hits.counts > 0, -np.log(tail), np.nan)
