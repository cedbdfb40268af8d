"""Theodossiou's skewed generalised t: a two-piece law with ξ² = (1 + λ)/(1 − λ).

g(u) = p/(2aB(1/p, q)) (1 + w)^(−q − 1/p), where w = |u/a|^p and a² = B(1/p, q)/B(3/p, q − 2/p).
w/(1 + w) has the beta law (1/p, q).
"""

import math
from typing import Any

import numpy as np
from scipy import special

from tailcast.distributions.base import DENSITY
from tailcast.distributions.ged import log_size
from tailcast.distributions.two_piece import TwoPiece, skewed_slopes, skewing
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import digamma
from tailcast.numerics.vector_math import exp, log


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    """With M = aB(2/p, q − 1/p)/B(1/p, q)."""
    skew, p, q = theta[0], theta[1], theta[2]
    # Row j: ln Γ((j + 1)/p) + ln Γ(q − j/p), and its derivatives in p and q.
    logs = np.empty((3, 3))
    for j in range(3):
        head, tail = (j + 1) / p, q - j / p
        logs[j, 0], logs[j, 2] = math.lgamma(head) + math.lgamma(tail), digamma(tail)
        logs[j, 1] = (j / p * logs[j, 2] - head * digamma(head)) / p
    log_a, log_a_by_p = 0.5 * (logs[0, 0] - logs[2, 0]), 0.5 * (logs[0, 1] - logs[2, 1])
    log_a_by_q = 0.5 * (logs[0, 2] - logs[2, 2])
    mean_size = math.exp(log_a + logs[1, 0] - logs[0, 0])
    mean_by_p = mean_size * (log_a_by_p + logs[1, 1] - logs[0, 1])
    mean_by_q = mean_size * (log_a_by_q + logs[1, 2] - logs[0, 2])
    xi = math.sqrt((1.0 + skew) / (1.0 - skew))
    law, log_xi, power = skewing(mean_size, xi), math.log(xi), q + 1.0 / p
    psi = digamma(power)
    constant = law.log_factor + math.log(0.5 * p) - log_a - logs[0, 0] + math.lgamma(power)
    constant_by_p = 1.0 / p - log_a_by_p - logs[0, 1] - psi / (p * p)
    constant_by_q = psi - log_a_by_q - logs[0, 2]
    for i in range(z.size):
        x = law.s * z[i] + law.m
        log_f[i] = p * (log_size(x) - log_a + (log_xi if x < 0.0 else -log_xi))
    for i in range(z.size):
        d_z[i] = exp(-abs(log_f[i]))
    for i in range(z.size):
        point, log_w, lesser = z[i], log_f[i], d_z[i]
        x = law.s * point + law.m
        log_base = max(log_w, 0.0) + log(1.0 + lesser)
        by_log_w = -power * (1.0 if log_w > 0.0 else lesser) / (1.0 + lesser)
        d_x = p * by_log_w / (x if x != 0.0 else math.inf)
        d_z[i], by_mean, by_xi = skewed_slopes(law, xi, point, x, d_x)
        log_f[i] = constant - power * log_base
        by_p = log_base / (p * p) + by_log_w * (log_w / p - p * log_a_by_p)
        d_theta[0, i] = by_xi * xi / (1.0 - skew * skew)
        d_theta[1, i] = constant_by_p + by_p + by_mean * mean_by_p
        d_theta[2, i] = constant_by_q - log_base - by_log_w * p * log_a_by_q + by_mean * mean_by_q
    return -law.m / law.s


def _scale(p: Any, q: Any) -> Any:
    return np.sqrt(special.poch(q - 2.0 / p, 2.0 / p) / special.poch(1.0 / p, 2.0 / p))


def _beyond(a: Any, b: Any, w: Any) -> Floats:
    """P(W > w) for W/(1 + W) of the beta law (a, b), from whichever end keeps w's digits."""
    near, small = np.minimum(w, 1.0), w < 1.0
    return np.where(
        small, special.betaincc(a, b, near / (1.0 + near)), special.betainc(b, a, 1.0 / (1.0 + w))
    )


class Sgt(TwoPiece):
    name = "sgt"
    description = (
        "Skewed generalised t: p = 2 is the skewed t with 2q degrees of freedom, large q the skewed GED."
    )
    # The variance exists where pq > 2, which the two lower bounds ensure together.
    parameters = (
        Parameter("lambda", "Skewness: below 0 the left tail is the longer.", -0.98, 0.98, 0.0),
        Parameter("p", "The lower, the sharper the peak.", 1.2, 10.0, 2.0),
        Parameter(
            "q", "The lower, the heavier the tails, whose power is pq.", 1.7, 500.0, 4.0, reciprocal=True
        ),
    )
    density = _density
    smooth = False

    def _split(self, *theta: Any) -> tuple[tuple[Any, ...], Any]:
        return theta[1:], np.sqrt((1.0 + theta[0]) / (1.0 - theta[0]))

    def _survival(self, u: Any, *shape: Any) -> Floats:
        p, q = shape
        return 0.5 * _beyond(1.0 / p, q, (u / _scale(p, q)) ** p)

    def _inverse_survival(self, p: Floats, *shape: Any) -> Floats:
        peak, q = shape
        with np.errstate(divide="ignore"):
            w = special.betainccinv(1.0 / peak, q, 2.0 * p) / special.betaincinv(q, 1.0 / peak, 2.0 * p)
        return _scale(peak, q) * w ** (1.0 / peak)

    def _partial_mean(self, u: Any, *shape: Any) -> Floats:
        p, q = shape
        a = _scale(p, q)
        mean_size = a * special.poch(1.0 / p, 1.0 / p) / special.poch(q - 1.0 / p, 1.0 / p)
        return 0.5 * mean_size * _beyond(2.0 / p, q - 1.0 / p, (u / a) ** p)

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        """w is a ratio of gamma variables of shapes 1/p and q; the first is drawn as in the GED."""
        _, p, q = theta
        sizes = (rng.standard_gamma(1.0 + 1.0 / p, size) / rng.standard_gamma(q, size)) ** (1.0 / p)
        return self._signed(theta, rng, sizes * (_scale(p, q) * rng.random(size)))
