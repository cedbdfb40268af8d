"""Every one-series model with every distribution on the 40-series panel: does the search find the best optimum?

Realized GARCH has the 16 indices with realized variances instead. Name models as arguments to run those alone.
"""

import itertools
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import optimize

from benchmarks.timing import table
from tailcast.distributions import DISTRIBUTIONS
from tailcast.errors import FitError
from tailcast.likelihood.kernel_layout import NONE
from tailcast.models import registry
from tailcast.models.univariate.regressors import measured_terms, regressor_values
from tailcast.models.univariate.setup import region_of, structure_of
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tests import reference

#: name: its fields, and the models that it nests.
MODELS = {
    "garch": ({"volatility": "garch"}, []),
    "gjr": ({"volatility": "gjr"}, ["garch"]),
    "aparch": ({"volatility": "aparch"}, ["gjr", "garch"]),
    "fgarch": ({"volatility": "fgarch"}, ["aparch", "gjr", "garch", "ngarch"]),
    "ngarch": ({"volatility": "ngarch"}, ["garch"]),
    "egarch": ({"volatility": "egarch"}, []),
    "igarch": ({"volatility": "igarch"}, []),
    "cgarch": ({"volatility": "cgarch"}, ["garch"]),
    "figarch": ({"volatility": "figarch"}, []),
    "arma": ({"mean": "arma"}, ["gjr"]),
    "in_mean": ({"in_mean": "volatility"}, ["gjr"]),
    "regressors": ({"mean_regressors": ["week"], "variance_regressors": ["week_size"]}, ["gjr"]),
    "realized_garch": ({"volatility": "realized_garch"}, []),
}
SIZES, SLACK, CHECKED, STARTS = (500, 4000), 0.05, 30, 6
# SciPy's starts are drawn from these ranges, with the distribution at its table's start.
RANGES = {
    "alpha": (0, 0.3),
    "rise": (0, 0.2),
    "fall": (0, 0.3),
    "gamma": (-0.2, 0.1),
    "theta": (-1, 2),
    "delta": (1, 3),
    "alpha_share": (0, 0.3),
    "beta_share": (0, 1),
    "phi_share": (0, 0.5),
    "d": (0, 1),
}


def series_of(model):
    if model == "realized_garch":
        return sorted(file.stem for file in reference.path("realized").glob("*.csv"))
    return list(reference.panel())


def setting(case):
    """The regressors are the last five returns' sum and mean size."""
    series, size, model, distribution = case
    spec = registry.parse_spec(MODELS[model][0] | {"distribution": distribution})
    if model == "realized_garch":
        returns, measure = reference.frame(f"realized/{series}.csv").to_numpy()[-size:].T.copy()
        return spec, replace(Sample.of(returns), measures={"realized_variance": measure})
    returns = reference.panel()[series]
    week, week_size = (
        np.convolve(each, np.ones(5))[: returns.size] for each in (returns, np.abs(returns) / 5)
    )
    sample = replace(
        Sample.of(returns[-size:]), regressors={"week": week[-size:], "week_size": week_size[-size:]}
    )
    return spec, sample


def ours(case):
    spec, sample = setting(case)
    try:
        return registry.estimate(spec, sample).log_likelihood
    except FitError as error:
        print(case, error.message, flush=True)
        return None


def scipys(case):
    """The best feasible end of SLSQP from random starts. It shares the likelihood, and none of the search."""
    spec, sample = setting(case)
    returns, columns = sample.portfolio, regressor_values(spec, sample)
    structure = structure_of(spec, terms=measured_terms(spec, columns))
    space = region_of(structure, {}, returns, returns.std(), returns.mean(), columns).space
    rng, best = np.random.default_rng(0), -np.inf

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
        if structure.memory != NONE:
            start[structure.memory] = 1 - 10 ** rng.uniform(-2, 0)
        if structure.terms.ma_order:
            start[structure.lags] = rng.uniform(-0.95, 0.95)
            start[structure.ma] = -start[structure.lags]
        integrated = structure.volatility.integrated
        while not integrated and structure.persistence(start) > 0.999:
            start[structure.loadings[0].any(axis=0)] *= 0.95
        end = optimize.minimize(
            loss,
            start if integrated else space.likelihood.with_target(start),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(space.lower, space.upper),
            constraints=[slack] if structure.constrained else [],
            options={"maxiter": 200, "ftol": 1e-10},
        ).x
        if integrated or structure.persistence(end) <= 0.9999 + 1e-7:
            best = max(best, -returns.size * (loss(end)[0] + np.log(returns.std())))
    return best


def main():
    warm_up()
    names = sys.argv[1:] or list(MODELS)
    by_model = {
        name: list(itertools.product(series_of(name), SIZES, [name], DISTRIBUTIONS)) for name in names
    }
    cases = list(itertools.chain(*by_model.values()))
    checked = [case for own in by_model.values() for case in random.Random(0).sample(own, CHECKED)]
    with ProcessPoolExecutor(2) as pool:
        found = dict(zip(cases, pool.map(ours, cases, chunksize=21), strict=True))
        rivals = dict(zip(checked, pool.map(scipys, checked), strict=True))
    counts = Counter()
    for case, height in found.items():
        series, size, model, distribution = case
        nested = [
            found[series, size, inner, distribution] or -np.inf
            for inner in MODELS[model][1]
            if inner in names
        ]
        bars = {"nested": max(nested, default=None), "scipy": rivals.get(case)}
        outcomes = {"converged": height is not None}
        outcomes |= {
            key: height is not None and height >= bar - SLACK for key, bar in bars.items() if bar is not None
        }
        if height is not None and not all(outcomes.values()):
            print(case, height, bars)
        for name, (key, passed) in itertools.product((model, "all"), outcomes.items()):
            counts.update({(name, key, "of"): 1, (name, key): int(passed)})
    keys = ("converged", "nested", "scipy")
    rows = [
        [name, *(f"{counts[name, key]} of {counts[name, key, 'of']}" for key in keys)]
        for name in (*names, "all")
    ]
    table("Robustness", ["model", "converged", "not below a nested model", "not below SciPy"], rows)


if __name__ == "__main__":
    main()
