"""One pass over the dates that runs the recursion and its derivatives, and inverts each date's matrix.

It takes eight dates at a time, as lanes, and keeps no other date's matrix, so all stays in the cache.
Element (i, j) of a matrix of lanes is its row i × stride + j.
"""

from typing import NamedTuple

import numpy as np
from numba import types

from tailcast.models.multivariate.dependence import lanes
from tailcast.models.multivariate.dependence.lanes import (
    WIDTH,
    Lanes,
    delay_1,
    delay_2,
    delay_4,
    divide,
    every,
    fetch,
    last,
    load,
    multiply,
    multiply_add,
    put,
    root,
    store,
    subtract,
)
from tailcast.models.multivariate.dependence.recursion import Recursion, Tangent
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import BOOL, F1, F2, F3, INT, VOID, F, helper, kernel

_F4 = types.float64[:, :, :, ::1]
#: Columns are factored this many at a time, which share their loads.
_PANEL = 4


class Swept(NamedTuple):
    """With u = x √diag Q for a correlation, else x; y = Q⁻¹u; and P + P′ a derivative of Q."""

    #: (k, dates): u/x, and the diagonal of the Cholesky factor of the shocks' covariance.
    scale: Floats
    pivots: Floats
    #: (vectors, k, dates): y.
    solved: Floats
    #: (directions, vectors, k, dates): u̇ − Py, where x holds still.
    remainders: Floats
    #: (directions, k, dates): the derivatives of the log-determinant, by row of P.
    slopes: Floats


@helper
def _scan(forcing: Lanes, state: float, decay: float) -> tuple[Lanes, float]:
    """y on eight dates, where y₀ = state and yₜ₊₁ = forcingₜ + decay yₜ; and the next y₀."""
    zero, square = every(0.0), decay * decay
    y = delay_1(forcing, every(state))
    y = multiply_add(every(decay), delay_1(y, zero), y)
    y = multiply_add(every(square), delay_2(y, zero), y)
    y = multiply_add(every(square * square), delay_4(y, zero), y)
    return y, last(multiply_add(every(decay), y, forcing))


