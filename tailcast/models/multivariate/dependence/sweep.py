"""One pass over the dates that runs the recursion and its derivatives, and inverts each date's matrix.

It takes eight dates at a time, as lanes, and keeps no other date's matrix, so all stays in the cache.
Element (i, j) of a matrix of lanes is its row i × stride + j.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import types

from tailcast.models.multivariate.dependence import lanes
from tailcast.models.multivariate.dependence.lanes import (
    WIDTH,
    Lanes,
    borrow,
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
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.numerics.compiled import BOOL, F1, F2, F3, INT, INT1, VOID, F, helper, kernel

_F5 = types.float64[:, :, :, :, ::1]
#: So many pivots can be multiplied without underflow.
_GROUP = 16
#: Matrices are worked on in squares of this side, whose sums share their loads.
_TILE = 4
Four = tuple[Lanes, Lanes, Lanes, Lanes]


class Swept(NamedTuple):
    """For R the shocks' covariance. With u = x √diag Q for a correlation, else x; y = Q⁻¹u; and P + P′ a
    derivative of Q. `rows` is one for each column, or their sum alone."""

    #: (groups, dates), whose product is √|R|.
    pivots: Floats
    #: (vectors, vectors, dates): xₘ′R⁻¹xₙ.
    gram: Floats
    #: (vectors, k, dates): R⁻¹x. It is empty unless asked for.
    solved: Floats
    #: (directions, vectors, vectors, rows, dates): (u̇ − Py)ₘ′yₙ, where x holds still.
    gram_slopes: Floats
    #: (directions, rows, dates): the derivatives of ln |R|.
    determinant_slopes: Floats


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
def _add_products(x: Lanes, y: Four, sums: Four) -> Four:
    return (
        multiply_add(x, y[0], sums[0]),
        multiply_add(x, y[1], sums[1]),
        multiply_add(x, y[2], sums[2]),
        multiply_add(x, y[3], sums[3]),
    )


@helper
def _tile(
    a: Floats, i: int, b: Floats, j: int, stride: int, first: int, stop: int, out: Floats, out_stride: int
) -> None:
    """out[r, c] = Σₘ a[i + r, m] b[j + c, m] over first ≤ m < stop, for r and c from 0 to 3."""
    zero = every(0.0)
    s0 = s1 = s2 = s3 = zero, zero, zero, zero
    for m in range(first, stop):
        here, there = i * stride + m, j * stride + m
        y = load(b, there), load(b, there + stride), load(b, there + 2 * stride), load(b, there + 3 * stride)
        s0 = _add_products(load(a, here), y, s0)
        s1 = _add_products(load(a, here + stride), y, s1)
        s2 = _add_products(load(a, here + 2 * stride), y, s2)
        s3 = _add_products(load(a, here + 3 * stride), y, s3)
    for c in range(_TILE):
        store(out, c, s0[c])
        store(out, out_stride + c, s1[c])
        store(out, 2 * out_stride + c, s2[c])
        store(out, 3 * out_stride + c, s3[c])


@helper
def _less(total: Lanes, a: Floats, row: int, b: Floats, other: int, count: int) -> Lanes:
    """total − Σₘ a[row + m] b[other + m]."""
    for m in range(count):
        total = subtract(total, multiply(load(a, row + m), load(b, other + m)))
    return total


@helper
def _factor(matrix: Floats, lower: Floats, reciprocals: Floats, sums: Floats, size: int, stride: int) -> None:
    """Cholesky's L, and the reciprocals of its diagonal."""
    for j in range(0, size, _TILE):
        for i in range(j, size, _TILE):
            _tile(lower, i, lower, j, stride, 0, j, sums, _TILE)
            for c in range(_TILE):
                for r in range(_TILE):
                    row = (i + r) * stride + j
                    rest = subtract(load(matrix, row + c), load(sums, _TILE * r + c))
                    rest = _less(rest, lower, row, lower, (j + c) * stride + j, c)
                    if i == j and r == c:
                        store(reciprocals, j + c, divide(every(1.0), root(rest)))
                    if i > j or r >= c:
                        store(lower, row + c, multiply(rest, load(reciprocals, j + c)))


@helper
def _solve(lower: Floats, reciprocals: Floats, y: Floats, k: int, stride: int) -> None:
    """(LL′)⁻¹y, in place."""
    for i in range(k):
        store(y, i, multiply(_less(load(y, i), lower, i * stride, y, 0, i), load(reciprocals, i)))
    for i in range(k - 1, -1, -1):
        own = multiply(load(y, i), load(reciprocals, i))
        store(y, i, own)
        for j in range(i):
            store(y, j, subtract(load(y, j), multiply(own, load(lower, i * stride + j))))


