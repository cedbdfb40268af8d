"""FIGARCH(1, d, 1) of Baillie, Bollerslev and Mikkelsen (1996), in which a shock fades as a power of its age.

σ² = ω/(1 − β) + Σ λₖ e²ₜ₋ₖ, with λ(L) = 1 − (1 − φL)(1 − L)ᵈ/(1 − βL) cut at 1,000 lags.
"""

from dataclasses import replace

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, F2, VOID, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.volatility.base import MAX_PERSISTENCE, OMEGA
from tailcast.volatility.long_memory import ROUNDING, Advance, LongMemory

_LAGS = 1000
_OMEGA = replace(OMEGA, start=0.03)
_D = Parameter(
    "d", "The order of integration: the larger, the longer a shock lasts.", 0.0, MAX_PERSISTENCE, 0.45
)


@kernel(VOID(F1, F2))
def _write_weights(theta: Floats, rows: Floats) -> None:
    """λₖ = β λₖ₋₁ + πₖ − φ πₖ₋₁ and its derivatives in φ, d and β, where (1 − L)ᵈ = −Σ πₖ Lᵏ and λ₀ = π₀ = −1."""
    phi, d, beta = theta[1], theta[2], theta[3]
    pi = weight = -1.0
    pi_by_d = by_phi = by_d = by_beta = 0.0
    for k in range(rows.shape[1]):
        inverse = 1.0 / (k + 1)
        ratio = (k - d) * inverse
        next_pi, next_by_d = ratio * pi, ratio * pi_by_d - pi * inverse
        by_phi, by_d, by_beta = (
            beta * by_phi - pi,
            beta * by_d + next_by_d - phi * pi_by_d,
            beta * by_beta + weight,
        )
        weight, pi, pi_by_d = beta * weight + next_pi - phi * pi, next_pi, next_by_d
        rows[0, k], rows[1, k], rows[2, k], rows[3, k] = weight, by_phi, by_d, by_beta


def _weights(theta: Floats) -> Floats:
    rows = np.empty((4, _LAGS))
    _write_weights(theta, rows)
    return rows


def _transform_size(least: int) -> int:
    """The first size from `least` that is 4, 5, 6 or 7.5 times a power of 2."""
    unit = 1 << (least.bit_length() - 4)
    return next(unit * factor for factor in (8, 10, 12, 15, 16) if unit * factor >= least)


class Figarch(LongMemory):
    name = "figarch"
    description = "σ² = ω + β σ² + [1 − βL − (1 − φL)(1 − L)ᵈ] e²"
    parameters = (
        _OMEGA,
        Parameter("phi", "The short memory of squared shocks; at most (1 − d)/2.", 0.0, 0.5, 0.15),
        _D,
        Parameter("beta", "Weight of the last variance; at most d + phi.", 0.0, MAX_PERSISTENCE, 0.5),
    )
    coordinates = (
        _OMEGA,
        Parameter("phi_share", "2φ/(1 − d).", 0.0, 1.0, 0.5),
        _D,
        Parameter("beta_share", "β/(d + φ).", 0.0, 1.0, 0.85),
    )
    region = "phi ≤ (1 − d)/2 and beta ≤ d + phi"
    integrated = True
    other_starts = (
        {"omega": 0.005, "d": 0.9, "beta_share": 0.97},
        {"omega": 0.4, "phi_share": 0.1, "d": 0.15, "beta_share": 0.3},
        {"omega": 0.15, "phi_share": 0.95, "d": 0.15, "beta_share": 0.95},
    )

    def to_parameters(self, theta: Floats, mean_size: Floats) -> Floats:
        omega, phi_share, d, beta_share = theta
        phi = 0.5 * phi_share * (1.0 - d)
        return np.array([omega, phi, d, beta_share * (d + phi)])

    def to_coordinates(self, values: Floats, mean_size: Floats) -> Floats:
        omega, phi, d, beta = values
        return np.array([omega, 2.0 * phi / (1.0 - d), d, beta / np.maximum(d + phi, 1e-9)])

    def bounds_given(self, fixed: dict[str, float]) -> dict[str, tuple[float, float]]:
        phi, d, beta = fixed.get("phi"), fixed.get("d"), fixed.get("beta", 0.0)
        if d is not None:
            return {
                "phi": (beta - d - ROUNDING, 0.5 * (1.0 - d) + ROUNDING),
                "beta": (0.0, 0.5 * (1.0 + d) + ROUNDING),
            }
        if phi is not None:
            return {
                "d": (beta - phi - ROUNDING, 1.0 - 2.0 * phi + ROUNDING),
                "beta": (0.0, 1.0 - phi + ROUNDING),
            }
        return {}

    def levels(self, theta: Floats, squares: Floats, start: float) -> Floats:
        past = np.concatenate([np.full(_LAGS, start), squares])
        return theta[0] / (1.0 - theta[3]) + np.convolve(past, _weights(theta)[0], "valid")[None]

    def with_slopes(
        self, theta: Floats, squares: Floats, start: float, d_squares: Floats, d_start: Floats
    ) -> tuple[Floats, Floats]:
        """By Fourier transforms of the squares' distances from `start`, which are 0 before the sample."""
        count, first, weights = squares.size, d_start.size, _weights(theta)
        size, totals, rest = _transform_size(count + _LAGS), weights.sum(axis=1), 1.0 - theta[3]
        signals = np.zeros((first + 5, size))
        np.subtract(d_squares, d_start[:, None], out=signals[:first, 1 : count + 1])
        np.subtract(squares, start, out=signals[first, 1 : count + 1])
        signals[first + 1 :, :_LAGS] = weights
        spectra = np.fft.rfft(signals)
        products = np.empty_like(spectra[1:])
        np.multiply(spectra[:first], spectra[first + 1], out=products[:first])
        np.multiply(spectra[first + 1 :], spectra[first], out=products[first:])
        # A constant adds to the first frequency alone.
        constants = np.concatenate([totals[0] * d_start, start * totals])
        constants[first] += theta[0] / rest
        constants[-1] += theta[0] / rest**2
        products[:, 0] += size * constants
        rows = np.fft.irfft(products, size)[:, : count + 1]
        level, rows[first] = rows[first].copy(), 1.0 / rest
        return level, rows

    def paths(self, theta: Floats, squares: Floats, start: float, state: Floats, count: int) -> Advance:
        weights, past = (
            _weights(theta)[0],
            np.concatenate([np.full(_LAGS, start), squares[-_LAGS:]])[: -_LAGS - 1 : -1],
        )
        drawn: list[Floats] = []

        def advance(z: Floats) -> Floats:
            age = len(drawn)
            variance = np.full(count, theta[0] / (1.0 - theta[3]) + weights[age:] @ past[: _LAGS - age])
            for weight, square in zip(weights[:age].tolist(), drawn, strict=True):
                variance += weight * square
            e = np.sqrt(variance) * z
            drawn[:] = [e * e, *drawn[: _LAGS - 1]]
            return e

        return advance
