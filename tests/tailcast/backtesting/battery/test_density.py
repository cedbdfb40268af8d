from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from tailcast.backtesting.battery.density import kolmogorov_smirnov
from tailcast.specs.backtests import TestOptions
from tests.tailcast.backtesting.records import Forecaster, run

RETURNS = np.random.default_rng(2).standard_t(8, 400)


@pytest.mark.parametrize("side", ["long", "short"])
def test_du_escanciano_unconditional(side):
    def plain(u):
        return (
            20 * (np.maximum(1 - u / 0.025, 0).mean(axis=-1) - 0.0125) / np.sqrt(0.025 * (1 / 3 - 0.025 / 4))
        )

    record = Forecaster(sides=(side,)).record(RETURNS, 1.1)
    result = run("du_escanciano_unconditional", record)
    statistic = plain(record.pit if side == "long" else 1 - record.pit)
    assert (result.statistic, result.p_value) == pytest.approx((statistic, 2 * stats.norm.sf(abs(statistic))))
    simulated = plain(np.random.default_rng(0).random((10_000, 400)))
    assert result.exact_p_value == pytest.approx(np.mean(np.abs(simulated) >= abs(statistic)), rel=0.15)


@pytest.mark.parametrize("z", [RETURNS, 0.7 * RETURNS, 3 * RETURNS - 2, np.r_[-2.0, np.zeros(99)]])
def test_berkowitz_matches_a_general_optimiser(z):
    cutoff = stats.norm.ppf(0.025)

    def loss(x):
        law = {"loc": x[0], "scale": np.exp(x[1])}
        return -stats.norm.logpdf(z[z < cutoff], **law).sum() - (z >= cutoff).sum() * stats.norm.logsf(
            cutoff, **law
        )

    best = optimize.minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9})
    result = run("berkowitz_tail", Forecaster().record(z))
    assert result.statistic == pytest.approx(2 * (loss([0, 0]) - best.fun), rel=1e-6)
    assert result.p_value == pytest.approx(stats.chi2.sf(result.statistic, 2))


def test_berkowitz_with_no_hit_and_with_an_impossible_one():
    record = Forecaster().record(np.zeros(100))
    assert run("berkowitz_tail", record).statistic == pytest.approx(-200 * np.log(0.975))
    result = run("berkowitz_tail", replace(record, pit=np.r_[0.0, record.pit[1:]]))
    assert result.reject
    assert "no chance to 1 of the losses" in result.assumption


def test_kolmogorov_smirnov():
    record = Forecaster().record(RETURNS)
    outcome = kolmogorov_smirnov(record, TestOptions())
    exact = stats.kstest(record.pit, "uniform", method="exact")
    assert (outcome.statistic, outcome.exact_p_value) == pytest.approx((exact.statistic, exact.pvalue))
    assert outcome.p_value == pytest.approx(stats.kstest(record.pit, "uniform", method="asymp").pvalue)
