"""100,000 paths of ten days, to the 99% VaR, beside arch."""

import numpy as np

from benchmarks.peers import arch_fit, spec_of
from benchmarks.timing import interleave, table
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tests import reference

PATHS, DAYS = 100_000, 10


def compare(name, sample):
    model, peer = registry.estimate(spec_of(name), sample), arch_fit(name, sample.portfolio)

    def ours():
        law = model.predict(sample, np.array([len(sample)]), DAYS, Simulation(PATHS))
        return -law.quantile(np.array([0.01]))[0, 0]

    def theirs():
        paths = peer.forecast(horizon=DAYS, method="simulation", simulations=PATHS).simulations.values[0]
        return -np.quantile(paths.sum(axis=1), 0.01)

    seconds = interleave({"ours": ours, "arch": theirs}, 7)
    return [
        name,
        1e3 * seconds["ours"],
        1e3 * seconds["arch"],
        seconds["arch"] / seconds["ours"],
        ours(),
        theirs(),
    ]


def main():
    warm_up()
    sample = Sample.of(reference.arch_sp500()[-2500:])
    rows = [compare(name, sample) for name in ("garch-t", "gjr-skew-t", "egarch-t")]
    table("Simulation", ["model", "ms", "arch ms", "ratio", "VaR", "arch's VaR"], rows)


if __name__ == "__main__":
    main()
