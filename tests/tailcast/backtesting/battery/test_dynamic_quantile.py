import numpy as np
import pytest
from scipy import stats

from tests.tailcast.backtesting.records import record_with_hits, run

NAMES = ("dq", "dq_coverage", "dq_independence")


def plain(hit, p, lags, var=None):
    h, n = hit - p, len(hit)
    columns = [np.ones(n - lags), *(h[lags - k : n - k] for k in range(1, lags + 1))]
    x = np.column_stack(columns if var is None else [*columns, var[lags:] - var[lags:].mean()])
    covariance = np.linalg.inv(x.T @ x) * p * (1 - p)
    beta = np.linalg.lstsq(x, h[lags:])[0]
    parts = (slice(None), slice(1), slice(1, None))
    return [(beta[s] @ np.linalg.solve(covariance[s, s], beta[s]), len(beta[s])) for s in parts]


@pytest.mark.parametrize(("lags", "with_var"), [(1, False), (1, True), (5, True), (9, False)])
@pytest.mark.parametrize("scale", [1e-4, 1e9])
def test_wald_statistics_match_least_squares(lags, with_var, scale):
    rng = np.random.default_rng(lags)
    hit, var = rng.random(150) < 0.15, 1 + rng.random(150)
    hit[[0, 2, -3, -1]] = True
    record = record_with_hits(150, np.flatnonzero(hit), 0.9, scale * var)
    for name, (statistic, degrees) in zip(
        NAMES, plain(hit, 0.1, lags, var if with_var else None), strict=True
    ):
        result = run(name, record, dq_lags=lags, dq_include_var=with_var)
        assert (result.statistic, result.p_value) == pytest.approx(
            (statistic, stats.chi2.sf(statistic, degrees))
        )


def test_a_constant_var_is_dropped_with_its_degree_of_freedom():
    record = record_with_hits(300, [20, 22, 150, 280], var=np.full(300, 0.1))
    assert run("dq", record) == run("dq", record, dq_include_var=False)


def test_without_hits_only_the_constant_is_left():
    result = run("dq", record_with_hits(1005, []))
    assert (result.statistic, result.p_value) == pytest.approx((1000 / 99, stats.chi2.sf(1000 / 99, 1)))


def test_hits_that_come_when_var_is_low_are_predictable():
    var = 1 + np.random.default_rng(0).random(1000)
    record = record_with_hits(1000, np.argsort(var)[:25], 0.975, var)
    assert run("dq_independence", record).finding == "predictable"
    assert run("dq_independence", record, dq_include_var=False).reject is False
