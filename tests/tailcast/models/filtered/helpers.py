import numpy as np

from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.series.sample import Convention, Sample

SIMPLE = Convention("decimal", "simple")


def market(rows, columns, seed=0):
    """Returns with two common factors, heavy tails, and a common volatility that falls raise."""
    rng = np.random.default_rng(seed)
    shocks, sigma = rng.standard_t(6, rows) / 1.22, np.ones(rows)
    for t in range(1, rows):
        e = sigma[t - 1] * shocks[t - 1]
        sigma[t] = 0.035 + 0.08 * (abs(e) - 0.7 * e) + 0.9 * sigma[t - 1]
    common = np.outer(sigma * shocks, rng.uniform(0.6, 1.4, columns))
    sector = np.outer(rng.standard_normal(rows), rng.normal(0.0, 0.5, columns))
    return 0.01 * (common + sector + 0.6 * rng.standard_t(5, (rows, columns)))


def fitted(returns, convention=SIMPLE, **spec):
    sample = Sample.of(returns, convention)
    return registry.estimate(registry.parse_spec({"type": "filtered", **spec}), sample), sample


def scenarios(returns, horizon=1, convention=SIMPLE, differences=(), paths=500):
    model, sample = fitted(returns, convention)
    return model.scenarios(sample, [horizon], Simulation(paths), differences)[0].returns
