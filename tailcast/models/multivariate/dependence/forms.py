"""What the joint densities need of each date's matrix, with exact derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.recursion import OWN_PARAMETERS, Recursion, Tangent
from tailcast.models.multivariate.dependence.sweep import Swept, sweep
from tailcast.numerics.arrays import Floats, floats


@dataclass(frozen=True, eq=False)
class Forms:
    """ln |R| and xₘ′R⁻¹xₙ for a few vectors xₘ on each date, where R is the shocks' covariance."""

    log_determinant: Floats
    #: (vectors, vectors, dates)
    gram: Floats
    #: With u = x √diag Q and y = Q⁻¹u, the derivative of xₘ′R⁻¹xₙ is rₘ′yₙ + rₙ′yₘ, for r = u̇ − Py.
    solved: Floats
    remainders: Floats
    determinant_slopes: Floats

    def scores(self, by_gram: Floats) -> Floats:
        """(directions, columns, dates): the derivatives of g(gram) − ½ ln |R|, by the column that moves.

        `by_gram` is symmetric, with dg = Σₘₙ by_gramₘₙ d gramₘₙ.
        """
        pulled = np.einsum("mnt,njt->mjt", by_gram, self.solved)
        return 2.0 * np.einsum("dmjt,mjt->djt", self.remainders, pulled) - 0.5 * self.determinant_slopes


@dataclass(frozen=True, eq=False)
class Filtered:
    """Shocks (k, dates) under a recursion. Derivatives are in the directions of `Recursion.tangents`."""

    recursion: Recursion
    shocks: Floats
    #: How the shocks move with the law's parameters, as a copula's do.
    moves: Sequence[Floats] = ()

    @property
    def own(self) -> int:
        """The number of the recursion's own parameters, whose derivatives come first."""
        return OWN_PARAMETERS[self.recursion.kind]

    @cached_property
    def forms(self) -> Forms:
        return self.forms_with(self.shocks[None], [move[None] for move in self.moves])

    def forms_with(self, vectors: Floats, moves: Sequence[Floats]) -> Forms:
        """For vectors (m, k, dates) that start with the shocks, and moves of the same shape."""
        recursion, drivers = self.recursion, self.recursion.drivers(self.shocks)
        tangents = recursion.tangents(self.shocks, drivers, self.moves)
        if recursion.kind == "constant":
            swept = _constant(recursion.target, tangents, vectors)
        else:
            swept = sweep(recursion, recursion.news(drivers), tangents, vectors)
        for remainders, move in zip(swept.remainders[self.own :], moves, strict=True):
            remainders += move * swept.scale
        gram = np.einsum("mjt,njt->mnt", vectors * swept.scale, swept.solved)
        log_determinant = np.broadcast_to(2.0 * np.log(swept.pivots).sum(axis=0), gram.shape[2])
        return Forms(log_determinant, gram, swept.solved, swept.remainders, swept.slopes)

    def direct_form(self, vector: Floats) -> tuple[Floats, Floats]:
        """Ra on each date, for one vector a; and the derivatives of a′Ra in the recursion's own."""
        products, slopes = np.empty(self.shocks.shape), np.empty((self.own, self.shocks.shape[1]))
        for dates, matrices, tangents in self.recursion.blocks(self.shocks, ()):
            scale = np.sqrt(stacks.diagonal(matrices))
            u = vector[:, None] / scale
            products[:, dates] = product = stacks.times(matrices, u) / scale
            for index, tangent in enumerate(tangents):
                moved = stacks.times(tangent, u) - stacks.diagonal(tangent) * product / scale
                slopes[index, dates] = 2.0 * stacks.dots(u, moved)
        return products, slopes

    @cached_property
    def whitened(self) -> tuple[Floats, Floats]:
        """e = L⁻¹x (3, k, dates) and ln |Q| (3, dates), for Q = LL′: the values, then derivatives in α and β.

        With W = L⁻¹, ė = −Φ(W Q̇ W′) e, where Φ keeps the lower triangle and halves the diagonal. For bekk.
        """
        k, count = self.shocks.shape
        white, log_determinant = np.empty((3, k, count)), np.empty((3, count))
        for dates, matrices, tangents in self.recursion.blocks(self.shocks, ()):
            lower = stacks.cholesky(matrices)
            white[0, :, dates] = e = stacks.whiten(lower, self.shocks[:, dates])
            log_determinant[0, dates] = stacks.log_determinant(lower)
            inverse = floats(stacks.inverse_transposed(lower).transpose(1, 0, 2))
            terms = inverse * e[:, None]
            partial_sums = np.cumsum(terms, axis=0) - 0.5 * terms
            # Those two and W are lower triangular. P is symmetric here, so Q̇ = 2P.
            for index, tangent in enumerate(tangents, 1):
                product = stacks.lower_product(inverse, tangent)
                white[index, :, dates] = -2.0 * np.einsum("ijt,ijt->it", product, partial_sums)
                log_determinant[index, dates] = 2.0 * np.einsum("ijt,ijt->t", product, inverse)
        return white, log_determinant


def _constant(correlation: Floats, tangents: list[Tangent], vectors: Floats) -> Swept:
    """What `sweep` gives, where one matrix serves every date. Its diagonal does not move."""
    k, lower = len(correlation), stacks.cholesky(correlation[:, :, None])
    upper = stacks.inverse_transposed(lower)[:, :, 0]
    inverse, moves = upper @ upper.T, np.reshape([tangent.start for tangent in tangents], (-1, k, k))
    solved, slopes = inverse @ vectors, 2.0 * (inverse * moves).sum(axis=2, keepdims=True)
    return Swept(np.ones((k, 1)), stacks.diagonal(lower), solved, -moves[:, None] @ solved, slopes)
