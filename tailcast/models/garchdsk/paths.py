"""Simulated futures of the whole recursion, as in Grigoletto and Lisi, section 3.2."""

from collections import deque

import numpy as np

from tailcast.distributions.pearson_iv import draw_pearson
from tailcast.models.garchdsk.moments import news_from_means, padded_powers, powers, windows
from tailcast.models.garchdsk.recursion import advance_states, deviations
from tailcast.numerics.arrays import Floats
from tailcast.specs.models import GarchDskSpec


class Paths:
    """`count` paths of scaled residuals that follow the residuals `past`, from the next period's state."""

    def __init__(self, spec: GarchDskSpec, theta: Floats, state: Floats, past: Floats, count: int) -> None:
        self._theta, self._windows = theta, windows(spec)
        self._longest = longest = max(self._windows)
        self._states = state[:, None].repeat(count, axis=1)
        self._past = padded_powers(past[-longest:], longest)[:, -longest:]
        # The simulated residuals still in a window, and their sums. The past is summed afresh in each period,
        # so that an outlier leaves no rounding error behind.
        self._recent: deque[Floats] = deque(maxlen=longest + 1)
        self._sums = np.zeros((len(self._windows), count))
        self._constant_shape = not theta[[4, 5, 7, 8]].any()

    def step(self, rng: np.random.Generator) -> Floats:
        """The next period's residuals."""
        if self._recent:
            advance_states(self._theta, self._news(), self._states)
        e = np.empty(self._states.shape[1])
        laws = 1 if self._constant_shape else e.size
        draw_pearson(self._states[1, :laws], self._states[2, :laws], rng, e)
        e *= deviations(self._states)
        self._recent.append(e)
        return e

    def _news(self) -> Floats:
        self._sums += powers(self._recent[-1])
        done, means = len(self._recent), np.empty(self._sums.shape)
        leaving = {size: powers(self._recent[-size - 1]) for size in set(self._windows) if done > size}
        for row, size in enumerate(self._windows):
            if size in leaving:
                self._sums[row] -= leaving[size][row]
            means[row] = (self._sums[row] + self._past[row, self._longest - size + done :].sum()) / size
        return news_from_means(means)
