"""The shocks' covariance R on each simulated path, and what a joint law needs of it to draw the next shock."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import linalg

from tailcast.models.multivariate.dependence import lanes, stacks
from tailcast.models.multivariate.dependence.lanes import (
    WIDTH,
    add,
    borrow,
    divide,
    every,
    fetch,
    load,
    multiply,
    multiply_add,
    put,
    root,
    store,
    subtract,
)
from tailcast.models.multivariate.dependence.recursion import Recursion
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.numerics.compiled import F1, F2, F3, VOID, F, kernel


class Covariances(ABC):
    """Vectors are (k, paths)."""

    columns: int

    @abstractmethod
    def cholesky_times(self, white: Floats, less: Floats | None = None) -> Floats:
        """L × white, where LL′ is R, less the outer product of a vector (k, 1). NaN where there is no L."""

    def gaussian(self, normal: Floats, draws: Draws) -> Floats:
        """A normal vector with covariance R, from a standard one and perhaps further draws."""
        return self.cholesky_times(normal)

    @abstractmethod
    def times(self, vector: Floats) -> Floats:
        """Ra, for one vector a."""

    @abstractmethod
    def stack(self, paths: Ints) -> Floats:
        """R itself on some paths, or one matrix for all."""

    @abstractmethod
    def after(self, shocks: Floats) -> "Covariances":
        """The next period's. These ones are used up."""


class Matrices(Covariances):
    """A stack of Q: one for all paths, or one for each. `periods` is how many more shocks will move it."""

    def __init__(self, recursion: Recursion, matrices: Floats, periods: int = 0) -> None:
        self.columns, self._recursion, self._periods = len(matrices), recursion, periods
        self._matrices, self._covariances = matrices, recursion.covariance(matrices)

    def cholesky_times(self, white: Floats, less: Floats | None = None) -> Floats:
        matrices = self._covariances if less is None else self._covariances - (less * less.T)[:, :, None]
        return stacks.times(stacks.cholesky(matrices), white)

    def times(self, vector: Floats) -> Floats:
        return np.einsum("ijn,j->in", self._covariances, vector)

    def stack(self, paths: Ints) -> Floats:
        return self._covariances[:, :, paths] if self._covariances.shape[2] > 1 else self._covariances

    def after(self, shocks: Floats) -> Covariances:
        recursion, matrices = self._recursion, self._matrices
        if not recursion.dynamics.moves:
            return self
        if matrices.shape[2] == 1:
            return LowRank(recursion, matrices[:, :, 0], shocks.shape[1], self._periods).after(shocks)
        stacks.advance(
            matrices, recursion.constant, recursion.beta, _news(recursion, stacks.diagonal(matrices), shocks)
        )
        return Matrices(recursion, matrices)


class LowRank(Covariances):
    """Q = C + Σⱼ cⱼuⱼuⱼ′, with no matrix for each path.

    All paths share C, which follows the recursion without its news. The uⱼ are a path's own news so far,
    and cⱼ is β to the power of their age. Past `most_news` of them, it gives way to matrices.
    """

    def __init__(self, recursion: Recursion, start: Floats, paths: int, periods: int) -> None:
        self.columns, self._recursion, self._shared = len(start), recursion, start
        each = 1 if recursion.falls is None else 2
        self._room = np.empty(
            (min(each * max(periods, 1), most_news(self.columns, False)), self.columns, paths)
        )
        self._news, self._weights = self._room[:0], np.empty(0)
        self._diagonal = np.repeat(start.diagonal()[:, None], paths, axis=1)
        self._scale: Floats | None = None
        self._factored = False

    def _scaled(self, vectors: Floats) -> Floats:
        """From Q's units to R's, in place."""
        return vectors if self._scale is None else np.divide(vectors, self._scale, out=vectors)

    def _shared_factor(self) -> Floats:
        return stacks.cholesky(self._shared[:, :, None])[:, :, 0]

    def gaussian(self, normal: Floats, draws: Draws) -> Floats:
        """Independent normals' covariances add up: one of C, and one along each uⱼ."""
        total = self._shared_factor() @ normal
        _add_news(self._news, np.sqrt(self._weights)[:, None] * draws.echoes(self._weights.size), total)
        return self._scaled(total)

    def cholesky_times(self, white: Floats, less: Floats | None = None) -> Floats:
        """With C = GG′ and W = G⁻¹u, Q's factor is G times that of I + Σ cⱼWⱼWⱼ′."""
        factor, rank, self._factored = self._shared_factor(), self._weights.size, True
        inverse = linalg.solve_triangular(factor, np.eye(self.columns), lower=True, check_finite=False)
        weights = self._weights if less is None else np.append(self._weights, -1.0)
        whitened = np.empty((weights.size, *white.shape))
        np.matmul(inverse, self._news, out=whitened[:rank])
        if less is not None:
            whitened[rank] = inverse @ (less if self._scale is None else less * self._scale)
        product, work = np.array(white, order="C"), lanes.zeros((weights.size + 3) * weights.size + 1)
        _update_factor_times(whitened, weights, product, work)
        return self._scaled(factor @ product)

    def times(self, vector: Floats) -> Floats:
        scaled = self._scaled(np.repeat(vector[:, None], self._diagonal.shape[1], axis=1))
        total = self._shared @ scaled
        _add_news(self._news, self._weights[:, None] * np.einsum("jin,in->jn", self._news, scaled), total)
        return self._scaled(total)

    def _matrices(self, paths: Ints | slice) -> Floats:
        news = floats(np.sqrt(self._weights)[:, None, None] * self._news[:, :, paths])
        matrices = np.zeros((self.columns, *news.shape[1:]))
        stacks.advance(matrices, floats(self._shared), 0.0, news)
        return matrices

    def stack(self, paths: Ints) -> Floats:
        return self._recursion.covariance(self._matrices(paths))

    def after(self, shocks: Floats) -> Covariances:
        recursion, rank, constant = self._recursion, self._weights.size, self._recursion.constant
        news = _news(recursion, self._diagonal, shocks)
        if rank + len(news) > min(len(self._room), most_news(self.columns, self._factored)):
            matrices = self._matrices(slice(None))
            stacks.advance(matrices, constant, recursion.beta, news)
            return Matrices(recursion, matrices)
        self._news = self._room[: rank + len(news)]
        self._news[rank:] = news
        self._weights = np.append(recursion.beta * self._weights, np.ones(len(news)))
        self._shared = constant + recursion.beta * self._shared
        if recursion.kind != "bekk":
            self._scale = np.empty(shocks.shape)
            _move_diagonal(floats(constant.diagonal()), recursion.beta, news, self._diagonal, self._scale)
        return self


