import numpy as np
import pytest
from scipy import optimize, stats

from tests.tailcast.backtesting.records import record_with_hits, run


def plain(positions, n):
    complete = np.diff(positions)
    censored = [positions[0] + 1] * (positions[0] > 0) + [n - 1 - positions[-1]] * (positions[-1] < n - 1)

    def loss(log_scale, shape):
        law = {"c": shape, "scale": np.exp(log_scale)}
        return (
            -stats.weibull_min.logpdf(complete, **law).sum() - stats.weibull_min.logsf(censored, **law).sum()
        )

    best = optimize.minimize(lambda x: loss(*x), [np.log(complete.mean()), 1], bounds=[(0, 12), (0.05, 10)])
    return 2 * (loss(np.log((complete.sum() + sum(censored)) / len(complete)), 1.0) - best.fun)


@pytest.mark.parametrize(
    "positions",
    [[20, 45, 46, 130, 220], [0, 3, 4, 5, 249], [100, 101], [60, 190], [0, 50, 100, 150, 200, 249]],
)
def test_statistic_matches_a_general_optimiser(positions):
    assert run("duration", record_with_hits(250, positions)).statistic == pytest.approx(
        plain(positions, 250), abs=1e-5
    )


def test_a_small_shape_is_clustering():
    assert run("duration", record_with_hits(1000, [100, 102, 105, 109, 700, 703, 704])).finding == "clustered"
    assert run("duration", record_with_hits(1000, range(50, 1000, 100))).finding == "too_regular"