@helper
def _invert(lower: Floats, upper: Floats, reciprocals: Floats, sums: Floats, size: int, stride: int) -> None:
    """Replaces L with the lower triangle of (LL′)⁻¹, by way of (L⁻¹)′ in `upper`."""
    for j in range(0, size, _TILE):
        for i in range(0, j + 1, _TILE):
            _tile(upper, i, lower, j, stride, i, j, sums, _TILE)
            for c in range(_TILE):
                for r in range(_TILE):
                    row = (i + r) * stride + j
                    rest = subtract(every(1.0 if i == j and r == c else 0.0), load(sums, _TILE * r + c))
                    rest = _less(rest, upper, row, lower, (j + c) * stride + j, c)
                    store(upper, row + c, multiply(rest, load(reciprocals, j + c)))
    for j in range(0, size, _TILE):
        for i in range(j, size, _TILE):
            _tile(upper, i, upper, j, stride, i, size, lower[i * stride + j :], stride)


@helper
def _tangent(
    state: Floats,
    drift: Floats,
    beta: float,
    left: Floats,
    right: Floats,
    factor: float,
    weight: float,
    matrix: Floats,
    inverse: Floats,
    i: int,
    stride: int,
    is_folded: bool,
    out: Floats,
) -> Lanes:
    """Writes row i of P to `out`, and gives its product with that of Q⁻¹."""
    trace, row = every(0.0), i * stride
    own, mirrored = multiply(every(factor), load(left, i)), multiply(every(factor), load(right, i))
    if not is_folded:
        for j in range(state.size):
            value, state[j] = _scan(multiply_add(own, load(right, j), every(drift[j])), state[j], beta)
            store(out, j, value)
            trace = multiply_add(value, load(inverse, max(i, j) * stride + min(i, j)), trace)
        return trace
    for j in range(i + 1):
        forcing = multiply_add(mirrored, load(left, j), every(drift[j]))
        forcing = multiply_add(every(2.0 * weight), load(matrix, row + j), forcing)
        value, state[j] = _scan(multiply_add(own, load(right, j), forcing), state[j], beta)
        store(out, j, value)
        trace = multiply_add(value, load(inverse, row + j), trace)
    store(out, i, multiply(every(0.5), load(out, i)))
    return _less(trace, out, i, inverse, row + i, 1)


@kernel(VOID(F3, F3, F, F3, INT1, F1, INT1, INT1, F1, F1, INT1, BOOL, INT, F3, F3, F2, F3, F3, _F5, F3))
def _sweep(
    states: Floats,
    drifts: Floats,
    beta: float,
    series: Floats,
    news: Ints,
    news_weights: Floats,
    lefts: Ints,
    rights: Ints,
    factors: Floats,
    weights: Floats,
    vectors: Ints,
    is_correlation: bool,
    stride: int,
    squares: Floats,
    columns: Floats,
    pivots: Floats,
    gram: Floats,
    solved: Floats,
    gram_slopes: Floats,
    determinant_slopes: Floats,
) -> None:
    """`states` and `drifts` hold each P's, then Q's. The integers are positions among `series`.

    `squares` and `columns` are room to work in.
    """
    states, drifts, series, squares = borrow(states), borrow(drifts), borrow(series), borrow(squares)
    columns, pivots, gram, solved = borrow(columns), borrow(pivots), borrow(gram), borrow(solved)
    gram_slopes, determinant_slopes = borrow(gram_slopes), borrow(determinant_slopes)
    count, k, size, by_column = vectors.size, series.shape[1], stride - 1, gram_slopes.shape[3] > 1
    matrix, lower, upper = squares[0], squares[1], squares[2]
    u, y, reciprocals, units, tangent, totals, spare = (
        columns[0],
        columns[1],
        columns[2],
        columns[3],
        columns[4],
        columns[5],
        columns[6],
    )
    now, zero, one = columns[7:], every(0.0), every(1.0)
    for i in range(k, size):
        store(matrix, i * stride + i, one)
    for first in range(0, series.shape[2], WIDTH):
        for n in range(len(series)):
            for i in range(k):
                store(now[n], i, fetch(series[n, i], first, spare))
        for i in range(k):
            state, drift, v, other = states[-1, i], drifts[-1, i], now[news[0]], now[news[1]]
            own, others = (
                multiply(every(news_weights[0]), load(v, i)),
                multiply(every(news_weights[1]), load(other, i)),
            )
            for j in range(i + 1):
                forcing = multiply_add(others, load(other, j), multiply_add(own, load(v, j), every(drift[j])))
                value, state[j] = _scan(forcing, state[j], beta)
                store(matrix, i * stride + j, value)
        _factor(matrix, lower, reciprocals, spare, size, stride)

        for i in range(k):
            store(units, i, root(load(matrix, i * stride + i)) if is_correlation else one)
        for group in range(len(pivots)):
            above = below = one
            for i in range(_GROUP * group, min(_GROUP * (group + 1), k)):
                above, below = multiply(above, load(lower, i * stride + i)), multiply(below, load(units, i))
            put(divide(above, below), pivots[group], first, spare)
        for n in range(count):
            for i in range(k):
                store(u, n * k + i, multiply(load(units, i), load(now[vectors[n]], i)))
                store(y, n * k + i, load(u, n * k + i))
            _solve(lower, reciprocals, y[n * k :], k, stride)
            for i in range(solved.shape[1]):
                put(multiply(load(units, i), load(y, n * k + i)), solved[n, i], first, spare)
        for m in range(count):
            for n in range(count):
                put(subtract(zero, _less(zero, u, m * k, y, n * k, k)), gram[m, n], first, spare)
        if lefts.size:
            _invert(lower, upper, reciprocals, spare, size, stride)

        for d in range(lefts.size):
            left, right, is_folded = now[lefts[d]], now[rights[d]], not (by_column and d == lefts.size - 1)
            for i in range(k):
                trace = _tangent(
                    states[d, i],
                    drifts[d, i],
                    beta,
                    left,
                    right,
                    factors[d],
                    weights[d],
                    matrix,
                    lower,
                    i,
                    stride,
                    is_folded,
                    tangent,
                )
                stretch = divide(load(tangent, i), load(matrix, i * stride + i)) if is_correlation else zero
                # Without `by_column`, the rows add up in `totals` until the last.
                begins, ends, row = by_column or i == 0, by_column or i == k - 1, i if by_column else 0
                total = multiply_add(
                    every(2.0), subtract(trace, stretch), zero if begins else load(totals, 0)
                )
                store(totals, 0, total)
                if ends:
                    put(total, determinant_slopes[d, row], first, spare)
                for m in range(count):
                    rest = multiply(load(u, m * k + i), stretch)
                    rest = _less(rest, tangent, 0, y, m * k, i + 1 if is_folded else k)
                    for n in range(count):
                        place = 1 + m * count + n
                        total = multiply_add(
                            rest, load(y, n * k + i), zero if begins else load(totals, place)
                        )
                        store(totals, place, total)
                        if ends:
                            put(total, gram_slopes[d, m, n, row], first, spare)