def most_news(k: int, factored: bool) -> int:
    """With more, a matrix for each path is quicker. A Cholesky factor costs their number squared."""
    return k // 2 if factored else 2 * k - 2


def _news(recursion: Recursion, diagonal: Floats, shocks: Floats) -> Floats:
    return floats(recursion.news(shocks * np.sqrt(diagonal) if recursion.kind == "cdcc" else shocks))


@kernel(VOID(F1, F, F3, F2, F2))
def _move_diagonal(constant: Floats, beta: float, news: Floats, diagonal: Floats, roots: Floats) -> None:
    for i in range(constant.size):
        own, size = diagonal[i], roots[i]
        for n in range(own.size):
            own[n] = constant[i] + beta * own[n]
        for j in range(len(news)):
            for n in range(own.size):
                own[n] += news[j, i, n] * news[j, i, n]
        for n in range(own.size):
            size[n] = math.sqrt(own[n])


@kernel(VOID(F3, F2, F2))
def _add_news(news: Floats, amounts: Floats, total: Floats) -> None:
    for i in range(total.shape[0]):
        for j in range(len(news)):
            for n in range(total.shape[1]):
                total[i, n] += amounts[j, n] * news[j, i, n]


@kernel(VOID(F3, F1, F2, F2))
def _update_factor_times(whitened: Floats, weights: Floats, z: Floats, work: Floats) -> None:
    """Multiplies z, in place, by the Cholesky factor of I + WΣW′, for Σ = diag(weights).

    With wᵢ row i of W, p = Σwᵢ and d = 1 + wᵢ′p, its column i is √d on the diagonal and wⱼ′p/√d below.
    What remains has the same form, with Σ − pp′/d.
    """
    (rank, k, paths), whitened, z, work = whitened.shape, borrow(whitened), borrow(z), borrow(work)
    w, p, carried, core = work[: rank + 1], work[rank + 1 :], work[2 * rank + 1 :], work[3 * rank + 1 :]
    for first in range(0, paths, WIDTH):
        for a in range(rank):
            store(carried, a, every(0.0))
            for b in range(rank):
                store(core, a * rank + b, every(weights[a] if a == b else 0.0))
        for i in range(k):
            for a in range(rank):
                store(w, a, fetch(whitened[a, i], first, w[rank:]))
            d, earlier = every(1.0), every(0.0)
            for a in range(rank):
                total = every(0.0)
                for b in range(rank):
                    total = multiply_add(load(core, a * rank + b), load(w, b), total)
                store(p, a, total)
                d = multiply_add(total, load(w, a), d)
                earlier = multiply_add(load(carried, a), load(w, a), earlier)
            own, shrink = multiply(root(d), fetch(z[i], first, w[rank:])), divide(every(-1.0), d)
            put(add(own, earlier), z[i], first, w[rank:])
            for a in range(rank):
                pull = multiply(load(p, a), shrink)
                store(carried, a, subtract(load(carried, a), multiply(pull, own)))
                for b in range(rank):
                    store(core, a * rank + b, multiply_add(pull, load(p, b), load(core, a * rank + b)))
