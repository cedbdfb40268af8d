import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats import diagnostic

from tailcast.models import diagnostics
from tests.tailcast import plain

X = plain.simulated(1500, "gjr", "skew_student", (8.0, 0.8))


def pair(test):
    return test.statistic, test.p_value


def test_they_match_statsmodels_and_scipy():
    ljung_box = diagnostic.acorr_ljungbox(X, [10]).iloc[0]
    assert pair(diagnostics.ljung_box(X)) == pytest.approx(tuple(ljung_box))
    assert pair(diagnostics.arch_lm(X)) == pytest.approx(tuple(diagnostic.het_arch(X, 5))[:2])
    assert pair(diagnostics.jarque_bera(X)) == pytest.approx(tuple(stats.jarque_bera(X)))
    pit = np.random.default_rng(0).random(800)
    assert pair(diagnostics.kolmogorov_smirnov(pit)) == pytest.approx(
        stats.kstest(pit, "uniform")[:2], abs=0.01
    )
    last = X[:-1]
    signs = sm.OLS(X[1:] ** 2, sm.add_constant(np.c_[last < 0, last * (last < 0), last * (last >= 0)])).fit()
    assert diagnostics.sign_bias(X).statistic == pytest.approx(last.size * signs.rsquared)


def test_bai_ng_holds_its_size_under_fat_tails_and_finds_skewness():
    rng = np.random.default_rng(0)
    rejections = np.mean([diagnostics.bai_ng(rng.standard_t(9, 1000)).p_value < 0.05 for _ in range(1000)])
    assert 0.025 < rejections < 0.065
    skewed = diagnostics.bai_ng(-rng.gamma(8, size=1000))
    assert skewed.statistic < -3


def test_a_wrong_model_is_warned_of_and_the_right_one_is_not():
    wrong = plain.summary(X, volatility="constant", distribution="normal")
    assert "arch_lm" in next(w.message for w in wrong.warnings if w.code == "failed_diagnostics")
    assert "failed_diagnostics" not in plain.codes(plain.summary(X))


def test_residuals_of_one_size_give_reasons_not_nan():
    z = np.tile([1.0, -1.0], 100)
    tests, _ = diagnostics.diagnose(z, z, stats.norm.cdf(z))
    assert all((test.p_value is None) == (test.reason is not None) for test in tests.values())
    assert tests["arch_lm"].p_value is None