def sweep(
    recursion: Recursion,
    drivers: Floats,
    tangents: Sequence[Tangent],
    vectors: Sequence[Floats],
    solve: bool = False,
    by_column: bool = False,
) -> Swept:
    """For one or two vectors x (k, dates). NaN where Q is not positive definite.

    Each P is folded into the lower triangle with the same P + P′, which halves the work but mixes the rows.
    With `by_column` the last, which must be along a move, keeps its own.
    """
    (k, dates), count, directions = drivers.shape, len(vectors), len(tangents)
    states = np.array([*(tangent.start for tangent in tangents), recursion.target])
    drifts = np.array([*(tangent.drift for tangent in tangents), recursion.constant])
    for matrices in (states, drifts):
        folded = matrices[: directions - (by_column and k > 1)]
        folded += folded.transpose(0, 2, 1).copy()
    # Often all of these are the shocks themselves, and then nothing is copied.
    news = drivers, drivers if recursion.falls is None else np.minimum(drivers, 0.0)
    lefts, rights = [tangent.left for tangent in tangents], [tangent.right for tangent in tangents]
    distinct = {id(array): array for array in (*news, *lefts, *rights, *vectors)}

    def positions(arrays: Sequence[Floats]) -> Ints:
        return np.array([list(distinct).index(id(array)) for array in arrays], dtype=np.int64)

    # Whole tiles, and an odd stride, lest rows collide in the cache.
    size, rows = -(-k // _TILE) * _TILE, k if by_column else 1
    swept = Swept(
        np.empty((-(-k // _GROUP), dates)),
        np.empty((count, count, dates)),
        np.empty((count, k if solve else 0, dates)),
        np.empty((directions, count, count, rows, dates)),
        np.empty((directions, rows, dates)),
    )
    _sweep(
        states,
        drifts,
        recursion.beta,
        floats(drivers[None] if len(distinct) == 1 else list(distinct.values())),
        positions(news),
        np.array([recursion.alpha, recursion.gamma]),
        positions(lefts),
        positions(rights),
        np.array([tangent.factor for tangent in tangents]),
        np.array([tangent.weight for tangent in tangents]),
        positions(vectors),
        recursion.kind != "bekk",
        size + 1,
        lanes.zeros(3 * size * (size + 1)).reshape(3, -1, WIDTH),
        lanes.zeros((7 + len(distinct)) * _TILE * size).reshape(-1, _TILE * size, WIDTH),
        *swept,
    )
    return swept
