"""The conditional mean, μ + Σ φᵢ rₜ₋ᵢ."""

import functools

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.numerics.parameter import Parameter


def mean_parameters(mean: str, ar_order: int, prefix: str = "") -> tuple[Parameter, ...]:
    if mean == "zero":
        return ()
    lags = range(1, ar_order + 1) if mean != "constant" else ()
    return (
        Parameter(f"{prefix}mu", "The intercept.", -1e9, 1e9, 0.0, has_unit=True),
        *(
            Parameter(f"{prefix}ar{lag}", f"Weight of the return at lag {lag}.", -3.0, 3.0, 0.0)
            for lag in lags
        ),
    )


def premium_parameter(power: int) -> Parameter:
    description = "Weight of σ, or of σ², in the mean."
    return Parameter("premium", description, -10.0, 10.0, 0.0, has_unit=power == 2)


def regressors(returns: Floats, mean: str, ar_order: int, presample: float) -> Floats:
    """(coefficients, n + 1): column t holds 1, rₜ₋₁, …, with `presample` for returns before the first.

    Do not write to it: a constant mean's is shared, since a backtest asks for it twice in each refit.
    """
    if mean == "constant":
        return _intercept(returns.size + 1)
    count = 0 if mean == "zero" else 1 + ar_order
    rows = np.empty((count, returns.size + 1))
    rows[:1] = 1.0
    for lag in range(1, count):
        rows[lag, :lag] = presample
        rows[lag, lag:] = returns[: max(returns.size + 1 - lag, 0)]
    return rows


@functools.lru_cache(maxsize=2)
def _intercept(size: int) -> Floats:
    return np.ones((1, size))


def weighted_rows(weights: Floats, rows: Floats) -> Floats:
    """The sum of each row times its weight. A matrix product's rounding would depend on the number of dates."""
    total = weights[0] * rows[0] if len(rows) else np.zeros(rows.shape[1])
    for j in range(1, len(rows)):
        total += weights[j] * rows[j]
    return total


def is_stationary(ar: Floats) -> bool:
    """Whether every root of zᵖ − Σ φᵢ zᵖ⁻ⁱ lies inside the unit circle."""
    return bool(np.abs(ar).sum() < 1 or np.abs(np.roots([1.0, *-ar])).max() < 1)
