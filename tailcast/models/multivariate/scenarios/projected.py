"""A scalar BEKK portfolio's paths, with the columns' own shocks only on the paths whose shares are asked for.

`LowRank` draws xₜ = sₜ (Gₜ zₜ + Σⱼ √(α βᵗ⁻¹⁻ʲ) eₜⱼ xⱼ), where Gₜ is the shared part's factor, s the law's scale, and
z and e normal. That is linear in x, so a′x follows the same recursion, from the same draws, with a′G in the place of G.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.recursion import Recursion
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.models.multivariate.scenarios.simulated import Period
from tailcast.numerics.arrays import Floats, Ints


class ProjectedPaths:
    """A `Step`. `means` and `exposure` are each column's weight times its mean, and times its scale."""

    def __init__(
        self,
        recursion: Recursion,
        start: Floats,
        scale: Callable[[Draws], Floats],
        means: Floats,
        exposure: Floats,
        shape: tuple[int, int],
    ) -> None:
        self._recursion, self._shared, self._scale = recursion, start, scale
        self._means, self._exposure = means[:, None], exposure[:, None]
        #: a′x, (periods, paths).
        self._totals = np.empty(shape)
        #: Each period's draws, and its G with every row times its column's exposure.
        self._periods: list[tuple[Draws, Floats]] = []
        #: The paths whose shares were last asked for, and their aᵢxᵢ in the first `_known` periods.
        self._chosen: Ints | None = None
        self._known, self._shocks = 0, np.empty(0)

    def __call__(self, draws: Draws) -> Period:
        recursion, period, totals = self._recursion, draws.period, self._totals
        factor = self._exposure * stacks.cholesky(self._shared)[:, :, 0]
        self._shared = recursion.constant[:, :, None] + recursion.beta * self._shared
        self._periods.append((draws, factor))
        totals[period] = self._next(
            draws, factor.sum(axis=0, keepdims=True), totals[:period, None], slice(None)
        )
        return Period(self._means.sum() + totals[period], partial(self._parts, period))

    def _next(self, draws: Draws, factor: Floats, earlier: Floats, paths: Ints | slice) -> Floats:
        """One step of the recursion, for any rows of G."""
        weights = np.sqrt(self._recursion.alpha * self._recursion.beta ** np.arange(draws.period)[::-1])
        echoes = weights[:, None] * draws.echoes(draws.period)[:, paths]
        shared = factor @ draws.normal(self._means.size)[:, paths]
        return self._scale(draws)[paths] * (shared + np.einsum("jn,jin->in", echoes, earlier))

    def _parts(self, period: int, chosen: Ints) -> Floats:
        if chosen is not self._chosen:
            self._chosen, self._known = chosen, 0
            self._shocks = np.empty((len(self._totals), self._means.size, chosen.size))
        for t in range(self._known, period + 1):
            self._shocks[t] = self._next(*self._periods[t], self._shocks[:t], chosen)
            self._known = t + 1
        return self._means + self._shocks[period]
