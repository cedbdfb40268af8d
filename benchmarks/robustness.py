"""Every volatility with every distribution on the 40-series panel: does the search find the best optimum?"""

import itertools
import random
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import optimize

from benchmarks.timing import table
from tailcast.distributions import DISTRIBUTIONS
from tailcast.errors import FitError
from tailcast.models import registry
from tailcast.models.univariate.setup import region_of, structure_of
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tests import reference

NESTS = {
    "garch": [],
    "gjr": ["garch"],
    "aparch": ["gjr", "garch"],
    "fgarch": ["aparch", "gjr", "garch", "ngarch"],
}
NESTS |= {"ngarch": ["garch"], "egarch": []}
SIZES, SLACK, CHECKED, STARTS = (500, 4000), 0.05, 200, 6
# SciPy's starts are drawn from these ranges, with the distribution at its table's start.
RANGES = {
    "alpha": (0, 0.3),
    "rise": (0, 0.2),
    "fall": (0, 0.3),
    "gamma": (-0.2, 0.1),
    "theta": (-1, 2),
    "delta": (1, 3),
}


def setting(case):
    series, size, volatility, distribution = case
    return registry.parse_spec({"volatility": volatility, "distribution": distribution}), reference.panel()[
        series
    ][-size:]


def ours(case):
    spec, returns = setting(case)
    try:
        return registry.estimate(spec, Sample.of(returns)).log_likelihood
    except FitError as error:
        print(case, error.message, flush=True)
        return None


def scipys(case):
    """The best feasible end of SLSQP from random starts. It shares the likelihood, and none of the search."""
    spec, returns = setting(case)
    space = region_of(structure_of(spec), {}, returns, returns.std(), returns.mean()).space
    structure, rng, best = space.structure, np.random.default_rng(0), -np.inf

    def loss(x):
        value, gradient = space.objective(x.copy())
        return (
            (-value / returns.size, -gradient / returns.size)
            if np.isfinite(value + gradient.sum())
            else (1e3, 0 * x)
        )

    slack = {
        "type": "ineq",
        "fun": lambda x: -space.constraint(x.copy())[0],
        "jac": lambda x: -space.constraint(x.copy())[1],
    }
    for _ in range(STARTS):
        start = structure.start.copy()
        for j in range(structure.first, structure.last):
            start[j] = rng.uniform(*RANGES.get(structure.coordinates[j].name, (start[j], start[j])))
        start[structure.memory] = 1 - 10 ** rng.uniform(-2, 0)
        while structure.persistence(start) > 0.999:
            start[structure.loadings[0].any(axis=0)] *= 0.95
        end = optimize.minimize(
            loss,
            space.likelihood.with_target(start),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(space.lower, space.upper),
            constraints=[slack] if structure.constrained else [],
            options={"maxiter": 200, "ftol": 1e-10},
        ).x
        if structure.persistence(end) <= 0.9999 + 1e-7:
            best = max(best, -returns.size * (loss(end)[0] + np.log(returns.std())))
    return best


def main():
    warm_up()
    cases = list(itertools.product(reference.panel(), SIZES, NESTS, DISTRIBUTIONS))
    checked = random.Random(0).sample(cases, CHECKED)
    with ProcessPoolExecutor(2) as pool:
        found = dict(zip(cases, pool.map(ours, cases, chunksize=21), strict=True))
        rivals = dict(zip(checked, pool.map(scipys, checked), strict=True))
    counts = Counter()
    for case, height in found.items():
        series, size, volatility, distribution = case
        nested = [found[series, size, inner, distribution] or -np.inf for inner in NESTS[volatility]]
        bars = {"nested": max(nested, default=None), "scipy": rivals.get(case)}
        outcomes = {"converged": height is not None}
        outcomes |= {
            key: height is not None and height >= bar - SLACK for key, bar in bars.items() if bar is not None
        }
        if height is not None and not all(outcomes.values()):
            print(case, height, bars)
        for name, (key, passed) in itertools.product((volatility, "all"), outcomes.items()):
            counts.update({(name, key, "of"): 1, (name, key): int(passed)})
    keys = ("converged", "nested", "scipy")
    rows = [
        [name, *(f"{counts[name, key]} of {counts[name, key, 'of']}" for key in keys)]
        for name in (*NESTS, "all")
    ]
    table("Robustness", ["volatility", "converged", "not below a nested model", "not below SciPy"], rows)


if __name__ == "__main__":
    main()
