"""Grigoletto and Lisi's recursions (7) to (9), and their likelihood (13), for residuals of mean square 1.

theta holds ω, α and β of a², then of ν, then of r. A state is a column of a², ν and r.
"""

import math

import numpy as np

from tailcast.distributions.pearson_iv import pearson_terms, skewed_constant, symmetric_constant
from tailcast.models.garchdsk.moments import HIGHEST_LOCAL_R
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, F2, VOID, F, helper, kernel
from tailcast.numerics.vector_math import log

#: S̄ is clipped to this share of the most skewness that r allows.
_REACH = 0.9


@helper
def _local_nu(skewness: float, r: float) -> tuple[float, float]:
    """ν̄ = −ru/√(1 − u²), for u = S̄(r − 2)/(4√(r − 1)) clipped, and its derivative in r."""
    share = 0.25 * skewness * (r - 2.0) / math.sqrt(r - 1.0)
    free = abs(share) < _REACH
    share = min(max(share, -_REACH), _REACH)
    rest = 1.0 - share * share
    tilt = -share / math.sqrt(rest)
    return r * tilt, tilt * (1.0 + (0.5 * r * r / ((r - 2.0) * (r - 1.0) * rest) if free else 0.0))


@helper
def _square_per_variance(nu: float, r: float) -> tuple[float, float, float]:
    """a²/σ² = r²(r − 1)/(r² + ν²), from their (4), and its derivatives in ν and r."""
    inverse = 1.0 / (r * r + nu * nu)
    ratio = r * r * (r - 1.0) * inverse
    return ratio, -2.0 * ratio * nu * inverse, r * inverse * (3.0 * r - 2.0 - 2.0 * ratio)


@helper
def _step(
    theta: Floats, square: float, nu: float, r: float, variance: float, skewness: float, local_r: float
) -> tuple[float, float, float]:
    """r first, then ν at the new r, then a² at both."""
    r = theta[6] + theta[7] * local_r + theta[8] * r
    nu = theta[3] + theta[4] * _local_nu(skewness, r)[0] + theta[5] * nu
    return theta[0] + theta[1] * variance * _square_per_variance(nu, r)[0] + theta[2] * square, nu, r


@helper
def _presample(theta: Floats) -> tuple[float, float, float]:
    """The shape at which normal-looking news would leave the recursions, and a variance of 1."""
    nu, r = theta[3] / (1.0 - theta[5]), (theta[6] + theta[7] * HIGHEST_LOCAL_R) / (1.0 - theta[8])
    return _square_per_variance(nu, r)[0], nu, r


@kernel(VOID(F1, F2, F2))
def filter_states(theta: Floats, news: Floats, states: Floats) -> None:
    """The state of each period, from the `news` before it."""
    square, nu, r = _presample(theta)
    for t in range(news.shape[1]):
        square, nu, r = _step(theta, square, nu, r, news[0, t], news[1, t], news[2, t])
        states[0, t], states[1, t], states[2, t] = square, nu, r


@kernel(VOID(F1, F2, F2))
def advance_states(theta: Floats, news: Floats, states: Floats) -> None:
    """Moves each simulated path's state on by one period."""
    for i in range(news.shape[1]):
        moved = _step(theta, states[0, i], states[1, i], states[2, i], news[0, i], news[1, i], news[2, i])
        states[0, i], states[1, i], states[2, i] = moved


@kernel(F(F1, F2, F2))
def log_likelihood(e: Floats, states: Floats, slopes: Floats) -> float:
    """Σ ln f(eₜ). `slopes` gets each term's derivatives in that period's a², ν and r."""
    total, last, constant, constant_by_r = 0.0, 0.0, 0.0, 0.0
    for t in range(e.size):
        if states[2, t] != last:
            last = states[2, t]
            constant, constant_by_r = symmetric_constant(last)
        total += constant
        slopes[2, t] = constant_by_r
    terms = np.empty(e.size)
    for t in range(e.size):
        terms[t], slopes[1, t], by_r = skewed_constant(states[1, t], states[2, t])
        slopes[2, t] += by_r
    for t in range(e.size):
        square, nu, r = states[0, t], states[1, t], states[2, t]
        scaled, tilt = e[t] / math.sqrt(square), nu / r
        value, d_x, by_nu, by_r = pearson_terms(nu, r, scaled - tilt)
        total += terms[t] + value - 0.5 * log(square)
        slopes[0, t] = -0.5 * (1.0 + d_x * scaled) / square
        slopes[1, t] += by_nu - d_x / r
        slopes[2, t] += by_r + d_x * tilt / r
    return total


@kernel(VOID(F1, F2, F2, F2, F2))
def chain_scores(theta: Floats, news: Floats, states: Floats, slopes: Floats, scores: Floats) -> None:
    """Each term's gradient in theta, (n, 9), by carrying the state's derivatives through the recursions."""
    square, nu, r = _presample(theta)
    d_square, d_nu, d_r = np.zeros(9), np.zeros(9), np.zeros(9)
    d_nu[3], d_nu[5] = 1.0 / (1.0 - theta[5]), nu / (1.0 - theta[5])
    d_r[6] = 1.0 / (1.0 - theta[8])
    d_r[7], d_r[8] = HIGHEST_LOCAL_R * d_r[6], r * d_r[6]
    _, by_nu, by_r = _square_per_variance(nu, r)
    for j in range(9):
        d_square[j] = by_nu * d_nu[j] + by_r * d_r[j]
    for t in range(scores.shape[0]):
        ratio, by_nu, by_r = _square_per_variance(states[1, t], states[2, t])
        local_nu, local_by_r = _local_nu(news[1, t], states[2, t])
        for j in range(9):
            own_r = 1.0 if j == 6 else news[2, t] if j == 7 else r if j == 8 else 0.0
            own_nu = 1.0 if j == 3 else local_nu if j == 4 else nu if j == 5 else 0.0
            own_square = 1.0 if j == 0 else news[0, t] * ratio if j == 1 else square if j == 2 else 0.0
            d_r[j] = own_r + theta[8] * d_r[j]
            d_nu[j] = own_nu + theta[5] * d_nu[j] + theta[4] * local_by_r * d_r[j]
            through_shape = theta[1] * news[0, t] * (by_nu * d_nu[j] + by_r * d_r[j])
            d_square[j] = own_square + theta[2] * d_square[j] + through_shape
            scores[t, j] = slopes[0, t] * d_square[j] + slopes[1, t] * d_nu[j] + slopes[2, t] * d_r[j]
        square, nu, r = states[0, t], states[1, t], states[2, t]


def deviations(states: Floats) -> Floats:
    """σ, from their (4)."""
    square, nu, r = states
    return np.sqrt(square * (1.0 + (nu / r) ** 2) / (r - 1.0))


def shape_moments(states: Floats) -> tuple[Floats, Floats]:
    """Skewness and kurtosis, their (5) and (6)."""
    _, nu, r = states
    length = r * r + nu * nu
    kurtosis = 3.0 * (r - 1.0) * (r + 6.0 - 8.0 * r * r / length) / ((r - 2.0) * (r - 3.0))
    return -4.0 * nu / (r - 2.0) * np.sqrt((r - 1.0) / length), kurtosis
