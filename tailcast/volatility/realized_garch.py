"""The log-linear Realized GARCH(1, 2) of Hansen, Huang and Shek (2012), driven by each period's realized variance x.

ln σ² = ω + β ln σ² + γ₁ ln x₋₁ + γ₂ ln x₋₂, and ln x = ξ + φ ln σ² + τ₁ z + τ₂ (z² − 1) + u, with u normal.
Here ln x is centred on its sample mean, so that its unit does not matter.
"""

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, F2, VOID, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.volatility.base import MAX_PERSISTENCE, Moment, Volatility
from tailcast.volatility.egarch import LOG_LIMIT

OMEGA, BETA, GAMMA1, GAMMA2, XI, PHI, TAU1, TAU2, NOISE, START = range(10)
#: Rows of a run: ln σ², the ln x before it, and u.
LEVEL, LAST_MEASURE, ERROR = range(3)
# Where x is not observed, z counts up to this size. Beyond, exp(τ₂z²) has left all data behind, and under a
# power-tailed z it has no mean.
_LARGEST_Z = 6.0

_GAMMA1 = Parameter("gamma1", "Weight of the last ln x.", 0.0, 2.0, 0.35)
_REST = (
    Parameter("phi", "Weight of ln σ² in ln x.", 0.05, 5.0, 1.0),
    Parameter("tau1", "Weight of z in ln x; below 0, falls raise it more.", -2.0, 2.0, -0.05),
    Parameter("tau2", "Weight of z² − 1 in ln x.", -2.0, 2.0, 0.08),
    Parameter("sigma_u", "Standard deviation of the error in ln x.", 0.01, 20.0, 0.5),
)


@kernel(VOID(F1, F1, F1, F2, F2, F2, F2))
def _run(
    theta: Floats, e: Floats, measure: Floats, d_e: Floats, rows: Floats, d_level: Floats, d_error: Floats
) -> None:
    """Fills `rows`, and in any rows of `d_level` and `d_error` the derivatives: in those of `d_e`, then in theta.

    A missing ln x is its own expectation, and has no error. The one before the sample equals the first.
    """
    first, level, last = len(d_e), theta[START], 0.0
    scratch = np.zeros((4, first + theta.size))
    moved, d_expected, d_now, d_last = scratch[0], scratch[1], scratch[2], scratch[3]
    moved[first + START] = 1.0
    for t in range(e.size):
        precision, seen = math.exp(-0.5 * level), not math.isnan(measure[t])
        z = e[t] * precision
        counted = z if seen else min(max(z, -_LARGEST_Z), _LARGEST_Z)
        by_z = theta[TAU1] + 2.0 * theta[TAU2] * z if counted == z else 0.0
        expected = (
            theta[XI] + theta[PHI] * level + theta[TAU1] * counted + theta[TAU2] * (counted * counted - 1.0)
        )
        now = measure[t] if seen else expected
        last = last if t else now
        rows[LEVEL, t], rows[LAST_MEASURE, t], rows[ERROR, t] = level, last, now - expected
        following = theta[OMEGA] + theta[BETA] * level + theta[GAMMA1] * now + theta[GAMMA2] * last
        if len(d_level):
            for j in range(moved.size):
                d_expected[j] = (theta[PHI] - 0.5 * by_z * z) * moved[j] + (
                    by_z * precision * d_e[j, t] if j < first else 0.0
                )
            d_expected[first + XI] += 1.0
            d_expected[first + PHI] += level
            d_expected[first + TAU1] += counted
            d_expected[first + TAU2] += counted * counted - 1.0
            inside = 1.0 if abs(following) <= LOG_LIMIT else 0.0
            for j in range(moved.size):
                d_now[j] = 0.0 if seen else d_expected[j]
                d_level[j, t], d_error[j, t] = moved[j], d_now[j] - d_expected[j]
                lagged = d_last[j] if t else d_now[j]
                moved[j] = inside * (
                    theta[BETA] * moved[j] + theta[GAMMA1] * d_now[j] + theta[GAMMA2] * lagged
                )
                d_last[j] = d_now[j]
            moved[first + OMEGA] += inside
            moved[first + BETA] += inside * level
            moved[first + GAMMA1] += inside * now
            moved[first + GAMMA2] += inside * last
        level, last = min(max(following, -LOG_LIMIT), LOG_LIMIT), now
    rows[LEVEL, e.size], rows[LAST_MEASURE, e.size], rows[ERROR, e.size] = level, last, 0.0


