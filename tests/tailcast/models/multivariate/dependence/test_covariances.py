import numpy as np
import pytest
from scipy import stats

from tailcast.models.multivariate import copula, dcc, rbekk
from tailcast.models.multivariate.dependence.covariances import LowRank, Matrices
from tailcast.models.multivariate.dependence.recursion import Dynamics, Recursion
from tailcast.models.multivariate.scenarios.draws import Draws
from tests.tailcast.models.multivariate import plain

KINDS = ["bekk", "dcc", "cdcc", "adcc"]


K = 12


def some_shocks(count, seed=0):
    """(K, count), correlated."""
    rng = np.random.default_rng(seed)
    return 0.8 * rng.standard_normal((K, count)) + 0.6 * rng.standard_normal(count)


def recursion_of(kind):
    return Recursion.targeted(kind, Dynamics(0.2, 0.7, 0.1 * (kind == "adcc")), some_shocks(400))


class UnitDraws:
    """Path n draws the nth unit vector, so the paths' results are the columns of the map from the normals."""

    def __init__(self, k, count):
        self.units = np.eye(count)
        self.normal, self.echoes = self.units[:k], lambda rows: self.units[k : k + rows].copy()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [1, 19])
def test_each_path_has_the_matrix_of_a_plain_loop_before_and_after_the_switch_to_matrices(kind, count):
    recursion, rng, kinds = recursion_of(kind), np.random.default_rng(0), []
    asymmetry = {"gamma": recursion.gamma, "falls": recursion.falls} if kind == "adcc" else {}
    shocks, white = rng.standard_normal((10, K, count)), rng.standard_normal((K, count))
    vector, less = rng.standard_normal(K), 0.03 * rng.standard_normal((K, 1))
    expected = np.array(
        [
            plain.covariances(kind, 0.2, 0.7, recursion.target, path, **asymmetry)
            for path in shocks.transpose(2, 0, 1)
        ]
    )
    found = Matrices(recursion, recursion.target[:, :, None].copy(), 10)
    for period, shock in enumerate(shocks, 1):
        found, matrices = found.after(shock), expected[:, period]
        kinds.append(type(found))
        np.testing.assert_allclose(found.stack(np.arange(count)), np.moveaxis(matrices, 0, -1), atol=1e-12)
        np.testing.assert_allclose(found.times(vector), (matrices @ vector).T, atol=1e-12)
        for taken, part in [(None, 0.0), (less, less @ less.T)]:
            product = np.einsum("nij,jn->in", np.linalg.cholesky(matrices - part), white)
            np.testing.assert_allclose(found.cholesky_times(white, taken), product, atol=1e-11)
    assert set(kinds) == {LowRank, Matrices}


@pytest.mark.parametrize("kind", KINDS)
def test_a_normal_drawn_without_a_matrix_has_exactly_its_covariance(kind):
    recursion, draws = recursion_of(kind), UnitDraws(K, K + 12)
    found = Matrices(recursion, recursion.target[:, :, None], 6)
    for shock in some_shocks(6, seed=1).T:
        found = found.after(np.repeat(shock[:, None], K + 12, axis=1))
        root = found.gaussian(draws.normal.copy(), draws)
        np.testing.assert_allclose(root @ root.T, found.stack(np.array([0]))[:, :, 0], atol=1e-12)


def run(law, theta, start, seed, count, periods=5):
    found, total = start, 0.0
    for period in range(periods):
        shocks = law.draw(theta, found, Draws(seed, 0, period, count))
        found, total = found.after(shocks), total + shocks
    return total, shocks


def both_ways(law, theta, kind, seeds, count):
    """Without a matrix for each path, and with one."""
    recursion = recursion_of(kind)
    starts = (np.repeat(recursion.target[:, :, None], copies, axis=2) for copies in (1, count))
    return (
        run(law, np.array(theta), Matrices(recursion, start, 5), seed, count)
        for start, seed in zip(starts, seeds, strict=True)
    )


@pytest.mark.parametrize(
    ("law", "theta", "kind"),
    [
        (rbekk.LAWS["ged"], [0.9], "bekk"),
        (rbekk.LAWS["skew_student"], [6.0, *[0.6, 1.0, 1.5] * 4], "bekk"),
        (copula.LAWS["skew_student"], [12.0, *[-0.1, -0.2, 0.0] * 4], "cdcc"),
        # So skewed that many paths' matrices have to be mended.
        (copula.LAWS["skew_student"], [6.0, *[-0.2, 0.1, 0.0] * 4], "dcc"),
    ],
)
def test_laws_that_depend_on_the_square_root_keep_choleskys(law, theta, kind):
    assert law.needs_cholesky
    quick, slow = both_ways(law, theta, kind, (0, 0), 300)
    np.testing.assert_allclose(quick, slow, atol=1e-7, equal_nan=False)


@pytest.mark.parametrize(
    ("name", "theta", "kind"),
    [
        ("normal", [], "bekk"),
        ("student", [6.0], "adcc"),
        ("azzalini_skew_t", [7.0, *[-2.0, 1.0, 0.0] * 4], "cdcc"),
    ],
)
def test_mixtures_of_normals_have_the_same_law_either_way(name, theta, kind):
    def figures(total, last):
        return *total[:3], total.sum(axis=0), last[0] * last[1], (last[0] - last[2]) * total[1]

    quick, slow = both_ways(dcc.LAWS[name], theta, kind, (0, 1), 15_000)
    for ours, theirs in zip(figures(*quick), figures(*slow), strict=True):
        assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 0.001
