import numpy as np
import pytest

from tailcast.models.multivariate.factor.drift import Drift


def test_matches_a_plain_recursion_across_blocks():
    rng = np.random.default_rng(0)
    factors, residuals = rng.standard_normal((200, 2)) * [1.0, 1e-4], rng.standard_normal((200, 3))
    drift, weights = Drift(factors, residuals, 150, 0.8, 0.5), np.array([1.0, -2.0, 0.5])
    spread = start = factors[:150].T @ factors[:150] / 150
    cross = np.zeros((2, 3))
    for row, (f, e, remainder) in enumerate(zip(factors, residuals, drift.remainders(), strict=True)):
        expected = np.linalg.solve(spread + 0.5 * start, cross)
        np.testing.assert_allclose(drift.before(row), expected, rtol=1e-8)
        np.testing.assert_allclose(drift.before(row, weights), expected @ weights, rtol=1e-8)
        np.testing.assert_allclose(remainder, e - f @ expected, atol=1e-10)
        spread, cross = 0.8 * spread + 0.2 * np.outer(f, f), 0.8 * cross + 0.2 * np.outer(f, e)


def test_a_new_loading_is_found_when_the_factor_is_restless():
    factors = np.random.default_rng(0).standard_normal((600, 1)) * np.repeat([1.0, 5.0], [500, 100])[:, None]
    residuals = factors * np.repeat([0.0, 0.8], [500, 100])[:, None]
    assert Drift(factors, residuals, 500, 0.97, 0.5).before(600)[0, 0] == pytest.approx(0.8, abs=0.03)
