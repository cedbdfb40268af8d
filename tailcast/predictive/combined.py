"""Laws made of other laws: their quantile average, and a choice among them by date."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import special

from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.base import Predictive
from tailcast.specs.base import Notice
from tailcast.specs.forecasts import Method

_METHODS: tuple[Method, ...] = ("analytic", "empirical", "simulation")
_FARTHEST = 1e-12
_SECANT_STEPS = 9


class _Combined(Predictive):
    """Its quantiles are Σ wᵢ Qᵢ, with weights (laws, dates)."""

    def __init__(self, laws: Sequence[Predictive], weights: Floats) -> None:
        self.laws, self.weights = laws, weights
        self.method = max((law.method for law in laws), key=_METHODS.index)
        self.mean = self._blend(lambda law: law.mean)
        self.volatility = self._blend(lambda law: law.volatility)

    def _blend(self, ask: Callable[[Predictive], Any]) -> Any:
        """The weighted sum of the laws' answers; None if any has none."""
        total: Any = 0.0
        for law, weight in zip(self.laws, self.weights, strict=True):
            if (answer := ask(law)) is None:
                return None
            share = weight.reshape(-1, *[1] * (answer.ndim - 1))
            total = total + share * np.where(share > 0, answer, 0.0)
        return total

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        return self._blend(lambda law: law.quantile(p, upper))

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        return self._blend(lambda law: law.tail_mean(p, upper))

    def standard_errors(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        """The weighted sum: an upper bound, since the laws share a seed and their errors may move together."""
        if self.method != "simulation":
            return None
        exact = (np.zeros((len(self), p.shape[-1])),) * 2
        both = self._blend(lambda law: np.stack(law.standard_errors(p, upper) or exact, axis=-1))
        return both[..., 0], both[..., 1]

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        both = self._blend(lambda law: (pair := law.contributions(p, upper)) and np.stack(pair, axis=-1))
        return None if both is None else (both[..., 0], both[..., 1])

    def warnings(self, p: float) -> list[Notice]:
        return [notice for law in self.laws for notice in law.warnings(p)]


class Averaged(_Combined):
    """The law whose quantile function is the weighted average of the laws'."""

    def __init__(self, laws: Sequence[Predictive], weights: Floats) -> None:
        super().__init__(laws, np.tile(weights[:, None], len(laws[0])))

    def cdf(self, x: Floats) -> Floats:
        """Solves Q(u) = x for logit u by false position, from between the laws' own answers."""
        own = special.logit(np.clip([law.cdf(x) for law in self.laws], _FARTHEST, 1.0 - _FARTHEST))
        ends = np.array([own.min(axis=0), own.max(axis=0)])
        if self.method != "analytic":
            # A sample's CDF stops short of 0 and 1, so it does not bracket an outcome beyond the sample.
            ends = np.where(np.abs(ends).max(axis=0) > 2.0, [ends[0] - 2.0, ends[1] + 2.0], ends)
            ends = np.clip(ends, special.logit(_FARTHEST), -special.logit(_FARTHEST))
        gaps = np.array([self.quantile(special.expit(end)) - x for end in ends])
        replaced = np.zeros(ends.shape, dtype=bool)
        for _ in range(_SECANT_STEPS):
            guess = _crossing(ends, gaps)
            gap = self.quantile(special.expit(guess)) - x
            # The Illinois rule: an end that stays twice running counts for half.
            stayed, replaced = replaced[::-1], np.array([gap <= 0, gap > 0])
            ends, gaps = np.where(replaced, guess, ends), np.where(replaced, gap, gaps * (1.0 - 0.5 * stayed))
        return special.expit(guess)

    def log_density(self, x: Floats) -> Floats | None:
        """f(Q(u)) = 1/Σ (wᵢ/fᵢ(Qᵢ(u))). Beyond the quantiles that a double can tell apart it carries on at
        each law's own slope."""
        if any(law.log_density(x) is None for law in self.laws):
            return None
        u = self.cdf(x)
        beyond = x - self.quantile(u)
        logs = np.array([law.log_density(law.quantile(u) + beyond) for law in self.laws])
        return -special.logsumexp(-logs, axis=0, b=self.weights[:, :, None])


class Chosen(_Combined):
    """On each date, the law of the candidate in `selected`. `laws` holds those that are ever chosen."""

    def __init__(self, laws: dict[int, Predictive], selected: Ints) -> None:
        super().__init__(list(laws.values()), np.array([selected == index for index in laws], dtype=float))
        self.selected = selected
        self.skewness = self._blend(lambda law: law.skewness)
        self.kurtosis = self._blend(lambda law: law.kurtosis)

    def cdf(self, x: Floats) -> Floats:
        return self._blend(lambda law: law.cdf(x))

    def log_density(self, x: Floats) -> Floats | None:
        return self._blend(lambda law: law.log_density(x))

    def joint_log_density(self, returns: Floats) -> Floats | None:
        return self._blend(lambda law: law.joint_log_density(returns))


def _crossing(ends: Floats, gaps: Floats) -> Floats:
    """Where the line through the two ends crosses 0, or the nearer end."""
    share = np.clip(-gaps[0], 0.0, np.abs(gaps[1] - gaps[0])) / np.maximum(np.abs(gaps[1] - gaps[0]), 1e-300)
    return ends[0] + share * (ends[1] - ends[0])
