"""The moving-average part of a mean, Σ θᵢ eₜ₋ᵢ. Residuals before the sample are 0."""

import numpy as np

from tailcast.likelihood.mean import weighted_rows
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, F2, VOID, kernel
from tailcast.numerics.parameter import Parameter

# Beyond 1 the residuals explode, which a short sample can hide until new data arrives.
_MOST = 0.999


def ma_parameters(order: int) -> tuple[Parameter, ...]:
    most = _MOST if order == 1 else 10.0
    return tuple(
        Parameter(f"ma{lag}", f"Weight of the residual at lag {lag}.", -most, most, 0.0)
        for lag in range(1, order + 1)
    )


def ma_coordinates(order: int) -> tuple[Parameter, ...]:
    """Reflection coefficients, whose box is the region where the average is invertible (Monahan, 1984)."""
    if order == 1:
        return ma_parameters(1)
    return tuple(Parameter(f"reflection{lag}", "", -_MOST, _MOST, 0.0) for lag in range(1, order + 1))


def from_reflections(reflections: Floats) -> Floats:
    """Levinson's recursion, θᵢ ← θᵢ + rₖ θₖ₋ᵢ and θₖ = rₖ. For a vector or columns of vectors."""
    weights = reflections.copy()
    for k in range(1, len(weights)):
        weights[:k] = weights[:k] + weights[k] * weights[k - 1 :: -1]
    return weights


def to_reflections(weights: Floats) -> Floats:
    rest = weights.copy()
    for k in range(len(rest) - 1, 0, -1):
        rest[:k] = (rest[:k] - rest[k] * rest[k - 1 :: -1]) / np.maximum(1.0 - rest[k] ** 2, 1e-6)
    return rest


@kernel(VOID(F1, F2))
def _invert(weights: Floats, rows: Floats) -> None:
    """uₜ ← uₜ − Σ θᵢ uₜ₋ᵢ along each row."""
    for t in range(1, rows.shape[1]):
        for lag in range(min(weights.size, t)):
            for j in range(len(rows)):
                rows[j, t] -= weights[lag] * rows[j, t - 1 - lag]


def write_lags(e: Floats, rows: Floats) -> None:
    """Row i gets eₜ₋₁₋ᵢ in column t, and keeps its zeros before that."""
    for lag, row in enumerate(rows, 1):
        row[lag:] = e[: max(row.size - lag, 0)]


def fill_residuals(theta: Floats, order: int, y: Floats, design: Floats) -> Floats:
    """The residuals of y. The last `order` rows of `design` get their lags, so that the mean is theta′design."""
    e = y - weighted_rows(theta, design[:-order, :-1])
    _invert(theta[-order:], e[None])
    write_lags(e, design[-order:])
    return e


def slopes_of_mean(weights: Floats, design: Floats) -> Floats:
    """The mean's derivatives in its coefficients, from a design that holds the residuals' lags."""
    slopes = design.copy()
    _invert(weights, slopes)
    return slopes