@helper
def _dots(
    a: Floats, row: int, b: Floats, rows: int, stride: int, first: int, stop: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Σₘ a[row + m] b[rows + n × stride + m] over first ≤ m < stop, for n = 0 to 3."""
    s0 = s1 = s2 = s3 = every(0.0)
    for m in range(first, stop):
        x = load(a, row + m)
        s0 = multiply_add(x, load(b, rows + m), s0)
        s1 = multiply_add(x, load(b, rows + stride + m), s1)
        s2 = multiply_add(x, load(b, rows + 2 * stride + m), s2)
        s3 = multiply_add(x, load(b, rows + 3 * stride + m), s3)
    return s0, s1, s2, s3


@helper
def _less(total: Lanes, a: Floats, row: int, b: Floats, other: int, first: int, stop: int) -> Lanes:
    for m in range(first, stop):
        total = subtract(total, multiply(load(a, row + m), load(b, other + m)))
    return total


@helper
def _invert(matrix: Floats, lower: Floats, upper: Floats, reciprocals: Floats, k: int, stride: int) -> None:
    """Writes the lower triangle of the inverse to `lower`, by way of Cholesky's L there and (L⁻¹)′ in `upper`."""
    for j in range(0, k, _PANEL):
        for i in range(j, k):
            row = i * stride
            sums = _dots(lower, row, lower, j * stride, stride, 0, j)
            for n in range(_PANEL):
                if j + n <= i:
                    rest = subtract(load(matrix, row + j + n), sums[n])
                    rest = _less(rest, lower, row + j, lower, (j + n) * stride + j, 0, n)
                    if j + n == i:
                        store(reciprocals, i, divide(every(1.0), root(rest)))
                    store(lower, row + j + n, multiply(rest, load(reciprocals, j + n)))
        for i in range(min(j + _PANEL, k)):
            row = i * stride
            sums = _dots(upper, row, lower, j * stride, stride, i, j)
            for n in range(_PANEL):
                if i <= j + n < k:
                    rest = subtract(every(1.0 if i == j + n else 0.0), sums[n])
                    rest = _less(rest, upper, row + j, lower, (j + n) * stride + j, 0, n)
                    store(upper, row + j + n, multiply(rest, load(reciprocals, j + n)))
    for j in range(0, k, _PANEL):
        for i in range(j, k):
            sums = _dots(upper, i * stride, upper, j * stride, stride, i, k)
            for n in range(_PANEL):
                store(lower, i * stride + j + n, sums[n])


@helper
def _fetch(source: Floats, first: int, target: Floats, row: int, spare: Floats) -> None:
    for i in range(source.shape[0]):
        store(target, row + i, fetch(source[i], first, spare))


@kernel(VOID(F3, F3, F, F3, F3, F3, F1, F3, BOOL, INT, F3, F3, F2, F2, F3, _F4, F3))
def _sweep(
    states: Floats,
    drifts: Floats,
    beta: float,
    news: Floats,
    lefts: Floats,
    rights: Floats,
    weights: Floats,
    vectors: Floats,
    is_correlation: bool,
    stride: int,
    squares: Floats,
    columns: Floats,
    scale: Floats,
    pivots: Floats,
    solved: Floats,
    remainders: Floats,
    slopes: Floats,
) -> None:
    """`states` and `drifts` hold each P's, then Q's. `squares` and `columns` are room to work in."""
    count, k, dates = vectors.shape
    matrix, inverse, upper = squares[0], squares[1], squares[2]
    left, right, u, y = columns[0], columns[1], columns[2], columns[3]
    reciprocals, tangent, spare = columns[4], columns[5], columns[6]
    for first in range(0, dates, WIDTH):
        for n in range(len(news)):
            _fetch(news[n], first, right, n * k, spare)
        for i in range(k):
            for j in range(i + 1):
                forcing = every(drifts[-1, i, j])
                for n in range(len(news)):
                    forcing = multiply_add(load(right, n * k + i), load(right, n * k + j), forcing)
                value, states[-1, i, j] = _scan(forcing, states[-1, i, j], beta)
                store(matrix, i * stride + j, value)
        _invert(matrix, inverse, upper, reciprocals, k, stride)

        for n in range(count):
            _fetch(vectors[n], first, u, n * k, spare)
        for i in range(k):
            size = root(load(matrix, i * stride + i)) if is_correlation else every(1.0)
            put(size, scale[i], first, spare)
            put(divide(every(1.0), multiply(size, load(reciprocals, i))), pivots[i], first, spare)
            for n in range(count):
                store(u, n * k + i, multiply(size, load(u, n * k + i)))
        for n in range(count):
            for i in range(k):
                total = every(0.0)
                for j in range(k):
                    total = multiply_add(
                        load(inverse, max(i, j) * stride + min(i, j)), load(u, n * k + j), total
                    )
                store(y, n * k + i, total)
                put(total, solved[n, i], first, spare)

        for d in range(len(lefts)):
            _fetch(lefts[d], first, left, 0, spare)
            _fetch(rights[d], first, right, 0, spare)
            weight = every(weights[d])
            for i in range(k):
                trace, own, state, drift = every(0.0), load(left, i), states[d, i], drifts[d, i]
                for j in range(k):
                    place = max(i, j) * stride + min(i, j)
                    forcing = multiply_add(own, load(right, j), every(drift[j]))
                    value, state[j] = _scan(
                        multiply_add(weight, load(matrix, place), forcing), state[j], beta
                    )
                    store(tangent, j, value)
                    trace = multiply_add(value, load(inverse, place), trace)
                stretch = (
                    divide(load(tangent, i), load(matrix, i * stride + i)) if is_correlation else every(0.0)
                )
                put(multiply(every(2.0), subtract(trace, stretch)), slopes[d, i], first, spare)
                for n in range(count):
                    rest = _less(multiply(load(u, n * k + i), stretch), tangent, 0, y, n * k, 0, k)
                    put(rest, remainders[d, n, i], first, spare)


def sweep(recursion: Recursion, news: Floats, tangents: list[Tangent], vectors: Floats) -> Swept:
    """For `recursion.news`, and vectors x (vectors, k, dates). NaN where Q is not positive definite."""
    count, k, dates = vectors.shape
    # Whole panels, and an odd stride, lest rows collide in the cache.
    rows = -(-k // _PANEL) * _PANEL
    stride, directions = rows + 1, len(tangents)
    swept = Swept(
        *np.empty((2, k, dates)),
        np.empty(vectors.shape),
        np.empty((directions, *vectors.shape)),
        np.empty((directions, k, dates)),
    )
    _sweep(
        np.array([*(tangent.start for tangent in tangents), recursion.target]),
        np.array([*(tangent.drift for tangent in tangents), recursion.constant]),
        recursion.beta,
        floats(news),
        np.array([tangent.left for tangent in tangents]),
        np.array([tangent.right for tangent in tangents]),
        np.array([tangent.weight for tangent in tangents]),
        floats(vectors),
        recursion.kind != "bekk",
        stride,
        lanes.zeros(3 * rows * stride).reshape(3, -1, WIDTH),
        lanes.zeros(7 * max(count, len(news)) * k).reshape(7, -1, WIDTH),
        *swept,
    )
    return swept
