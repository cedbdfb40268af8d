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
    #: (directions, vectors, vectors, rows, dates): the derivative of xₘ′R⁻¹xₙ is its (m, n) plus its (n, m).
    gram_slopes: Floats
    determinant_slopes: Floats

    def scores(self, by_gram: Floats) -> Floats:
        """(directions, rows, dates): the derivatives of g(gram) − ½ ln |R|, as sums over the rows.

        `by_gram` is symmetric, with dg = Σₘₙ by_gramₘₙ d gramₘₙ.
        """
        return 2.0 * np.einsum("dmnjt,mnt->djt", self.gram_slopes, by_gram) - 0.5 * self.determinant_slopes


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
        return self.forms_with([self.shocks], [move[None] for move in self.moves])

    def forms_with(
        self, vectors: Sequence[Floats], moves: Sequence[Floats], by_column: bool = False
    ) -> Forms:
        """For vectors that start with the shocks, and their moves (vectors, k, dates).

        With `by_column`, the last move's scores have a row for each column, due to that column's move alone.
        """
        drivers = self.recursion.drivers(self.shocks)
        return self._forms(
            drivers, self.recursion.tangents(self.shocks, drivers, self.moves), vectors, moves, by_column
        )

    def forms_alone(self) -> Forms:
        """Without derivatives."""
        return self._forms(self.recursion.drivers(self.shocks), [], [self.shocks], [], False)

    def _forms(
        self,
        drivers: Floats,
        tangents: list[Tangent],
        vectors: Sequence[Floats],
        moves: Sequence[Floats],
        by_column: bool,
    ) -> Forms:
        if self.recursion.kind == "constant":
            swept = _constant(self.recursion.target, tangents, np.array(vectors))
        else:
            swept = sweep(self.recursion, drivers, tangents, vectors, bool(moves), by_column)
        for slopes, move in zip(swept.gram_slopes[self.own :], moves, strict=True):
            rows = "j" if slopes.shape[2] > 1 else ""
            slopes += np.einsum(f"mjt,njt->mn{rows}t", move, swept.solved).reshape(slopes.shape)
        log_determinant = np.broadcast_to(2.0 * np.log(swept.pivots).sum(axis=0), self.shocks.shape[1])
        return Forms(log_determinant, swept.gram, swept.gram_slopes, swept.determinant_slopes)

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
    gram_slopes = -(moves[:, None] @ solved)[:, :, None] * solved
    return Swept(
        stacks.diagonal(lower), np.einsum("mjt,njt->mnt", vectors, solved), solved, gram_slopes, slopes
    )
