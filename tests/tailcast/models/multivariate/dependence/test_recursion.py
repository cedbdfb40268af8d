import numpy as np
import pytest

from tailcast.models.multivariate.dependence.recursion import Dynamics, Recursion, block_length
from tests.tailcast.models.multivariate import plain

DYNAMIC = ["bekk", "dcc", "cdcc"]


@pytest.mark.parametrize("kind", DYNAMIC)
def test_matches_a_plain_loop_across_blocks(kind):
    shocks = np.random.default_rng(0).standard_normal((32, 200))
    assert block_length(32) == 72
    recursion, origins = (
        Recursion.targeted(kind, Dynamics(0.05, 0.9), shocks),
        np.array([0, 1, 71, 72, 73, 199, 200]),
    )
    found = np.concatenate(
        [recursion.covariance(stack) for _, stack in recursion.at(shocks, origins)], axis=2
    )
    expected = plain.covariances(kind, 0.05, 0.9, recursion.target, shocks.T)[origins]
    np.testing.assert_allclose(np.moveaxis(found, -1, 0), expected, atol=1e-12)


def test_cdcc_target_is_the_correlation_of_the_rescaled_shocks():
    shocks = plain.some_shocks()
    q, rescaled = np.ones(3), []
    for shock in shocks.T:
        rescaled.append(np.sqrt(q) * shock)
        q = 0.05 + 0.05 * rescaled[-1] ** 2 + 0.9 * q
    expected = plain.unit_diagonal(np.array(rescaled).T @ np.array(rescaled))
    np.testing.assert_allclose(Recursion.targeted("cdcc", Dynamics(0.05, 0.9), shocks).target, expected)
