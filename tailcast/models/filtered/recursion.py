"""The volatility filter σ ← ω + α (|e| − γe) + βσ, for many series at once. Arrays are (rows, series)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailcast.models.filtered.tuning import Pace
from tailcast.numerics.arrays import Bools, Floats, Ints, floats
from tailcast.numerics.compiled import F1, F2, VOID, kernel

#: The rows of `Filter.table`.
LEVEL, OMEGA, ALPHA, GAMMA, BETA = range(5)
#: ω is at least this share of (1 − β) × the level, and so σ of the level.
_LEAST_SHARE = 0.05
_SCORING_STEPS = 5


@kernel(VOID(F2, F2, F2))
def _run(table: Floats, e: Floats, sigma: Floats) -> None:
    omega, alpha, gamma, beta = table[OMEGA], table[ALPHA], table[GAMMA], table[BETA]
    for i in range(e.shape[1]):
        sigma[0, i] = table[LEVEL, i]
    for t in range(e.shape[0]):
        shock, before, after = e[t], sigma[t], sigma[t + 1]
        for i in range(shock.size):
            after[i] = omega[i] + alpha[i] * (abs(shock[i]) - gamma[i] * shock[i]) + beta[i] * before[i]


@kernel(VOID(F2, F1, F2, F2))
def _score_sums(table: Floats, mean: Floats, e: Floats, sums: Floats) -> None:
    """Adds Σu, Σd, Σud and Σd² to `sums`, for u = |e|/σ and d = ∂ ln σ/∂γ."""
    omega, alpha, gamma, beta = table[OMEGA], table[ALPHA], table[GAMMA], table[BETA]
    sigma, slope = table[LEVEL].copy(), np.zeros(mean.size)
    u, d, sizes, slopes, products, squares = mean.copy(), mean.copy(), sums[0], sums[1], sums[2], sums[3]
    for t in range(e.shape[0]):
        shock = e[t]
        # Short loops, since the compiler vectorises none that writes to many arrays.
        for i in range(mean.size):
            inverse = 1.0 / sigma[i]
            u[i], d[i] = abs(shock[i]) * inverse, slope[i] * inverse
        for i in range(mean.size):
            sizes[i] += u[i]
            slopes[i] += d[i]
        for i in range(mean.size):
            products[i] += u[i] * d[i]
            squares[i] += d[i] * d[i]
        for i in range(mean.size):
            sigma[i] = omega[i] + alpha[i] * (abs(shock[i]) - gamma[i] * shock[i]) + beta[i] * sigma[i]
        for i in range(mean.size):
            slope[i] = alpha[i] * (mean[i] - shock[i]) + beta[i] * slope[i]


@dataclass(frozen=True, eq=False)
class Filter:
    #: (5, series): the level at which σ starts, then ω, α, γ and β.
    table: Floats

    @classmethod
    def fit(cls, e: Floats, pace: Pace, prior: Floats | float = 0.0, negligible: float = 1e-100) -> Self:
        """The level is the root mean square, and ω makes it the long-run one.

        γ in [−1, 1] minimises Σ ln σ + n ln Σ |e|/σ + penalty × (γ − prior)², which is Laplace's
        quasi-likelihood with its scale solved for, by Fisher scoring. A series whose range is negligible
        has σ = 1 for good.
        """
        rows, level = len(e), root_mean_square(e)
        mean, size = e.mean(axis=0), np.abs(e).mean(axis=0)
        moving = np.ptp(e, axis=0) > np.maximum(negligible, 1e-9 * level)
        level = np.where(moving, level, 1.0)
        most = (1.0 - _LEAST_SHARE) * (1.0 - pace.beta) * level / np.where(moving, size + np.abs(mean), 1.0)
        alpha = np.minimum(pace.alpha, most) * moving

        def table(gamma: Floats) -> Floats:
            omega = (1.0 - pace.beta) * level - alpha * (size - gamma * mean)
            return np.array([level, omega, alpha, gamma, np.full(level.size, pace.beta)])

        gamma = np.zeros(level.size) + prior
        for _ in range(0 if pace.penalty is None else _SCORING_STEPS):
            sums = np.zeros((4, level.size))
            _score_sums(table(gamma), mean, e, sums)
            sizes, slopes, products, squares = sums
            gradient = slopes - rows * products / np.where(moving, sizes, 1.0)
            stiffness = 2.0 * (pace.penalty or 0.0)
            step = (gradient + stiffness * (gamma - prior)) / (squares - slopes**2 / rows + stiffness)
            gamma = np.clip(gamma - step, -1.0, 1.0)
        return cls(table(gamma * moving))

    @classmethod
    def moving_average(cls, series: int, decay: float) -> Self:
        """Of |e|, with exponential weights, from 1."""
        return cls(np.outer([1.0, 0.0, 1.0 - decay, 0.0, decay], np.ones(series)))

    @property
    def moving(self) -> Bools:
        return self.table[ALPHA] > 0.0

    def volatility(self, e: Floats) -> Floats:
        """σ before each row, and after the last."""
        sigma = np.empty((len(e) + 1, e.shape[1]))
        _run(self.table, e, sigma)
        return sigma

    def of(self, series: Ints) -> "Filter":
        return Filter(floats(self.table[:, series]))


def root_mean_square(values: Floats) -> Floats:
    return np.sqrt(np.einsum("ti,ti->i", values, values) / len(values))
