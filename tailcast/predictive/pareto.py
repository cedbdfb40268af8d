"""A sample with generalised Pareto tails (McNeil and Frey, 2000)."""

import copy
import math
from typing import NamedTuple

import numpy as np
from numba import types
from scipy import special

from tailcast.errors import FitError
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import F1, F, helper, kernel
from tailcast.numerics.vector_math import log
from tailcast.predictive.base import Predictive
from tailcast.predictive.sampled import Sampled
from tailcast.specs.base import Notice

TAIL_SHARE = 0.1
# Below −0.5 the likelihood is irregular; from 0.5 the variance is infinite.
LOWEST_SHAPE, HIGHEST_SHAPE = -0.5, 0.49
_GOLDEN = 0.5 * (math.sqrt(5.0) - 1.0)


@helper
def _profile(excesses: Floats, u: float) -> tuple[float, float, float]:
    """The mean log-likelihood, ξ and β at ξ/β = (exp u − 1)/the largest excess (Grimshaw, 1993)."""
    ratio = math.expm1(u if abs(u) > 1e-7 else 1e-7) / excesses[0]
    mean_log = 0.0
    for i in range(excesses.size):
        mean_log += log(1.0 + ratio * excesses[i])
    mean_log /= excesses.size
    shape = min(max(mean_log, LOWEST_SHAPE), HIGHEST_SHAPE)
    return -math.log(shape / ratio) - mean_log - mean_log / shape, shape, shape / ratio


@kernel(types.UniTuple(F, 2)(F1))
def fit_pareto(excesses: Floats) -> tuple[float, float]:
    """The maximum-likelihood ξ and β of excesses, largest first: a grid, then golden sections."""
    best, height = 0.0, -math.inf
    for step in range(-8, 17):
        value, _, _ = _profile(excesses, step - 0.5)
        if value > height:
            best, height = step - 0.5, value
    low, high = best - 1.0, best + 1.0
    for _ in range(36):
        inner = high - _GOLDEN * (high - low)
        outer = low + high - inner
        if _profile(excesses, inner)[0] > _profile(excesses, outer)[0]:
            high = outer
        else:
            low = inner
    _, shape, scale = _profile(excesses, 0.5 * (low + high))
    return shape, scale


class Tail(NamedTuple):
    """Of losses: P(loss > threshold + y) = share × (1 + ξy/β)^(−1/ξ)."""

    threshold: float
    share: float
    shape: float
    scale: float

    def var(self, p: Floats) -> Floats:
        return self.threshold + self.scale * special.boxcox(self.share / np.maximum(p, 1e-300), self.shape)

    def es(self, p: Floats) -> Floats:
        return (self.var(p) + self.scale - self.shape * self.threshold) / (1.0 - self.shape)

    def survival(self, loss: Floats) -> Floats:
        excess = np.maximum(loss - self.threshold, 0.0) / self.scale
        with np.errstate(divide="ignore"):
            return self.share * np.exp(-np.log1p(np.maximum(self.shape * excess, -1.0)) / self.shape)

    @property
    def mean_square(self) -> float:
        mean = self.scale / (1.0 - self.shape)
        return self.threshold**2 + 2.0 * mean * (self.threshold + self.scale / (1.0 - 2.0 * self.shape))


class ParetoTailed(Predictive):
    """For one date. Between its two tails it is the sample itself."""

    method = "analytic"

    def __init__(self, outcomes: Floats, share: float = TAIL_SHARE) -> None:
        self._body = Sampled(outcomes[None], "empirical")
        ordered = self._body.ordered[0]
        self.exceedances = int(share * ordered.size)
        #: The lower one, then the upper.
        self.tails = (self._fit(-ordered), self._fit(ordered[::-1]))
        (low, high), middle = self.tails, ordered[self.exceedances : -self.exceedances]
        edge = np.array([low.share])
        self.mean = middle.sum() / ordered.size + low.share * (high.es(edge) - low.es(edge))
        square = middle @ middle / ordered.size + low.share * (low.mean_square + high.mean_square)
        self.volatility = np.sqrt(square - self.mean**2)

    def shifted(self, by: float) -> "ParetoTailed":
        moved, (low, high) = copy.copy(self), self.tails
        moved._body, moved.mean = self._body.shifted(by), self.mean + by
        moved.tails = low._replace(threshold=low.threshold - by), high._replace(threshold=high.threshold + by)
        return moved

    def _fit(self, losses: Floats) -> Tail:
        threshold = float(losses[self.exceedances])
        excesses = floats(losses[: self.exceedances] - threshold)
        if not excesses[excesses.size // 2] > 0:
            raise FitError(
                "no_variation",
                "Most of the largest residuals are equal, so no Pareto tail fits them. Use another tail.",
                ("model", "tail"),
            )
        return Tail(threshold, self.exceedances / losses.size, *fit_pareto(excesses))

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        near, far, sign = self.tails[upper], self.tails[not upper], 1.0 if upper else -1.0
        body = np.where(1.0 - p < far.share, -sign * far.var(1.0 - p), self._body.quantile(p, upper))
        return np.where(p <= near.share, sign * near.var(p), body)

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        """For p up to 1 − the tail's share."""
        near, sign = self.tails[upper], 1.0 if upper else -1.0
        edge = np.array([near.share])
        swap = near.share * (sign * near.es(edge) - self._body.tail_mean(edge, upper))
        return np.where(p <= near.share, sign * near.es(p), self._body.tail_mean(p, upper) + swap / p)

    def cdf(self, x: Floats) -> Floats:
        low, high = self.tails
        body = np.where(x > high.threshold, 1.0 - high.survival(x), self._body.cdf(x))
        return np.where(-x > low.threshold, low.survival(-x), body)

    def warnings(self, p: float) -> list[Notice]:
        if all(tail.shape < HIGHEST_SHAPE for tail in self.tails):
            return []
        message = (
            f"A Pareto tail's shape is at its cap of {HIGHEST_SHAPE}: the residuals are heavier-tailed than "
            "that, and ES may be too low. Check the data for errors."
        )
        return [Notice(code="tail_shape_at_cap", message=message)]
