"""Three kinds of standard error for a maximum-likelihood estimate."""

import numpy as np
from scipy.linalg import lapack, null_space

from tailcast.estimation.ascent import Objective
from tailcast.numerics.arrays import Bools, Floats

# Steps of the differenced Hessian, in standard errors. Across kinks only a wide step sees the true bend.
_NARROW, _WIDE = 1e-5, 0.5


def on_bound(x: Floats, lower: Floats, upper: Floats) -> Bools:
    """Which coordinates lie on a bound. A fixed one, whose bounds are equal, does too."""
    return np.minimum(x - lower, upper - x) <= 1e-12 * np.maximum(np.abs(x), 1e-3)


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

    H is minus the Hessian and G the outer product of `scores`, (k, n). `jacobian`, (values, k), carries
    them to the reported values. They are conditional on the coordinates that lie on a bound, and on the
    constraint whose gradient is `normal`. `rough` marks coordinates in which the likelihood has kinks.
    NaN where there is none.
    """
    outer = scores @ scores.T
    free = np.flatnonzero(~on_bound(x, lower, upper) & (outer.diagonal() > 1e-12))
    jacobian = np.eye(x.size) if jacobian is None else jacobian
    errors = np.full((len(jacobian), 3), np.nan)
    if free.size == 0:
        return errors
    unit = 1.0 / np.sqrt(outer.diagonal()[free])
    wide = np.zeros(free.size, dtype=bool) if rough is None else rough[free]
    hessian = _hessian(objective, x, scores.sum(axis=1), lower, upper, free, unit, wide)
    rescale = unit[:, None] * unit
    hessian, outer, slopes = hessian * rescale, outer[free][:, free] * rescale, jacobian[:, free] * unit
    if normal is not None:
        along = null_space((normal[free] * unit)[None])
        hessian, outer, slopes = along.T @ hessian @ along, along.T @ outer @ along, slopes @ along
    if (solved := _solve(hessian, slopes.T)) is not None:
        errors[:, 0] = (slopes.T * solved).sum(axis=0)
        errors[:, 2] = (solved * (outer @ solved)).sum(axis=0)
    if (solved := _solve(outer, slopes.T)) is not None:
        errors[:, 1] = (slopes.T * solved).sum(axis=0)
    return np.sqrt(np.where(errors > 0, errors, np.nan))


def _hessian(
    objective: Objective,
    x: Floats,
    gradient: Floats,
    lower: Floats,
    upper: Floats,
    free: np.ndarray,
    unit: Floats,
    wide: Bools,
) -> Floats:
    """Minus the Hessian in the free coordinates, by differences of the analytic gradient."""

    def gradient_at(j: int, value: float) -> Floats:
        moved = x.copy()
        moved[j] = value
        height, slopes = objective(moved)
        return slopes if height > -np.inf else np.full(x.size, np.nan)

    rows = np.empty((free.size, x.size))
    for row, (j, size, is_wide) in enumerate(zip(free.tolist(), unit.tolist(), wide.tolist(), strict=True)):
        below, above = x[j] - lower[j], upper[j] - x[j]
        if is_wide:
            step = min(_WIDE * size, 0.5 * below, 0.5 * above)
            rows[row] = (gradient_at(j, x[j] - step) - gradient_at(j, x[j] + step)) / (2.0 * step)
        else:
            step = min(_NARROW * size, 1e-3 * above) if above > below else -min(_NARROW * size, 1e-3 * below)
            rows[row] = (gradient - gradient_at(j, x[j] + step)) / step
    rows = rows[:, free]
    # Of the two estimates of a cross term, take the one from a wide step, if only one is.
    trust = 0.5 + 0.5 * (wide[:, None] * 1.0 - wide)
    return trust * rows + (trust * rows).T


def _solve(matrix: Floats, sides: Floats) -> Floats | None:
    """None unless the matrix, whose diagonal is near 1, is safely positive definite."""
    if matrix.size == 0 or not np.isfinite(matrix).all():
        return None
    factor, solved, failure = lapack.dposv(matrix, sides)
    return solved if failure == 0 and factor.diagonal().min() > 1e-5 else None
