"""The component GARCH of Engle and Lee (1999): a variance that reverts quickly to a trend q, which reverts slowly."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, F2, VOID, F, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.volatility.base import MAX_PERSISTENCE, OMEGA, Moment
from tailcast.volatility.long_memory import ROUNDING, Advance, LongMemory

_RHO = Parameter("rho", "Persistence of the trend; at least alpha + beta.", 0.0, MAX_PERSISTENCE, 0.993)


@kernel(VOID(F1, F1, F, F2, F1, F2, F2))
def _run(
    theta: Floats,
    squares: Floats,
    start: float,
    d_squares: Floats,
    d_start: Floats,
    levels: Floats,
    slopes: Floats,
) -> None:
    """With the surprise v = e² − σ² and s = σ² − q: q = ω + ρ q + φ v, and s = (α + β) s + α v.

    Writes σ² and q to `levels`, and to any rows of `slopes` the derivatives of σ².
    """
    omega, alpha, beta, rho, phi = theta[0], theta[1], theta[2], theta[3], theta[4]
    first, trend, swing, decay = d_start.size, omega + rho * start, 0.0, alpha + beta
    scratch = np.zeros((2, first + 5))
    d_trend, d_swing = scratch[0], scratch[1]
    for j in range(first):
        d_trend[j] = rho * d_start[j]
    d_trend[first], d_trend[first + 3] = 1.0, start
    for t in range(squares.size + 1):
        levels[0, t], levels[1, t] = trend + swing, trend
        seen = t < squares.size
        surprise = squares[t] - trend - swing if seen else 0.0
        for j in range(len(slopes)):
            slopes[j, t] = d_trend[j] + d_swing[j]
            moved = (d_squares[j, t] if j < first and seen else 0.0) - slopes[j, t]
            d_trend[j], d_swing[j] = rho * d_trend[j] + phi * moved, decay * d_swing[j] + alpha * moved
        d_trend[first] += 1.0
        d_swing[first + 1] += swing + surprise
        d_swing[first + 2] += swing
        d_trend[first + 3] += trend
        d_trend[first + 4] += surprise
        trend, swing = omega + rho * trend + phi * surprise, decay * swing + alpha * surprise


def _shares(alpha: float, beta: float, rho: float, phi: float) -> dict[str, float]:
    return {
        "alpha_share": alpha / rho,
        "beta_share": beta / (rho - alpha),
        "rho": rho,
        "phi_share": phi / beta,
    }


class Cgarch(LongMemory):
    name = "cgarch"
    description = "σ² = q + α (e² − q₋₁) + β (σ² − q₋₁), with the trend q = ω + ρ q₋₁ + φ (e² − σ²)"
    parameters = (
        OMEGA,
        Parameter("alpha", "Weight of the last shock in the swing about the trend.", 0.0, 1.0, 0.07),
        Parameter("beta", "Weight of the last swing.", 0.0, 1.0, 0.8),
        _RHO,
        Parameter("phi", "Weight of the last shock in the trend; at most beta.", 0.0, 1.0, 0.03),
    )
    coordinates = (
        replace(OMEGA, start=0.007),
        Parameter("alpha_share", "α/ρ.", 0.0, 1.0, 0.07),
        Parameter("beta_share", "β/(ρ − α).", 0.0, 1.0, 0.87),
        _RHO,
        Parameter("phi_share", "φ/β.", 0.0, 1.0, 0.035),
    )
    region = "alpha + beta ≤ rho and phi ≤ beta"
    memory = "rho"
    persistence: ClassVar[dict[str, Moment]] = {"rho": "one"}
    nests = "garch"
    other_starts = (
        _shares(0.04, 0.12, 0.985, 0.08),
        _shares(0.12, 0.84, MAX_PERSISTENCE, 0.0),
        _shares(0.1, 0.3, 0.99, 0.04),
        _shares(0.06, 0.91, 0.999, 0.01),
        _shares(0.15, 0.6, 0.998, 0.005),
        _shares(0.05, 0.1, 0.95, 0.05),
        _shares(0.1, 0.3, 0.7, 0.05),
    )
    usual_other_starts = 2

    def to_parameters(self, theta: Floats, mean_size: Floats) -> Floats:
        omega, alpha_share, beta_share, rho, phi_share = theta
        beta = beta_share * rho * (1.0 - alpha_share)
        return np.array([omega, alpha_share * rho, beta, rho, phi_share * beta])

    def to_coordinates(self, values: Floats, mean_size: Floats) -> Floats:
        omega, alpha, beta, rho, phi = values
        wholes = np.maximum([rho, rho - alpha, beta], 1e-9)
        return np.array([omega, alpha / wholes[0], beta / wholes[1], rho, phi / wholes[2]])

    def bounds_given(self, fixed: dict[str, float]) -> dict[str, tuple[float, float]]:
        alpha, phi, rho = fixed.get("alpha", 0.0), fixed.get("phi", 0.0), fixed.get("rho", MAX_PERSISTENCE)
        beta = fixed.get("beta", phi)
        return {
            "alpha": (0.0, max(rho - beta, 0.0) + ROUNDING),
            "beta": (phi - ROUNDING, max(rho - alpha, 0.0) + ROUNDING),
            "rho": (alpha + beta - ROUNDING, 1.0),
            "phi": (0.0, fixed.get("beta", rho - alpha) + ROUNDING),
        }

    def embed(self, nested: dict[str, float]) -> dict[str, float]:
        # With α = 0 there is no swing, and the trend is the GARCH.
        rho = max(nested["alpha"] + nested["beta"], 1e-9)
        return {"omega": nested["omega"]} | _shares(
            0.0, max(0.6 * rho, nested["alpha"]), rho, nested["alpha"]
        )

    def levels(self, theta: Floats, squares: Floats, start: float) -> Floats:
        levels, none = np.empty((2, squares.size + 1)), np.empty((0, 0))
        _run(theta, squares, start, none, np.empty(0), levels, none)
        return levels

    def with_slopes(
        self, theta: Floats, squares: Floats, start: float, d_squares: Floats, d_start: Floats
    ) -> tuple[Floats, Floats]:
        rows = np.empty((2 + d_start.size + theta.size, squares.size + 1))
        _run(theta, squares, start, d_squares, d_start, rows[:2], rows[2:])
        return rows[0], rows[2:]

    def paths(self, theta: Floats, squares: Floats, start: float, state: Floats, count: int) -> Advance:
        omega, alpha, beta, rho, phi = theta.tolist()
        variance, trend = np.full(count, state[0]), np.full(count, state[1])

        def advance(z: Floats) -> Floats:
            nonlocal variance, trend
            e = np.sqrt(variance) * z
            surprise = e * e - variance
            swing = (alpha + beta) * (variance - trend) + alpha * surprise
            trend = omega + rho * trend + phi * surprise
            variance = trend + swing
            return e

        return advance