class RealizedGarch(Volatility):
    """It has no `step`. Its methods take its parameters, each of which is linear in any one coordinate."""

    name = "realized_garch"
    description = (
        "ln σ² = ω + β ln σ² + γ₁ ln x₋₁ + γ₂ ln x₋₂, with ln x = ξ + φ ln σ² + τ₁ z + τ₂ (z² − 1) + u"
    )
    parameters = (
        Parameter("omega", "The constant.", -500.0, 500.0, 0.0, has_unit=True),
        Parameter("beta", "Weight of the last ln σ².", -1.0, 2.0, 0.7),
        _GAMMA1,
        Parameter("gamma2", "Weight of the ln x before that.", -2.0, 2.0, -0.08),
        Parameter("xi", "The constant in ln x.", -500.0, 500.0, 0.0, has_unit=True),
        *_REST,
        Parameter("start", "The first ln σ².", -500.0, 500.0, 0.0, has_unit=True),
    )
    coordinates = (
        Parameter("intercept", "ω for a centred ln x.", -10.0, 10.0, 0.0),
        Parameter("persistence", "β + φ (γ₁ + γ₂).", 0.0, MAX_PERSISTENCE, 0.97),
        _GAMMA1,
        Parameter("gamma_sum", "γ₁ + γ₂.", 0.0, 2.0, 0.27),
        Parameter("bias", "ξ for a centred ln x.", -10.0, 10.0, 0.2),
        *_REST,
        Parameter("first", "The first ln σ².", -8.0, 8.0, 0.0),
    )
    region = f"beta + phi (gamma1 + gamma2) ≤ {MAX_PERSISTENCE}"
    power = "log"
    memory = "persistence"
    persistence: ClassVar[dict[str, Moment]] = {"persistence": "one"}
    other_starts = (
        {"persistence": 0.995, "gamma1": 0.1, "gamma_sum": 0.05},
        {"persistence": 0.8, "gamma_sum": 0.5},
    )

    def to_parameters(self, theta: Floats, mean_size: Floats) -> Floats:
        values = theta.copy()
        values[BETA], values[GAMMA2] = theta[BETA] - theta[PHI] * theta[GAMMA2], theta[GAMMA2] - theta[GAMMA1]
        return values

    def to_coordinates(self, values: Floats, mean_size: Floats) -> Floats:
        theta = values.copy()
        theta[GAMMA2] = values[GAMMA1] + values[GAMMA2]
        theta[BETA] = values[BETA] + values[PHI] * theta[GAMMA2]
        return theta

    def shift_measure(self, values: Floats, change: float) -> None:
        """In place: the parameters for an ln x that is larger by `change`."""
        values[OMEGA] -= (values[GAMMA1] + values[GAMMA2]) * change
        values[XI] += change

    def shift_level(self, values: Floats, change: float) -> None:
        """In place, ω apart: those for an ln σ² that is larger by `change`."""
        values[XI] -= values[PHI] * change
        values[START] += change

    def run(
        self, theta: Floats, e: Floats, measure: Floats, d_e: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The three rows of n + 1; and given `d_e`, the derivatives of ln σ² and of u, (2, parameters, n)."""
        rows, slopes = (
            np.empty((3, e.size + 1)),
            np.empty((2, 0 if d_e is None else len(d_e) + theta.size, e.size)),
        )
        _run(theta, e, measure, slopes[0] if d_e is None else d_e, rows, slopes[0], slopes[1])
        return rows, slopes

    def paths(self, theta: Floats, state: Floats, count: int) -> Callable[[Floats], Floats]:
        """From each period's z and standard normal u, (2, count), to its residual."""
        omega, beta, gamma1, gamma2, xi, phi, tau1, tau2, noise, _ = theta.tolist()
        level, last = np.full(count, state[LEVEL]), state[LAST_MEASURE]

        def advance(draws: Floats) -> Floats:
            nonlocal level, last
            e, z = np.exp(0.5 * level) * draws[0], np.clip(draws[0], -_LARGEST_Z, _LARGEST_Z)
            now = (xi - tau2) + phi * level + (tau1 + tau2 * z) * z + noise * draws[1]
            level, last = (
                np.clip(omega + beta * level + gamma1 * now + gamma2 * last, -LOG_LIMIT, LOG_LIMIT),
                now,
            )
            return e

        return advance
