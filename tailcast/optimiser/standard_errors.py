"""Three kinds of standard error for a maximum-likelihood estimate."""

import math

import numpy as np

from tailcast.numerics.arrays import Bools, Floats, floats
from tailcast.numerics.compiled import F1, F2, F3, INT, VOID, kernel
from tailcast.optimiser.climb import Objective

# Steps of the differenced Hessian, in standard errors. Across kinks only a wide step sees the true bend.
_NARROW, _WIDE = 1e-5, 0.5
_ON_BOUND = 1e-12
# Rows of `steps`: each direction's step, and whether that is a wide one.
_STEP, _IS_WIDE = range(2)


def on_bound(x: Floats, lower: Floats, upper: Floats) -> Bools:
    """Which coordinates lie on a bound. A fixed one, whose bounds are equal, does too."""
    return np.minimum(x - lower, upper - x) <= _ON_BOUND * np.maximum(np.abs(x), 1e-3)


def standard_errors(
    objective: Objective,
    scores: Floats,
    x: Floats,
    lower: Floats,
    upper: Floats,
    jacobian: Floats | None = None,
    *,
    rough: Bools | None = None,
    normal: Floats | None = None,
) -> Floats:
    """(values, 3): the roots of the diagonals of H⁻¹, G⁻¹ and H⁻¹GH⁻¹ (Bollerslev and Wooldridge, 1992).

    H is minus the Hessian, by differences of the analytic gradient, and G the outer product of `scores`,
    (k, n). `jacobian`, (values, k), carries them to the reported values. They are conditional on the
    coordinates that lie on a bound, and on the constraint whose gradient is `normal`. `rough` marks
    coordinates in which the likelihood has kinks. NaN where there is none.
    """
    size = x.size
    with np.errstate(over="ignore", invalid="ignore"):
        outer, gradient = scores @ scores.T, scores.sum(axis=1)
    directions, steps = np.zeros((size, size)), np.zeros((2, size))
    if rough is not None:
        steps[_IS_WIDE] = rough
    limits = floats(x), floats(lower), floats(upper), np.zeros(size) if normal is None else floats(normal)
    count = _choose_directions(outer, *limits, directions, steps)
    # The gradient behind and ahead of x along each direction.
    ends = np.empty((2, count, size))
    ends[0] = gradient
    for row, (step, wide) in enumerate(zip(*steps[:, :count].tolist(), strict=True)):
        for end, signed in enumerate((-step, step) if wide else (step,), 0 if wide else 1):
            height, slopes = objective(x + signed * directions[row])
            ends[end, row] = slopes if height > -math.inf else math.nan
    jacobian = np.eye(size) if jacobian is None else floats(jacobian)
    errors = np.empty((len(jacobian), 3))
    _errors(outer, directions, steps, ends, jacobian, np.zeros((5, size + 1, size)), errors)
    return errors


@kernel(INT(F2, F1, F1, F1, F1, F2, F2))
def _choose_directions(
    outer: Floats, x: Floats, lower: Floats, upper: Floats, normal: Floats, directions: Floats, steps: Floats
) -> int:
    """Writes the free directions, each about one standard error long, with their steps. Returns their number."""
    size, pivot, steepest = x.size, -1, 0.0
    for j in range(size):
        free = (
            min(x[j] - lower[j], upper[j] - x[j]) > _ON_BOUND * max(abs(x[j]), 1e-3) and outer[j, j] > 1e-12
        )
        steps[_STEP, j] = 1.0 / math.sqrt(outer[j, j]) if free else 0.0
        if abs(normal[j]) * steps[_STEP, j] > steepest:
            pivot, steepest = j, abs(normal[j]) * steps[_STEP, j]
    count, all_wide = 0, True
    for j in range(size):
        if steps[_STEP, j] > 0 and j != pivot:
            directions[count, j] = steps[_STEP, j]
            if pivot >= 0:
                directions[count, pivot] = -steps[_STEP, j] * normal[j] / normal[pivot]
            steps[_IS_WIDE, count] = steps[_IS_WIDE, j]
            all_wide &= steps[_IS_WIDE, j] > 0
            count += 1
    for a in range(count):
        # The error of wide steps would swamp a flat direction that no one coordinate follows: so Gram-Schmidt.
        for b in range(a + 1 if all_wide else 0):
            overlap = 0.0
            for i in range(size):
                for j in range(size):
                    overlap += directions[a, i] * outer[i, j] * directions[b, j]
            share = overlap if b < a else 1.0 - 1.0 / math.sqrt(max(overlap, 1e-8))
            for j in range(size):
                directions[a, j] -= share * directions[b, j]
        room = math.inf
        for j in range(size):
            if directions[a, j] != 0:
                room = min(room, min(x[j] - lower[j], upper[j] - x[j]) / abs(directions[a, j]))
        steps[_STEP, a] = min(_WIDE, 0.5 * room) if steps[_IS_WIDE, a] else min(_NARROW, 0.01 * room)
    return count


@kernel(VOID(F2, F2, F2, F3, F2, F3, F2))
def _errors(
    outer: Floats,
    directions: Floats,
    steps: Floats,
    ends: Floats,
    jacobian: Floats,
    work: Floats,
    errors: Floats,
) -> None:
    """Forms H and G along the directions, and solves with their Cholesky factors."""
    count, size = ends.shape[1], ends.shape[2]
    hessian, product, factors, vector = work[0], work[1], work[2:4], work[4, size]
    for a in range(count):
        width = steps[_STEP, a] * (1.0 + steps[_IS_WIDE, a])
        for i in range(size):
            vector[i] = 0.0
            for j in range(size):
                vector[i] += outer[i, j] * directions[a, j]
        for b in range(count):
            # Of the two estimates of a cross term, take the one from a wide step, if only one is.
            bend, trust = 0.0, 0.5 + 0.5 * (steps[_IS_WIDE, a] - steps[_IS_WIDE, b])
            for j in range(size):
                bend += (ends[0, a, j] - ends[1, a, j]) * directions[b, j]
                product[a, b] += vector[j] * directions[b, j]
            hessian[a, b] += trust * bend / width
            hessian[b, a] += trust * bend / width
    for kind in range(2):
        factor = factors[kind]
        for a in range(count):
            for b in range(a + 1):
                rest = work[kind, a, b]
                for m in range(b):
                    rest -= factor[a, m] * factor[b, m]
                # A matrix that is not safely positive definite spreads NaN to all its errors.
                factor[a, b] = rest / factor[b, b] if b < a else math.sqrt(rest) if rest > 1e-10 else math.nan
    for row in range(len(jacobian)):
        for kind in range(1, -1, -1):
            variance = 0.0
            for a in range(count):
                rest = 0.0
                for j in range(size):
                    rest += jacobian[row, j] * directions[a, j]
                for m in range(a):
                    rest -= factors[kind, a, m] * vector[m]
                vector[a] = rest / factors[kind, a, a]
                variance += vector[a] * vector[a]
            errors[row, kind] = variance
        sandwich = 0.0
        for a in range(count - 1, -1, -1):
            for m in range(a + 1, count):
                vector[a] -= factors[0, m, a] * vector[m]
            vector[a] /= factors[0, a, a]
            for m in range(a, count):
                sandwich += (1.0 if m == a else 2.0) * vector[a] * product[a, m] * vector[m]
        errors[row, 2] = sandwich
        for kind in range(3):
            errors[row, kind] = math.sqrt(errors[row, kind]) if 0 < errors[row, kind] < math.inf else math.nan
