"""The first principal components of many columns, in time and memory linear in their number."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator, eigsh

from tailcast.models.filtered.recursion import root_mean_square
from tailcast.numerics.arrays import Floats, floats

#: Up to this many columns or rows, a whole singular value decomposition is the quicker.
_FEW = 40
#: In root mean squares. One wild day must not become a component.
_WILDEST = 6.0
#: A component with less than this share of the first's variance is rounding.
_EMPTY = 1e-10


def principal_loadings(z: Floats, count: int) -> Floats:
    """(components, columns), orthonormal, each summing to 0 or more. Fewer than `count` if z's rank is less.

    They are those of z's second moments about 0. Lanczos's method finds them from products with z alone.
    """
    bound = _WILDEST * root_mean_square(z)
    z = np.clip(z, -bound, bound)
    if not (count and z.any()):
        return np.zeros((0, z.shape[1]))
    if min(z.shape) <= max(_FEW, 2 * count):
        scores = np.linalg.svd(z, full_matrices=False)[0][:, :count]
    else:
        # Among the dates, where neither the columns' order nor their signs can change the search.
        products = LinearOperator((len(z), len(z)), lambda vector: z @ (vector @ z), dtype=np.float64)
        if z.shape[1] > 2 * len(z):
            # One pass over so wide a matrix, where a search may take a hundred.
            products = aslinearoperator(z @ z.T)
        scores = eigsh(products, count, v0=np.cos(np.arange(len(z)) ** 2.0), tol=1e-12)[1][:, ::-1]
    loadings = scores.T @ z
    variances = np.einsum("ki,ki->k", loadings, loadings)
    kept = variances > _EMPTY * variances[0]
    loadings = loadings[kept] / np.sqrt(variances[kept, None])
    return floats(np.where(loadings.sum(axis=1, keepdims=True) < 0.0, -loadings, loadings))
