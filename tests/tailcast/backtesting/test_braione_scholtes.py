"""Braione and Scholtes's (2016) univariate backtests, to the last printed digit."""

import functools

import pytest

from tailcast.backtesting import rolling
from tailcast.backtesting.evaluation import evaluate
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestRequest
from tests import reference


@functools.cache
def evaluations(distribution):
    returns = reference.frame("nss_djia10_open_to_close.csv").to_numpy()[:2200]
    request = BacktestRequest(
        data={"dataset_id": "djia"},
        model={
            "mean": "zero",
            "volatility": "garch",
            "distribution": distribution,
            "variance_targeting": True,
        },
        window=1500,
        levels=[0.95, 0.99],
        dq_lags=1,
        dq_include_var=False,
    )
    result = evaluate(rolling.run(request, Sample.of(returns)), request)
    assert (result.forecasts, result.refits, result.failed_refits) == (700, 35, 0)
    return result.evaluations


@pytest.mark.parametrize(("distribution", "hits"), [("normal", [52, 15]), ("student", [53, 12])])
def test_hits(distribution, hits):
    assert [item.violations for item in evaluations(distribution)] == hits


@pytest.mark.parametrize(
    ("distribution", "name", "printed"),
    [
        ("normal", "kupiec", [7.611, 6.957]),
        ("student", "kupiec", [8.476, 2.972]),
        ("normal", "dq_coverage", [9.319, 9.622]),
        ("normal", "dq_independence", [1.433, 0.713]),
        ("normal", "dq", [10.189, 9.985]),
        ("normal", "markov_independence", [0.843, 0.003]),
        ("normal", "markov_coverage", [7.779, 7.030]),
        ("student", "markov_independence", [2.294, 0.237]),
        ("student", "markov_coverage", [10.062, 3.253]),
        # Corrected: the paper's IND holds the coverage term too, and its TUFF is a day off.
        ("normal", "independence", [1.166, 0.658]),
        ("normal", "tuff", [3.321, 1.359]),
    ],
)
def test_statistics(distribution, name, printed):
    assert [round(item.tests[name].statistic, 3) for item in evaluations(distribution)] == printed
