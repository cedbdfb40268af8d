import numpy as np
import pytest

from tailcast.models.multivariate.dependence import stacks


def stack(matrices):
    return np.ascontiguousarray(np.moveaxis(matrices, 0, -1))


@pytest.mark.parametrize(("k", "count"), [(1, 5), (2, 1), (5, 3), (11, 37)])
def test_agrees_with_lapack(k, count):
    rng = np.random.default_rng(k)
    roots, vectors = rng.standard_normal((count, k, 2 * k + 2)), rng.standard_normal((k, count))
    matrices = roots @ roots.transpose(0, 2, 1)
    factors, lower = np.linalg.cholesky(matrices), stacks.cholesky(stack(matrices))
    np.testing.assert_allclose(lower, stack(factors), atol=1e-12)
    upper = np.linalg.inv(factors).transpose(0, 2, 1)
    np.testing.assert_allclose(stacks.inverse_transposed(lower), stack(upper), atol=1e-12)
    np.testing.assert_allclose(stacks.log_determinant(lower), np.linalg.slogdet(matrices)[1])
    np.testing.assert_allclose(stacks.times(lower, stacks.whiten(lower, vectors)), vectors)
    product = np.moveaxis(stacks.lower_product(lower, stack(matrices)), -1, 0)
    np.testing.assert_allclose(np.tril(product), np.tril(factors @ matrices), atol=1e-10)


def test_one_matrix_serves_many_vectors():
    matrix, vectors = np.array([[4.0, 1.0], [1.0, 2.0]]), np.arange(10.0).reshape(2, 5)
    white = stacks.whiten(stacks.cholesky(matrix[:, :, None]), vectors)
    np.testing.assert_allclose(white, np.linalg.solve(np.linalg.cholesky(matrix), vectors))


@pytest.mark.parametrize("count", [1, 4])
def test_an_indefinite_matrix_gives_nan_and_spoils_no_other(count):
    matrices = np.repeat(np.eye(2)[:, :, None], count, axis=2)
    matrices[0, 1, 0] = matrices[1, 0, 0] = 1.5
    assert np.isnan(stacks.cholesky(matrices)[-1, -1]).tolist() == [True] + [False] * (count - 1)
