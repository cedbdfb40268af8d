"""Linear algebra on stacks of small matrices, (k, k, n), one for each date or path.

The stack runs along the last axis, so every inner loop is long and vectorises however small k is. A stack
of one matrix stands for the same matrix throughout.
"""

import math

import numpy as np
from scipy import linalg

from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import F1, F2, F3, VOID, F, helper, kernel


@helper
def _dot(total: Floats, a: Floats, i: int, b: Floats, j: int, first: int, stop: int) -> None:
    """total = Σ a[i, m] b[j, m] over first ≤ m < stop, four terms at a time to spare loads and stores."""
    for n in range(total.size):
        total[n] = 0.0
    m = first
    while m + 4 <= stop:
        for n in range(total.size):
            total[n] += (a[i, m, n] * b[j, m, n] + a[i, m + 1, n] * b[j, m + 1, n]) + (
                a[i, m + 2, n] * b[j, m + 2, n] + a[i, m + 3, n] * b[j, m + 3, n]
            )
        m += 4
    while m < stop:
        for n in range(total.size):
            total[n] += a[i, m, n] * b[j, m, n]
        m += 1


@kernel(VOID(F3, F3, F1, F1))
def _cholesky(matrices: Floats, lower: Floats, total: Floats, pivot: Floats) -> None:
    for j in range(matrices.shape[0]):
        for i in range(j, matrices.shape[0]):
            _dot(total, lower, i, lower, j, 0, j)
            if i == j:
                for n in range(total.size):
                    pivot[n] = 1.0 / math.sqrt(matrices[j, j, n] - total[n])
            for n in range(total.size):
                lower[i, j, n] = (matrices[i, j, n] - total[n]) * pivot[n]


@kernel(VOID(F3, F3, F1))
def _solve(lower: Floats, rows: Floats, total: Floats) -> None:
    """Solves in place for each row, whose leading zeros stay zeros: row j must start with j of them."""
    for j in range(rows.shape[0]):
        for i in range(j, lower.shape[0]):
            _dot(total, lower, i, rows, j, j, i)
            for n in range(total.size):
                rows[j, i, n] = (rows[j, i, n] - total[n]) / lower[i, i, n]


@kernel(VOID(F3, F3, F3, F1))
def _products(lower: Floats, b: Floats, out: Floats, total: Floats) -> None:
    """Σₘ lower[i, m] b[j, m] for j ≤ i, mirrored above the diagonal."""
    for i in range(lower.shape[0]):
        for j in range(i + 1):
            _dot(total, lower, i, b, j, 0, i + 1)
            for n in range(total.size):
                out[i, j, n] = total[n]
            for n in range(total.size):
                out[j, i, n] = total[n]


@kernel(VOID(F2, F2, F, F2, F2, F, F3, F3))
def recur(
    state: Floats,
    constant: Floats,
    decay: float,
    left: Floats,
    right: Floats,
    weight: float,
    extra: Floats,
    out: Floats,
) -> None:
    """Stores each date's state, whose next is constant + left·right′ + weight·extra + decay·state.

    `extra` may be `out`.
    """
    for i in range(state.shape[0]):
        for j in range(state.shape[0]):
            if weight != 0.0:
                for n in range(out.shape[2]):
                    out[i, j, n] = constant[i, j] + left[i, n] * right[j, n] + weight * extra[i, j, n]
            else:
                for n in range(out.shape[2]):
                    out[i, j, n] = constant[i, j] + left[i, n] * right[j, n]
            value = state[i, j]
            for n in range(out.shape[2]):
                value, out[i, j, n] = out[i, j, n] + decay * value, value
            state[i, j] = value


@kernel(VOID(F3, F2, F, F3))
def advance(matrices: Floats, constant: Floats, beta: float, news: Floats) -> None:
    """Moves each path's matrix, in place, to constant + beta·matrix + the outer product of each of its news."""
    for i in range(constant.shape[0]):
        for j in range(constant.shape[0]):
            for n in range(news.shape[2]):
                matrices[i, j, n] = constant[i, j] + beta * matrices[i, j, n]
            for m in range(news.shape[0]):
                for n in range(news.shape[2]):
                    matrices[i, j, n] += news[m, i, n] * news[m, j, n]


@kernel(VOID(F, F2, F2, F2))
def _scan(first: float, decay: Floats, forcing: Floats, out: Floats) -> None:
    for i in range(out.shape[0]):
        value = first
        for t in range(out.shape[1]):
            out[i, t] = value
            value = forcing[i, t] + decay[i, t] * value


def scan(first: float, decay: Floats, forcing: Floats) -> Floats:
    """y₀ = first and yₜ₊₁ = forcingₜ + decayₜ yₜ, along each row."""
    out = np.empty(decay.shape)
    _scan(first, floats(decay), floats(forcing), out)
    return out


def cholesky(matrices: Floats) -> Floats:
    """The lower factors; not finite for a matrix that is not positive definite."""
    if matrices.shape[2] == 1:
        factor, failure = linalg.lapack.dpotrf(matrices[:, :, 0], lower=True, clean=True)
        return np.full(matrices.shape, np.nan) if failure else floats(factor[:, :, None])
    lower = np.zeros(matrices.shape)
    _cholesky(floats(matrices), lower, *np.empty((2, matrices.shape[2])))
    return lower


def whiten(lower: Floats, vectors: Floats) -> Floats:
    """L⁻¹x, for vectors (k, n)."""
    if lower.shape[2] != vectors.shape[1]:
        return linalg.solve_triangular(lower[:, :, 0], vectors, lower=True, check_finite=False)
    rows = np.array(vectors[None], order="C")
    _solve(lower, rows, np.empty(lower.shape[2]))
    return rows[0]


def inverse_transposed(lower: Floats) -> Floats:
    """(L⁻¹)′, which is upper triangular."""
    rows = np.zeros(lower.shape)
    rows[np.diag_indices(len(lower))] = 1.0
    _solve(lower, rows, np.empty(lower.shape[2]))
    return rows


def lower_product(lower: Floats, symmetric: Floats) -> Floats:
    """A stack whose lower triangle is that of the product."""
    out = np.empty(lower.shape)
    _products(lower, symmetric, out, np.empty(lower.shape[2]))
    return out


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its vector, (k, n)."""
    if matrices.shape[2] == 1:
        return matrices[:, :, 0] @ vectors
    return np.einsum("ijn,jn->in", matrices, vectors)


def dots(left: Floats, right: Floats) -> Floats:
    """The inner product of each pair of vectors, (n,)."""
    return np.einsum("in,in->n", left, right)


def diagonal(matrices: Floats) -> Floats:
    """(k, n)."""
    return np.einsum("iin->in", matrices)


def log_determinant(lower: Floats) -> Floats:
    """ln |LL′|."""
    return 2.0 * np.log(diagonal(lower)).sum(axis=0)


def normalised(matrices: Floats) -> Floats:
    """Covariances as correlations."""
    scale = 1.0 / np.sqrt(diagonal(matrices))
    return matrices * scale[:, None] * scale[None]
