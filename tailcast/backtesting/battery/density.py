"""Tests of the forecast distribution, through the PIT: its CDF at each realized return."""

import math

import numpy as np
from scipy.special import kolmogorov, log_ndtr, ndtr, ndtri

from tailcast.backtesting.battery.case import CannotRun, Case, Outcome, chi_squared_p, require_pit
from tailcast.backtesting.battery.null import Hits, upper_p_value
from tailcast.backtesting.record import Record
from tailcast.numerics.arrays import Floats
from tailcast.numerics.statistics import distance_from_uniform
from tailcast.specs.backtests import Finding, TestOptions

#: Stands in for a PIT of exactly 0, which has no normal score.
_FLOOR = 1e-8


def pit_hits(case: Case) -> Hits:
    """The periods in which the forecast probability u of a worse loss is below p."""
    worse = _worse(case)
    hit = worse < case.p
    return Hits.of(hit, -np.log(np.where(worse[hit] > 0, worse[hit], _FLOOR * min(100 * case.p, 1)) / case.p))


def cumulative_violations(hits: Hits) -> Floats:
    """H = (p − u)/p at each hit; it is 0 in the other periods."""
    return 1 - np.exp(-hits.depths)


def du_escanciano_unconditional(case: Case) -> Outcome:
    """√n (mean H − p/2)/√(p(1/3 − p/4)), standard normal, two-sided (Du and Escanciano, 2017)."""
    statistic = _mean_violation(case.shared(pit_hits), case.p)[0]
    exact = upper_p_value(abs(statistic), map(np.abs, case.null().cached(_mean_violation, case.p)))
    finding: Finding = "es_too_small" if statistic > 0 else "es_too_large"
    return Outcome(statistic, 2 * ndtr(-abs(statistic)), exact, finding)


def berkowitz_tail(case: Case) -> Outcome:
    """The likelihood ratio of N(μ, σ²) against N(0, 1) for Φ⁻¹(u), censored above Φ⁻¹(p); χ²(2).

    Berkowitz (2001).
    """
    hits = case.shared(pit_hits)
    if hits.counts[0] == case.n:
        raise CannotRun("Every PIT lies in the tail, so none is censored.")
    statistic = _censored_ratio(hits, case.p)[0]
    exact = upper_p_value(statistic, case.null().cached(_censored_ratio, case.p))
    assumption = None
    if impossible := np.count_nonzero(_worse(case) == 0):
        assumption = (
            f"The forecast gave no chance to {impossible} of the losses; each is taken to have had a chance "
            f"of {_FLOOR * min(100 * case.p, 1):.0e}."
        )
    return Outcome(statistic, chi_squared_p(statistic, 2), exact, assumption=assumption)


def kolmogorov_smirnov(record: Record, options: TestOptions) -> Outcome:
    """The largest distance D between the PIT's empirical CDF and the uniform; √n D has Kolmogorov's law."""
    from scipy.stats import kstwo  # It would add a fifth to every start.

    n, statistic = len(record), distance_from_uniform(require_pit(record))
    return Outcome(statistic, kolmogorov(math.sqrt(n) * statistic), kstwo.sf(statistic, n))


def _worse(case: Case) -> Floats:
    pit = require_pit(case.record)
    # Rounded as p is, so that a PIT of exactly 0.99 is no more a short hit than 0.01 is a long one.
    return pit if case.tail.side == "long" else np.round(1 - pit, 15)


def _mean_violation(hits: Hits, p: float) -> Floats:
    return (hits.sums(cumulative_violations(hits)) - hits.n * p / 2) / math.sqrt(hits.n * p * (1 / 3 - p / 4))


def _censored_ratio(hits: Hits, p: float) -> Floats:
    """With c = Φ⁻¹(p), y = c − Φ⁻¹(u) at the k hits, g = (c − μ)/σ and h = 1/σ, the log-likelihood is

    (n − k) ln Φ(−g) + k ln h − ½ Σ (g − hy)². It is concave, and the best h for a given g is in closed form.
    """
    cutoff, n = ndtri(p), hits.n
    beyond = np.maximum(cutoff - ndtri(p * np.exp(-np.minimum(hits.depths, 650.0))), 1e-12)
    ratios = np.where(hits.counts == 0, -2 * n * math.log1p(-p), np.nan)
    mixed = (hits.counts > 0) & (hits.counts < n)
    k, s1, s2 = hits.counts[mixed], hits.sums(beyond)[mixed], hits.sums(beyond**2)[mixed]

    def log_likelihood(g: Floats, h: Floats) -> Floats:
        return (n - k) * log_ndtr(-g) + k * np.log(h) - 0.5 * (k * g * g - 2 * g * h * s1 + h * h * s2)

    g = ndtri(k / n)
    for _ in range(100):
        root = np.sqrt((g * s1) ** 2 + 4 * k * s2)
        h = 2 * k / (root - g * s1)
        hazard = np.exp(-0.5 * g * g - log_ndtr(-g)) / math.sqrt(2 * math.pi)
        slope = h * s1 - k * g - (n - k) * hazard
        step = slope / (k + (n - k) * hazard * (hazard - g) - h * s1 * s1 / root)
        if np.all(slope * step < 1e-11):
            break
        g = g + np.clip(step, -0.5, 0.5)
    ratios[mixed] = np.maximum(2 * (log_likelihood(g, h) - log_likelihood(cutoff, np.ones(1))), 0.0)
    return ratios
