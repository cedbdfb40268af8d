"""Nanoseconds per observation of each kernel, beside the floor that its arithmetic sets."""

import math

import numba
import numpy as np

from benchmarks.timing import interleave, table
from tailcast.distributions import DISTRIBUTIONS
from tailcast.models import registry
from tailcast.models.univariate.setup import region_of, structure_of
from tailcast.numerics.vector_math import log
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tests import reference

SIZE = 2500
# Logarithms, exponentials and the like that one value of the density cannot do without.
DENSITY_LOGS = {"normal": 0, "skew_normal": 0, "student": 1, "skew_student": 1, "hansen_skew_t": 1, "sgt": 3}
# The same for one step of a volatility and its ln σ: those that can run side by side, and those that the
# next step has to wait for.
VOLATILITY_LOGS = {"aparch": (4, 0), "fgarch": (0, 4), "egarch": (0, 1)}


@numba.njit(fastmath={"contract"}, error_model="numpy")
def bare(e, out, side_by_side, chained):
    level = 1.0
    for t in range(e.size):
        for _ in range(chained):
            level = math.exp(-level)
        level = out[t] = 0.02 + 0.08 * e[t] * e[t] + 0.9 * level
    logs(out, out, side_by_side)


@numba.njit(fastmath={"contract"}, error_model="numpy")
def logs(z, out, count):
    for t in range(z.size):
        out[t] = z[t] * z[t]
    for _ in range(count):
        for t in range(z.size):
            out[t] = log(1.0 + out[t])


def row(name, kernel, floor, spec, returns):
    seconds = interleave({"kernel": kernel, "floor": floor}, 7)
    evaluations = registry.estimate(spec, Sample.of(returns)).optimum.evaluations
    nanoseconds = [1e9 * seconds[key] / SIZE for key in ("kernel", "floor")]
    return [
        name,
        *(round(value, 1) for value in (*nanoseconds, nanoseconds[0] / nanoseconds[1])),
        evaluations,
    ]


def volatility_row(name, returns):
    spec = registry.parse_spec({"volatility": name, "distribution": "normal"})
    x = registry.estimate(spec, Sample.of(returns)).x
    region = region_of(structure_of(spec), {}, returns, returns.std(), returns.mean())
    likelihood, out = region.space.likelihood, np.empty(SIZE)
    counts = VOLATILITY_LOGS.get(name, (1, 0))
    return row(name, lambda: likelihood.objective(x), lambda: bare(returns, out, *counts), spec, returns)


def density_row(name, returns):
    law, z, out = DISTRIBUTIONS[name], returns / returns.std(), np.empty((6, SIZE + 12))
    theta, first, second, rest = (
        np.array([p.start for p in law.parameters], dtype=float),
        out[0],
        out[1],
        out[2:],
    )
    count, spec = DENSITY_LOGS.get(name, 2), registry.parse_spec({"distribution": name})
    return row(
        name, lambda: law.density(theta, z, first, second, rest), lambda: logs(z, first, count), spec, returns
    )


def main():
    warm_up()
    returns, header = reference.arch_sp500()[-SIZE:], ["ns", "floor ns", "ratio", "evaluations in a fit"]
    names = ("garch", "gjr", "aparch", "fgarch", "ngarch", "egarch", "ewma", "constant")
    rows = [volatility_row(name, returns) for name in names]
    table("The whole likelihood and gradient, with normal errors", ["volatility", *header], rows)
    rows = [density_row(name, returns) for name in DISTRIBUTIONS]
    table("The density and its derivatives; fits with gjr", ["distribution", *header], rows)


if __name__ == "__main__":
    main()
