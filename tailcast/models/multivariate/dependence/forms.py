"""What the joint densities need of each date's matrix, with exact derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.recursion import Recursion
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
    """Shocks (k, dates) under a recursion. Derivatives are in the directions of `Recursion.blocks`."""

    recursion: Recursion
    shocks: Floats
    #: How the shocks move with the law's parameters, as a copula's do.
    moves: Sequence[Floats] = ()

    @property
    def own(self) -> int:
        """The number of the recursion's own parameters, whose derivatives come first."""
        return 0 if self.recursion.kind == "constant" else 2

    @cached_property
    def forms(self) -> Forms:
        return self.forms_with(self.shocks[None], [move[None] for move in self.moves])

    def forms_with(self, vectors: Floats, moves: Sequence[Floats]) -> Forms:
        """For vectors (m, k, dates) that start with the shocks, and moves of the same shape."""
        m, k, count = vectors.shape
        directions, is_correlation = self.own + len(moves), self.recursion.kind != "bekk"
        log_determinant, gram, solved = np.empty(count), np.empty((m, m, count)), np.empty(vectors.shape)
        remainders, slopes = np.empty((directions, m, k, count)), np.empty((directions, k, count))
        for dates, matrices, tangents in self.recursion.blocks(self.shocks, self.moves):
            lower, variances = stacks.cholesky(matrices), stacks.diagonal(matrices)
            scale = np.sqrt(variances) if is_correlation else 1.0
            u, inverse = vectors[:, :, dates] * scale, stacks.inverse(lower)
            y = solved[:, :, dates] = np.stack([stacks.times(inverse, vector) for vector in u])
            gram[:, :, dates] = np.einsum("mjt,njt->mnt", u, y)
            log_determinant[dates] = 2.0 * np.log(stacks.diagonal(lower) / scale).sum(axis=0)
            for index, tangent in enumerate(tangents):
                stretch = stacks.diagonal(tangent) / variances if is_correlation else 0.0
                slopes[index, :, dates] = 2.0 * (np.einsum("ijt,ijt->it", inverse, tangent) - stretch)
                remainders[index, :, :, dates] = u * stretch - [stacks.times(tangent, vector) for vector in y]
                if index >= self.own:
                    remainders[index, :, :, dates] += moves[index - self.own][:, :, dates] * scale
        return Forms(log_determinant, gram, solved, remainders, slopes)

    def direct_form(self, vector: Floats) -> tuple[Floats, Floats]:
        """Ra on each date, for one vector a; and the derivatives of a′Ra in α and β."""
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
