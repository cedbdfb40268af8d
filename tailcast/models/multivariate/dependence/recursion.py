"""Qₜ₊₁ = (1 − α − β) S + α vₜvₜ′ + β Qₜ from Q₁ = S: the recursion that all joint models share.

bekk: v is the return and Q its covariance. With scalar α and β, rotating the returns first changes nothing.
dcc (Engle, 2002): v is the standardised shock x, whose correlation is Q scaled to a unit diagonal.
cdcc (Aielli, 2013): the same with v = x √diag Q. constant: Q = S.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from tailcast.models.multivariate.dependence import stacks
from tailcast.numerics.arrays import Floats, Ints, floats

Kind = Literal["bekk", "dcc", "cdcc", "constant"]


@dataclass(frozen=True, eq=False)
class Recursion:
    kind: Kind
    alpha: float
    beta: float
    target: Floats

    @classmethod
    def targeted(cls, kind: Kind, alpha: float, beta: float, shocks: Floats) -> Self:
        """With S the mean of vv′; for cdcc and constant, scaled to a unit diagonal."""
        drivers = _drivers(kind, alpha, beta, shocks)
        target = drivers @ drivers.T / drivers.shape[1]
        if kind in ("cdcc", "constant"):
            target = stacks.normalised(target[:, :, None])[:, :, 0]
        return cls(kind, alpha, beta, floats(0.5 * (target + target.T)))

    @property
    def constant(self) -> Floats:
        return (1.0 - self.alpha - self.beta) * self.target

    def covariance(self, matrices: Floats) -> Floats:
        """That of the shocks, given Q."""
        return stacks.normalised(matrices) if self.kind in ("dcc", "cdcc") else matrices

    def state(self) -> dict[str, Any]:
        return {"alpha": self.alpha, "beta": self.beta, "target": self.target.tolist()}

    @classmethod
    def restore(cls, kind: Kind, state: dict[str, Any]) -> Self:
        return cls(kind, float(state["alpha"]), float(state["beta"]), floats(state["target"]))

    def blocks(
        self, shocks: Floats, moves: Sequence[Floats] | None = None
    ) -> Iterator[tuple[slice, Floats, list[Floats]]]:
        """The dates of a block, Q on those dates, and, given `moves`, Q's derivatives.

        Those are in α and β, unless Q is constant, and then along each move of the shocks (k, n), with the
        target following. Each comes as P, where the derivative is P + P′ and row j of P is due to the move
        of shock j alone. So one P serves for k parameters that each move one shock.

        The next block overwrites these stacks.
        """
        drivers = _drivers(self.kind, self.alpha, self.beta, shocks)
        tangents = [] if moves is None else self._tangents(shocks, drivers, moves)
        if self.kind == "constant":
            yield slice(None), self.target[:, :, None], [start[:, :, None] for start, *_ in tangents]
            return
        k, count = shocks.shape
        state, constant, length = self.target.copy(), self.constant, block_length(k)
        buffer = np.empty((1 + len(tangents)) * k * k * length)
        for first in range(0, count, length):
            dates = slice(first, first + length)
            right = floats(drivers[:, dates])
            matrices, *slopes = buffer[: (1 + len(tangents)) * k * right.size].reshape(-1, k, *right.shape)
            stacks.recur(state, constant, self.beta, self.alpha * right, right, 0.0, matrices, matrices)
            for (moving, drift, left, weight), out in zip(tangents, slopes, strict=True):
                stacks.recur(moving, drift, self.beta, floats(left[:, dates]), right, weight, matrices, out)
            yield dates, matrices, slopes

    def _tangents(
        self, shocks: Floats, drivers: Floats, moves: Sequence[Floats]
    ) -> list[tuple[Floats, Floats, Floats, float]]:
        """For each derivative: P₁, and the terms of Pₜ₊₁ = drift + leftₜ vₜ′ + weight Qₜ + β Pₜ."""
        still = np.zeros(shocks.shape)
        directions = [] if self.kind == "constant" else [(1.0, 0.0, still), (0.0, 1.0, still)]
        directions += [(0.0, 0.0, move) for move in moves]
        if self.kind == "cdcc":
            decay, q = _cdcc_diagonal(self.alpha, self.beta, shocks)
        tangents = []
        for by_alpha, by_beta, move in directions:
            if self.kind == "cdcc":
                news = (by_alpha * shocks + 2.0 * self.alpha * move) * shocks + by_beta
                q_move = stacks.scan(0.0, decay, news * q - by_alpha - by_beta)
                move = np.sqrt(q) * move + 0.5 * drivers * q_move / q
            start = np.zeros(self.target.shape) if move is still else self._target_move(drivers, move)
            drift = (1.0 - self.alpha - self.beta) * start - 0.5 * (by_alpha + by_beta) * self.target
            tangents.append((start, drift, 0.5 * by_alpha * drivers + self.alpha * move, 0.5 * by_beta))
        return tangents

    def _target_move(self, drivers: Floats, move: Floats) -> Floats:
        cross = move @ drivers.T / drivers.shape[1]
        if self.kind not in ("cdcc", "constant"):
            return cross
        squares = np.mean(drivers * drivers, axis=1)
        return cross / np.sqrt(np.outer(squares, squares)) - self.target * (np.diag(cross) / squares)[:, None]

    def at(self, shocks: Floats, origins: Ints) -> Iterator[tuple[slice, Floats]]:
        """Q at increasing origins, from the shocks before each: positions among the origins, and a stack."""
        known = np.pad(shocks[:, : origins[-1]], ((0, 0), (0, 1)))
        if self.kind == "constant":
            yield slice(0, len(origins)), self.target[:, :, None]
            return
        for dates, matrices, _ in self.blocks(known):
            first, stop = np.searchsorted(origins, [dates.start, dates.stop]).tolist()
            if stop > first:
                yield slice(first, stop), floats(matrices[:, :, origins[first:stop] - dates.start])

    def advance(self, matrices: Floats, shocks: Floats) -> Floats:
        """Each path's next Q, given its shock. It overwrites a stack that has a matrix for each path."""
        if self.kind == "constant":
            return matrices
        if self.kind == "cdcc":
            shocks = shocks * np.sqrt(stacks.diagonal(matrices))
        if matrices.shape[2] == 1:
            matrices = np.repeat(matrices, shocks.shape[1], axis=2)
        stacks.advance(matrices, self.constant, self.alpha, self.beta, floats(shocks))
        return matrices


def block_length(k: int) -> int:
    """Dates whose matrices fit in the cache together. An odd multiple of 8, lest rows collide there."""
    return 8 * (min(max(8192 // (k * k), 5), 255) | 1)


def _drivers(kind: Kind, alpha: float, beta: float, shocks: Floats) -> Floats:
    return shocks * np.sqrt(_cdcc_diagonal(alpha, beta, shocks)[1]) if kind == "cdcc" else shocks


def _cdcc_diagonal(alpha: float, beta: float, shocks: Floats) -> tuple[Floats, Floats]:
    """qₜ₊₁ = 1 − α − β + (α xₜ² + β) qₜ, which needs no target: the bracket, and q."""
    decay = alpha * shocks * shocks + beta
    return decay, stacks.scan(1.0, decay, np.full(shocks.shape, 1.0 - alpha - beta))
