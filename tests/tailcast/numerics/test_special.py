"""The helpers are compiled here on demand, and checked against SciPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from tailcast.numerics import special as ours

POSITIVE = np.geomspace(0.05, 3000, 200)
SIGNED = np.r_[-np.geomspace(1e-9, 1e9, 300), 0.0, np.geomspace(1e-9, 1e9, 300), np.linspace(-3, 3, 601)]


def at(helper, *columns):
    call = numba.njit(lambda arguments: helper(*arguments))
    return np.array([call(tuple(map(float, row))) for row in np.broadcast(*columns)]).T


def test_digamma():
    assert_allclose(at(ours.digamma, POSITIVE), special.digamma(POSITIVE), rtol=1e-14, atol=3e-15)


def test_log_gamma_ratio():
    value, slope = at(ours.log_gamma_ratio, POSITIVE)
    assert_allclose(value, special.gammaln(POSITIVE + 0.5) - special.gammaln(POSITIVE), rtol=2e-12)
    assert_allclose(
        slope, special.digamma(POSITIVE + 0.5) - special.digamma(POSITIVE), rtol=1e-14, atol=5e-15
    )


def test_stirling_remainder():
    x = POSITIVE[POSITIVE < 100]
    expected = special.gammaln(x) - (x - 0.5) * np.log(x) + x - 0.5 * np.log(2 * np.pi)
    assert_allclose(at(ours.stirling_remainder, x), expected, rtol=0, atol=2e-13)


def test_elementary_functions():
    assert_allclose(at(ours.atan, SIGNED), np.arctan(SIGNED), rtol=1e-15)
    assert_allclose(at(ours.asinh, SIGNED), np.arcsinh(SIGNED), rtol=1e-15, atol=3e-16)
    assert_allclose(at(ours.expm1, SIGNED[SIGNED < 700]), np.expm1(SIGNED[SIGNED < 700]), rtol=2e-14)


def test_complex_log_gamma():
    w = (np.geomspace(1, 1e4, 20)[:, None] + 1j * np.array([-500, -3, 0, 0.2, 40])).ravel()
    expected = special.loggamma(w).real, special.digamma(w).real, -special.digamma(w).imag
    assert_allclose(at(ours.complex_log_gamma, w.real, w.imag), expected, rtol=1e-13, atol=2e-14)


def test_log_normal_cdf():
    w = np.r_[-np.geomspace(1e6, 1e-3, 200), np.linspace(-31, 8, 100)]
    value, slope = at(ours.log_normal_cdf, w)
    assert_allclose(value, special.log_ndtr(w), rtol=1e-13, atol=3e-16)
    assert_allclose(slope, np.sqrt(2 / np.pi) / special.erfcx(-w / np.sqrt(2)), rtol=1e-12)


def test_log_beta_fraction():
    a, b, in_a = np.array([[1.6, 0.5, 1], [250, 0.5, 1], [0.5, 4, 0], [0.5, 250, 0], [3, 7, 1], [3, 7, 0]]).T
    x = 0.98 * (a + 1) / (a + b + 2)

    def expected(a, b):
        return a * np.log(x) + b * np.log1p(-x) - special.betaln(a, b) - np.log(a * special.betainc(a, b, x))

    value, rate = at(ours.log_beta_fraction, a, b, x, in_a)
    step_a, step_b = 1e-4 * in_a, 1e-4 * (1 - in_a)
    assert value == pytest.approx(expected(a, b), abs=1e-12)
    assert rate == pytest.approx(
        (expected(a + step_a, b + step_b) - expected(a - step_a, b - step_b)) / 2e-4, abs=1e-8
    )
