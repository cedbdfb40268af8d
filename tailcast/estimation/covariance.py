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


# What overflows has no standard error.
@np.errstate(over="ignore", invalid="ignore")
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
    free = ~on_bound(x, lower, upper) & (outer.diagonal() > 1e-12)
    jacobian = np.eye(x.size) if jacobian is None else jacobian
    errors = np.full((len(jacobian), 3), np.nan)
    if not free.any():
        return errors
    wide = (np.zeros(x.size, dtype=bool) if rough is None else rough)[free]
    # All that follows is in these directions, each one standard error long.
    basis = np.eye(x.size)[:, free] / np.sqrt(outer.diagonal()[free])
    if wide.all():
        # The error of wide steps would swamp a flat direction that no single coordinate follows.
        sizes, turns = np.linalg.eigh(basis.T @ outer @ basis)
        basis = basis @ turns / np.sqrt(np.maximum(sizes, 1e-8))
    hessian = _hessian(objective, x, scores.sum(axis=1), lower, upper, basis, wide)
    if normal is not None:
        along = null_space((normal @ basis)[None])
        hessian, basis = along.T @ hessian @ along, basis @ along
    outer, slopes = basis.T @ outer @ basis, jacobian @ basis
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
    basis: Floats,
    wide: Bools,
) -> Floats:
    """Minus the Hessian along the columns of `basis`, by differences of the analytic gradient."""

    def gradient_at(point: Floats) -> Floats:
        height, slopes = objective(point)
        return slopes if height > -np.inf else np.full(x.size, np.nan)

    room = 1.0 / (np.abs(basis.T) / np.maximum(np.minimum(x - lower, upper - x), 1e-100)).max(axis=1)
    steps = np.where(wide, np.minimum(_WIDE, 0.5 * room), np.minimum(_NARROW, 0.01 * room))
    rows = np.empty(basis.T.shape)
    for row, move in enumerate(basis.T * steps[:, None]):
        ahead = gradient_at(x + move)
        rows[row] = 0.5 * (gradient_at(x - move) - ahead) if wide[row] else gradient - ahead
    rows = rows @ basis / steps[:, None]
    # Of the two estimates of a cross term, take the one from a wide step, if only one is.
    trust = 0.5 + 0.5 * (wide[:, None] * 1.0 - wide)
    return trust * rows + (trust * rows).T


def _solve(matrix: Floats, sides: Floats) -> Floats | None:
    """None unless the matrix, whose diagonal is near 1, is safely positive definite."""
    if matrix.size == 0 or not np.isfinite(matrix).all():
        return None
    factor, solved, failure = lapack.dposv(matrix, sides)
    return solved if failure == 0 and factor.diagonal().min() > 1e-5 else None
