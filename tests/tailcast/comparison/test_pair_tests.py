import numpy as np
import pytest
from scipy import signal, stats

from tailcast.comparison.pair_tests import diebold_mariano, giacomini_white

FIRST, SECOND = np.array([0]), np.array([1])
LOSSES = np.random.default_rng(0).exponential(size=(2, 700))


def plain_diebold_mariano(d):
    n, centred = len(d), d - d.mean()
    lags = int(n**0.25)
    variance = centred.var() + 2 * sum(
        (1 - k / lags) * (centred[k:] @ centred[:-k]) / n for k in range(1, lags)
    )
    return d.mean() / np.sqrt(variance / n)


def against_zero(differences):
    count, n = differences.shape
    losses, a, b = np.vstack([differences, np.zeros(n)]), np.arange(count), np.full(count, count)
    overall = diebold_mariano(losses, a, b, np.array([n - 1]), n)[:, 0]
    return 2 * stats.norm.sf(np.abs(overall)), giacomini_white(losses, a, b)[1]


@pytest.mark.parametrize(("length", "ends"), [(700, [699]), (256, [255, 400, 699]), (255, [300])])
def test_diebold_mariano_matches_the_formula(length, ends):
    d = LOSSES[0] - LOSSES[1]
    expected = [plain_diebold_mariano(d[end + 1 - length : end + 1]) for end in ends]
    assert diebold_mariano(LOSSES, FIRST, SECOND, np.array(ends), length)[0] == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_giacomini_white_is_n_r_squared_of_a_regression_of_ones(scale):
    d = LOSSES[0] - LOSSES[1]
    expected = 699 - np.linalg.lstsq(np.column_stack([d[1:], d[1:] * d[:-1]]), np.ones(699))[1][0]
    (statistic,), (p_value,) = giacomini_white(scale * LOSSES, FIRST, SECOND)
    assert (statistic, p_value) == pytest.approx((expected, stats.chi2.sf(expected, 2)))


def test_giacomini_white_drops_an_instrument_that_is_always_zero():
    (statistic,), (p_value,) = giacomini_white(np.array([[0, 1.0, 0, 2, 0, 3], np.zeros(6)]), FIRST, SECOND)
    assert (statistic, p_value) == pytest.approx((36 / 14, stats.chi2.sf(36 / 14, 1)))


def test_both_hold_their_size_on_the_tick_losses_of_equally_good_forecasts():
    rng = np.random.default_rng(1)
    returns, errors = rng.standard_normal((3000, 1000)), 0.3 * rng.standard_normal((2, 3000, 1000))
    excess = returns - 1.645 - errors
    first, second = ((excess > 0) - 0.05) * excess
    for p_values in against_zero(first - second):
        assert 0.03 < np.mean(p_values <= 0.05) < 0.06


def test_persistent_differences_fool_only_a_test_that_ignores_them():
    shocks = np.random.default_rng(2).standard_normal((3000, 1300))
    overall, conditional = against_zero(signal.lfilter([1, 0.3], [1], shocks))
    assert 0.04 < np.mean(overall <= 0.05) < 0.07
    assert np.mean(conditional <= 0.05) > 0.99
