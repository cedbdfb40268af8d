"""Records of forecasts with known laws."""

from dataclasses import replace

import numpy as np
from scipy import stats

from tailcast.backtesting.battery.case import Case
from tailcast.backtesting.battery.registry import run_tests
from tailcast.backtesting.record import DEEP_FRACTIONS, Record, TailRecord
from tailcast.specs.backtests import TestOptions


def unit_law(nu=None):
    """A normal, or a Student t of variance 1."""
    return stats.norm() if nu is None else stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def unit_es(p, nu=None):
    if nu is None:
        return stats.norm.pdf(stats.norm.isf(p)) / p
    quantile = stats.t.isf(p, nu)
    return np.sqrt(1 - 2 / nu) * stats.t.pdf(quantile, nu) * (nu + quantile**2) / (p * (nu - 1))


def garch_paths(rng, n, count=1, nu=6):
    """Returns and their true volatilities, (count, n), with ω 0.02, α 0.1, β 0.88 and so variance 1."""
    shocks = unit_law(nu).rvs((n + 250, count), random_state=rng)
    variance = np.ones_like(shocks)
    for t in range(1, len(shocks)):
        variance[t] = 0.02 + (0.1 * shocks[t - 1] ** 2 + 0.88) * variance[t - 1]
    volatility = np.sqrt(variance[250:].T).copy()
    return volatility * shocks[250:].T, volatility


class Forecaster:
    """Forecasts a zero mean, a given volatility and a normal or Student shape."""

    def __init__(self, nu=None, levels=(0.975, 0.99), sides=("long",)):
        self.law = unit_law(nu)
        self.tails = [
            (level, side, self.law.isf(1 - level), unit_es(1 - level, nu))
            for side in sides
            for level in levels
        ]
        self.deep = {level: self.law.isf((1 - level) * DEEP_FRACTIONS) for level in levels}

    def record(self, realized, volatility=1.0, **fields):
        sigma = np.broadcast_to(volatility, realized.shape).astype(float)
        tails = tuple(
            TailRecord(level, side, sigma * var, sigma * es, np.outer(sigma, self.deep[level]))
            for level, side, var, es in self.tails
        )
        pit = self.law.cdf(realized / sigma)
        return Record(realized, tails, mean=0 * sigma, volatility=sigma, pit=pit, **fields)

    def scored_record(self, realized, volatility=1.0, threshold=2.0, **fields):
        """With a density, and a region of losses beyond `threshold`."""
        record = self.record(realized, volatility, **fields)
        sigma = record.volatility
        region = {"threshold": np.full(len(sigma), threshold), "region_mass": self.law.sf(threshold / sigma)}
        tails = tuple(replace(tail, **region) for tail in record.tails)
        return replace(record, tails=tails, log_density=self.law.logpdf(realized / sigma) - np.log(sigma))


def days(n, first="2020-01-01"):
    return tuple((np.datetime64(first) + np.arange(n)).astype(str).tolist())


def record_with_hits(n, positions, level=0.99, var=None):
    var = np.ones(n) if var is None else var
    realized = np.zeros(n)
    realized[list(positions)] = -2 * var[list(positions)]
    return Record(realized, (TailRecord(level, "long", var),))


def run(name, record, tail=0, **options):
    return run_tests(Case(record, record.tails[tail], TestOptions(**options)), [name])[name]
