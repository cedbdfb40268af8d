"""The linear algebra of one quasi-Newton iteration. `curvature` stands for minus the Hessian."""

import math

import numpy as np
from numba import types

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, F2, VOID, F, helper, kernel


@helper
def _solve_free(curvature: Floats, held: Floats, factor: Floats, sides: Floats) -> None:
    """Solves the free rows' system for both rows of `sides`, in place, by Cholesky. Held rows give 0."""
    size = held.size
    for i in range(size):
        for j in range(i + 1):
            total = curvature[i, j] if held[i] == 0 and held[j] == 0 else 0.0
            for m in range(j):
                total -= factor[i, m] * factor[j, m]
            if i == j:
                factor[i, i] = math.sqrt(max(total, 1e-14 * curvature[i, i]))
            else:
                factor[i, j] = total / factor[j, j]
    for row in range(2):
        for i in range(size):
            total = sides[row, i] if held[i] == 0 else 0.0
            for m in range(i):
                total -= factor[i, m] * sides[row, m]
            sides[row, i] = total / factor[i, i]
        for i in range(size - 1, -1, -1):
            total = sides[row, i]
            for m in range(i + 1, size):
                total -= factor[m, i] * sides[row, m]
            sides[row, i] = total / factor[i, i]


@kernel(types.UniTuple(F, 2)(F2, F1, F1, F, F1, F1, F1, F1))
def newton_target(
    curvature: Floats,
    x: Floats,
    gradient: Floats,
    excess: float,
    normal: Floats,
    lower: Floats,
    upper: Floats,
    target: Floats,
) -> tuple[float, float]:
    """Maximises g′d − d′Bd/2 within the bounds and excess + normal′d ≤ 0, by a primal active-set method.

    Writes x + d to `target`, and returns g′d and the constraint's multiplier.
    """
    size = x.size
    scratch = np.empty((size + 3, size))
    held, sides, factor = scratch[0], scratch[1:3], scratch[3:]
    for i in range(size):
        target[i] = x[i]
        held[i] = -1.0 if x[i] <= lower[i] else 1.0 if x[i] >= upper[i] else 0.0
    multiplier, settled = 0.0, False
    for _ in range(6 * size + 20):
        overshoot, release, strongest = excess, -1, 0.0
        for i in range(size):
            pull = gradient[i]
            for j in range(size):
                pull -= curvature[i, j] * (target[j] - x[j])
            sides[0, i], sides[1, i] = pull, normal[i]
            overshoot += normal[i] * (target[i] - x[i])
            inward = -held[i] * (pull - multiplier * normal[i]) / math.sqrt(curvature[i, i])
            if inward > strongest and lower[i] < upper[i]:
                release, strongest = i, inward
        if settled:
            if release < 0:
                break
            held[release] = 0.0
        _solve_free(curvature, held, factor, sides)
        reach = 0.0
        for i in range(size):
            overshoot += normal[i] * sides[0, i]
            reach += normal[i] * sides[1, i]
        # Where no free coordinate moves the constraint, a huge multiplier releases one that does.
        multiplier = max(overshoot, 0.0) / max(reach, 1e-30)
        fraction, blocker = 1.0, -1
        for i in range(size):
            move = sides[0, i] = sides[0, i] - multiplier * sides[1, i]
            room = (upper[i] if move > 0 else lower[i]) - target[i]
            if abs(move) * fraction > abs(room):
                fraction, blocker = room / move, i
        for i in range(size):
            target[i] = min(max(target[i] + fraction * sides[0, i], lower[i]), upper[i])
        settled = blocker < 0
        if not settled:
            held[blocker] = 1.0 if sides[0, blocker] > 0 else -1.0
            target[blocker] = upper[blocker] if held[blocker] > 0 else lower[blocker]
    slope = 0.0
    for i in range(size):
        slope += gradient[i] * (target[i] - x[i])
    return slope, multiplier


@kernel(VOID(F2, F1, F1, F1, F1))
def update_curvature(
    curvature: Floats, x: Floats, new_x: Floats, gradient: Floats, new_gradient: Floats
) -> None:
    """BFGS, B + yy′/s′y − Bss′B/s′Bs, with Powell's damping of y so that B stays positive definite."""
    size = x.size
    scratch = np.empty((2, size))
    expected, seen = scratch[0], scratch[1]
    expected_bend = seen_bend = 0.0
    for i in range(size):
        expected[i] = 0.0
        for j in range(size):
            expected[i] += curvature[i, j] * (new_x[j] - x[j])
        seen[i] = gradient[i] - new_gradient[i]
        expected_bend += expected[i] * (new_x[i] - x[i])
        seen_bend += seen[i] * (new_x[i] - x[i])
    if not expected_bend > 1e-200:
        return
    if seen_bend < 0.2 * expected_bend:
        share = 0.8 * expected_bend / (expected_bend - seen_bend)
        for i in range(size):
            seen[i] = share * seen[i] + (1.0 - share) * expected[i]
        seen_bend = 0.2 * expected_bend
    for i in range(size):
        for j in range(size):
            curvature[i, j] += seen[i] * seen[j] / seen_bend - expected[i] * expected[j] / expected_bend
    for i in range(size):
        curvature[i, i] = max(curvature[i, i], 1e-12)


@kernel(F(F1, F1, F1, F1, F1))
def projected_gradient(x: Floats, gradient: Floats, metric: Floats, lower: Floats, upper: Floats) -> float:
    """The largest Newton step of one coordinate alone, cut at the bounds, in its standard errors."""
    largest = 0.0
    for i in range(x.size):
        moved = min(max(x[i] + gradient[i] / metric[i], lower[i]), upper[i])
        largest = max(largest, abs(moved - x[i]) * math.sqrt(metric[i]))
    return largest
