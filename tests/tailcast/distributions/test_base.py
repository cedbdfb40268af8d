"""What `Distribution` promises, for every registered one, inside its bounds and at each corner of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from tests.tailcast.distributions.helpers import (
    centre,
    every_case,
    every_distribution,
    inside,
    kernel_rows,
    moments_beyond,
)

PROBABILITIES = np.array([[1e-12, 1e-6, 1e-3, 0.025, 0.3, 0.5, 0.8, 0.999]])


@every_case
def test_integrates_to_one_with_mean_zero_and_variance_one(distribution, theta):
    split = centre(distribution, theta)
    moments = sum(moments_beyond(distribution, theta, split, way) for way in (-1, 1))
    assert_allclose(moments, [1, 0, 1], rtol=0, atol=1e-9)


@every_case
@pytest.mark.parametrize("upper", [False, True])
def test_quantile_and_tail_mean_equal_quadrature(distribution, theta, upper):
    quantiles = distribution.quantile(theta[None], PROBABILITIES, upper)[0]
    moments = np.array([moments_beyond(distribution, theta, q, 1 if upper else -1) for q in quantiles])
    assert_allclose(moments[:, 0], PROBABILITIES[0], rtol=1e-8)
    means = distribution.tail_mean(theta[None], PROBABILITIES, upper)[0]
    assert_allclose(means, moments[:, 1] / moments[:, 0], rtol=1e-8, atol=1e-10)


@every_case
def test_cdf_inverts_the_quantile(distribution, theta):
    below = distribution.cdf(theta[None], distribution.quantile(theta[None], PROBABILITIES))
    assert_allclose(below, PROBABILITIES, rtol=1e-8)
    above = 1 - distribution.cdf(theta[None], distribution.quantile(theta[None], PROBABILITIES, upper=True))
    assert_allclose(above, PROBABILITIES, rtol=1e-8, atol=1e-15)


@every_case
def test_the_ends_of_the_line(distribution, theta):
    z = np.array([[-np.inf, -1e200, 1e200, np.inf]])
    assert_allclose(distribution.cdf(theta[None], z), [[0, 0, 1, 1]], rtol=0, atol=1e-100)
    assert_array_equal(distribution.quantile(theta[None], np.array([[0.0, 1.0]])), [[-np.inf, np.inf]])


@every_case
def test_sampler_fits_the_cdf(distribution, theta):
    draws = distribution.sample(theta, np.random.default_rng(7), 200_000)
    tail = [1e-4, 1e-3, 0.005, 0.02]
    cuts = np.array([*tail, *np.linspace(0.05, 0.95, 37), *(1 - np.array(tail[::-1]))])
    cells = np.searchsorted(distribution.quantile(theta[None], cuts[None])[0], draws)
    expected = draws.size * np.diff([0, *cuts, 1])
    assert stats.chisquare(np.bincount(cells, minlength=expected.size), expected).pvalue > 1e-4


@every_case
def test_derivatives_equal_differences(distribution, theta):
    z = distribution.quantile(theta[None], np.linspace(0.001, 0.998, 60)[None])[0]
    rows = kernel_rows(distribution, theta, z)
    for j, analytic in enumerate(rows[1:]):

        def moved(step, j=j):
            change = step * np.eye(1 + theta.size)[j]
            return kernel_rows(distribution, theta + change[1:], z + change[0])[0]

        # The best of several steps: the corners' scales differ by many orders of magnitude.
        steps = max(1.0, abs(np.r_[1.0, theta][j])) * 10.0 ** np.arange(-9, -2)
        numeric = np.array(
            [(8 * (moved(h) - moved(-h)) - moved(2 * h) + moved(-2 * h)) / (12 * h) for h in steps]
        )
        assert_allclose(np.abs(numeric - analytic).min(axis=0) / (1e-3 + np.abs(analytic)), 0, atol=2e-6)


@every_case
def test_kernel_is_finite_everywhere_and_free_of_the_batch(distribution, theta):
    awkward = [0.0, centre(distribution, theta), -100.0, 100.0, -1e60, 1e60]
    z = np.r_[awkward, np.linspace(-9, 9, 201)]
    together = kernel_rows(distribution, theta, z)
    assert np.isfinite(together).all()
    alone = np.hstack([kernel_rows(distribution, theta, z[i : i + 1]) for i in range(len(awkward), z.size)])
    assert_allclose(together[:, len(awkward) :], alone, rtol=1e-9, atol=1e-9)


@every_distribution
def test_kernel_writes_only_as_far_as_z(distribution):
    theta, z = np.array(inside(distribution, 3)), np.linspace(-3, 3, 50)
    rows = np.full((2 + theta.size, 60), 7.0)
    distribution.density(theta, z, rows[0], rows[1], rows[2:])
    assert_allclose(rows[:, :50], kernel_rows(distribution, theta, z), rtol=1e-13)
    assert (rows[:, 50:] == 7).all()


@every_distribution
def test_each_row_has_its_own_parameters_and_arguments(distribution):
    theta = np.array([inside(distribution, seed) for seed in (1, 1, 1, 2, 3, 3)])
    p = np.array([[0.01, 0.4], [0.01, 0.4], [1e-11, 0.9], [0.2, 1e-13], [0.01, 0.4], [0.01, 0.4]])
    for method in (distribution.quantile, distribution.tail_mean, distribution.cdf, distribution.log_density):
        one_by_one = [method(theta[i : i + 1], p[i : i + 1])[0] for i in range(len(p))]
        assert_allclose(method(theta, p), one_by_one, rtol=1e-12)
        assert method(theta[:0], p[:0]).shape == (0, 2)


@every_distribution
def test_draws_follow_the_seed(distribution):
    theta = np.array(inside(distribution, 1))
    first, again, other = (distribution.sample(theta, np.random.default_rng(seed), 50) for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).all()
    assert distribution.sample(theta, np.random.default_rng(1), 0).shape == (0,)


@every_distribution
def test_starts_lie_inside_the_bounds(distribution):
    table = distribution.parameters
    for start in ([parameter.start for parameter in table], *distribution.rival_starts):
        assert all(each.lower < value < each.upper for each, value in zip(table, start, strict=True))
