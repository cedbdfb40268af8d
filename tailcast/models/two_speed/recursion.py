"""The recursion, its set weights, and the one weight that is estimated.

With e = r − μ, m the window's mean |e| and x a measure of the period's movement, such as its true range:

    u = (1 − θ) |e|/m + θ x/x̄              d = −(r − r̄)/m
    F ← b_f F + (1 − b_f)(u + g g_f d)      S ← b_s S + (1 − b_s)(u + g g_s d)
    σ ∝ c + (1 − c)(w F + (1 − w) S)

F and S are linear in g, so σ ∝ A + gB, where A follows u alone and B follows d. It is at least 0.3 A.
"""

import math
from typing import NamedTuple

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, F2, VOID, F, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.vector_math import log

DESCRIPTION = "σ follows a fast and a slow average of the true range, the realized variance or the size of e"
LEAST_SHARE = 0.3
GAMMA = Parameter(
    "gamma", "Above 0, falls raise volatility and rises lower it.", lower=-1.0, upper=1.5, start=0.5
)
#: The penalty 2 (g − 0.5)² is a normal prior with a mean and a standard deviation of 0.5.
_USUAL_LEVERAGE, _PRIOR_WEIGHT = GAMMA.start, 2.0
_GOLDEN = 0.5 * (math.sqrt(5.0) - 1.0)


class Weights(NamedTuple):
    #: c, w, b_f, b_s, θ, g_f and g_s.
    long_run: float
    fast_share: float
    fast_decay: float
    slow_decay: float
    measure_share: float
    fast_leverage: float
    slow_leverage: float

    def parts(self, states: Floats) -> tuple[Floats, Floats]:
        """A and B, from the four rows of `averages`."""
        fast, slow = (1.0 - self.long_run) * self.fast_share, (1.0 - self.long_run) * (1.0 - self.fast_share)
        return (
            self.long_run + fast * states[0] + slow * states[1],
            fast * self.fast_leverage * states[2] + slow * self.slow_leverage * states[3],
        )

    def averages(self, sizes: Floats, falls: Floats) -> Floats:
        """(4, n + 1): the fast and the slow average of u, from 1, and those of d, from 0."""
        states = np.empty((4, sizes.size + 1))
        _average(sizes, falls, self.fast_decay, self.slow_decay, states)
        return states


def level(plain: Floats, tilt: Floats, leverage: float) -> Floats:
    return np.maximum(plain + leverage * tilt, LEAST_SHARE * plain)


@kernel(VOID(F1, F1, F, F, F2))
def _average(sizes: Floats, falls: Floats, fast: float, slow: float, states: Floats) -> None:
    a, b, c, d = 1.0, 1.0, 0.0, 0.0
    states[0, 0], states[1, 0], states[2, 0], states[3, 0] = a, b, c, d
    for t in range(sizes.size):
        a, b = sizes[t] + fast * (a - sizes[t]), sizes[t] + slow * (b - sizes[t])
        c, d = falls[t] + fast * (c - falls[t]), falls[t] + slow * (d - falls[t])
        states[0, t + 1], states[1, t + 1], states[2, t + 1], states[3, t + 1] = a, b, c, d


@kernel(VOID(F1, F2, F2, F1))
def advance(terms: Floats, draws: Floats, states: Floats, returns: Floats) -> None:
    """One period of each path. `draws` has the return less its mean, and u, both over the level.

    `terms` has the weights, then g, a factor on the level, the forecast mean, r̄ and m.
    """
    c, w, fast, slow = terms[0], terms[1], terms[2], terms[3]
    on_fast, on_slow = terms[7] * terms[5] * w, terms[7] * terms[6] * (1.0 - w)
    factor, mu, mean, size = terms[8], terms[9], terms[10], terms[11]
    for i in range(returns.size):
        plain = c + (1.0 - c) * (w * states[0, i] + (1.0 - w) * states[1, i])
        tilt = (1.0 - c) * (on_fast * states[2, i] + on_slow * states[3, i])
        sigma = factor * max(plain + tilt, LEAST_SHARE * plain)
        returns[i] = mu + sigma * draws[0, i]
        u, d = sigma * draws[1, i], (mean - returns[i]) / size
        states[0, i], states[1, i] = u + fast * (states[0, i] - u), u + slow * (states[1, i] - u)
        states[2, i], states[3, i] = d + fast * (states[2, i] - d), d + slow * (states[3, i] - d)


@kernel(F(F1, F1, F1, F1, F))
def criterion(sizes: Floats, plain: Floats, tilt: Floats, implied: Floats, leverage: float) -> float:
    """Σ ln σ + n ln Σ(|e|/σ) + 2 (g − 0.5)²: a Laplace quasi-likelihood with its scale profiled out."""
    logs = ratios = 0.0
    for t in range(sizes.size):
        sigma = max(plain[t] + leverage * tilt[t], LEAST_SHARE * plain[t]) + implied[t]
        logs += log(sigma)
        ratios += sizes[t] / sigma
    return logs + sizes.size * math.log(ratios) + _PRIOR_WEIGHT * (leverage - _USUAL_LEVERAGE) ** 2


def best_leverage(sizes: Floats, plain: Floats, tilt: Floats, implied: Floats) -> float:
    """A grid, since the floor on σ can make several dips, and then golden sections."""
    grid = np.linspace(GAMMA.lower, GAMMA.upper, 11).tolist()

    def at(leverage: float) -> float:
        return float(criterion(sizes, plain, tilt, implied, leverage))

    best = min(range(len(grid)), key=lambda index: at(grid[index]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    inner = high - _GOLDEN * (high - low)
    value = at(inner)
    for _ in range(16):
        other = low + high - inner
        if (found := at(other)) < value:
            inner, other, value = other, inner, found
        low, high = (other, high) if other < inner else (low, other)
    return inner if value < at(grid[best]) else grid[best]
