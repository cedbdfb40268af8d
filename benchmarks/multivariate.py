"""DCC-t beside multiarch, 100 assets in time and memory, and the dynamic skewed-t copula."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.timing import interleave, table
from tailcast.models.multivariate.scenarios import draws
from tailcast.numerics.warm_up import warm_up
from tailcast.series.sample import Sample
from tests.tailcast.models.multivariate import plain
from tests.tailcast.models.multivariate.helpers import (
    GARCH,
    P,
    dow_stocks,
    fit,
    four_factors,
    next_law,
    sample_of,
)

DAYS = 2500
DCC_T = {"type": "dcc", "marginal": GARCH}


def peer_log_likelihood(peer, model):
    """multiarch's own likelihood, at our estimates."""
    own = [value for marginal in model.marginals.models for value in marginal.parameters().values()]
    return peer.fix(own + list(model.parameters().values())[:3]).loglik_obs.sum()


def against_multiarch(stocks):
    import multiarch

    sample = sample_of(dow_stocks().iloc[-DAYS:, :stocks])
    # That convention starts the variances as we do.
    peer = multiarch.DCC(sample.returns, dist="t", convention="tsmarch")
    seconds = interleave({"ours": lambda: fit(DCC_T, sample), "peer": lambda: peer.fit(se=None)}, rounds=3)
    model = fit(DCC_T, sample)
    heights = (
        model.summary(sample).log_likelihood,
        peer.fit(se=None).loglik_obs.sum(),
        peer_log_likelihood(peer, model),
    )
    return [
        stocks,
        seconds["ours"],
        seconds["peer"],
        seconds["peer"] / seconds["ours"],
        *(f"{h:.2f}" for h in heights),
    ]


def hundred_assets(spec):
    """In a process of its own, so that the peak memory is this work's."""
    warm_up()
    rng = np.random.default_rng(0)
    loadings = rng.normal([0.8, 0.0, 0.0], 0.3, (100, 3))
    target = plain.unit_diagonal(loadings @ loadings.T + np.eye(100))
    sample = Sample.of(
        plain.garch(plain.simulate("dcc", 0.005, 0.985, target, DAYS, plain.student_draw(rng, 8.0)))
    )
    start = time.perf_counter()
    model = fit(spec, sample)
    fitted = time.perf_counter()
    summary = model.summary(sample)
    next_law(model, sample, paths=100_000).contributions(P)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return [
        spec["type"],
        fitted - start,
        time.perf_counter() - start,
        round(peak),
        f"{summary.log_likelihood:.1f}",
    ]


def skewed_copula():
    sample, marginal = four_factors()

    def work():
        draws.CACHE.clear()
        model = fit({"type": "copula", "copula": "skew_student", "marginal": marginal}, sample)
        return model.summary(sample), next_law(model, sample, paths=200_000).tail_mean(P)

    return [interleave({"ours": work}, rounds=3)["ours"], f"{work()[0].copula_log_likelihood:.1f}"]


def main():
    warm_up()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(
            pool.map(hundred_assets, [DCC_T, {"type": "rbekk"}, {"type": "copula", "marginal": GARCH}])
        )
    table(
        "Student models of 100 simulated assets × 2,500 days",
        ["Model", "Fit, s", "With standard errors and contributions, s", "Peak memory, MB", "ln L"],
        rows,
    )
    table(
        "DCC-t on Dow stocks × 2,500 days, no standard errors",
        [
            "Stocks",
            "Tailcast, s",
            "multiarch, s",
            "Times faster",
            "ln L",
            "multiarch's ln L",
            "Its ln L at our estimates",
        ],
        [against_multiarch(10), against_multiarch(30)],
    )
    table(
        "Dynamic skewed-t copula on four factors × 2,948 weeks",
        ["Fit, standard errors and 200,000 paths, s", "Copula ln L"],
        [skewed_copula()],
    )


if __name__ == "__main__":
    main()
