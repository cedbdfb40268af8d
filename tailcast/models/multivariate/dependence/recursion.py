"""Qₜ₊₁ = (1 − α − β) S + α vₜvₜ′ + β Qₜ from Q₁ = S: the recursion that all joint models share.

bekk: v is the return and Q its covariance. With scalar α and β, rotating the returns first changes nothing.
dcc (Engle, 2002): v is the standardised shock x, whose correlation is Q scaled to a unit diagonal.
cdcc (Aielli, 2013): the same with v = x √diag Q. constant: Q = S.
adcc (Cappiello, Engle and Sheppard, 2006): dcc plus γ (nₜnₜ′ − N), for n = min(x, 0) and N the mean of nn′.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from scipy import linalg

from tailcast.models.multivariate.dependence import stacks
from tailcast.numerics.arrays import Floats, Ints, floats

Kind = Literal["bekk", "dcc", "cdcc", "adcc", "constant"]
#: How many of α, β and γ each kind has.
OWN_PARAMETERS: dict[Kind, int] = {"constant": 0, "bekk": 2, "dcc": 2, "cdcc": 2, "adcc": 3}


class Dynamics(NamedTuple):
    alpha: float = 0.0
    beta: float = 0.0
    gamma: float = 0.0

    @property
    def moves(self) -> bool:
        return self.alpha + self.gamma > 0.0


class Tangent(NamedTuple):
    """A derivative of Q is P + P′, for P₁ = start and Pₜ₊₁ = drift + factor leftₜrightₜ′ + weight Qₜ + β Pₜ."""

    start: Floats
    drift: Floats
    left: Floats
    right: Floats
    factor: float
    weight: float


@dataclass(frozen=True, eq=False)
class Recursion:
    kind: Kind
    alpha: float
    beta: float
    target: Floats
    gamma: float = 0.0
    #: N, for adcc alone.
    falls: Floats | None = None

    @classmethod
    def targeted(cls, kind: Kind, dynamics: Dynamics, shocks: Floats) -> Self:
        """With S the mean of vv′; for cdcc and constant, scaled to a unit diagonal."""
        alpha, beta, gamma = dynamics
        target = _mean_square(_drivers(kind, alpha, beta, shocks))
        if kind in ("cdcc", "constant"):
            target = stacks.normalised(target[:, :, None])[:, :, 0]
        falls = _mean_square(np.minimum(shocks, 0.0)) if kind == "adcc" else None
        return cls(kind, alpha, beta, floats(0.5 * (target + target.T)), gamma, falls)

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.alpha, self.beta, self.gamma)

    @property
    def constant(self) -> Floats:
        symmetric = (1.0 - self.alpha - self.beta) * self.target
        return symmetric if self.falls is None else symmetric - self.gamma * self.falls

    @property
    def fall_share(self) -> float:
        """δ, the largest eigenvalue of S⁻¹N. The constant is positive definite where α + β + δγ < 1."""
        return 0.0 if self.falls is None else float(linalg.eigvalsh(self.falls, self.target)[-1])

    @property
    def persistence(self) -> float:
        return self.alpha + self.beta + self.fall_share * self.gamma

    def covariance(self, matrices: Floats) -> Floats:
        """That of the shocks, given Q."""
        return matrices if self.kind in ("bekk", "constant") else stacks.normalised(matrices)

    def state(self) -> dict[str, Any]:
        asymmetry = {} if self.falls is None else {"gamma": self.gamma, "falls": self.falls.tolist()}
        return {"alpha": self.alpha, "beta": self.beta, "target": self.target.tolist(), **asymmetry}

    @classmethod
    def restore(cls, kind: Kind, state: dict[str, Any]) -> Self:
        gamma, falls = (float(state["gamma"]), floats(state["falls"])) if kind == "adcc" else (0.0, None)
        return cls(kind, float(state["alpha"]), float(state["beta"]), floats(state["target"]), gamma, falls)

    def drivers(self, shocks: Floats) -> Floats:
        """v on each of a run of dates."""
        return _drivers(self.kind, self.alpha, self.beta, shocks)

    def news(self, drivers: Floats) -> Floats:
        """(1 or 2, k, n): √α v and, for adcc, √γ n. The next Q takes their outer products."""
        news = math.sqrt(self.alpha) * drivers
        if self.falls is None:
            return news[None]
        return np.stack([news, math.sqrt(self.gamma) * np.minimum(drivers, 0.0)])

    def blocks(
        self, shocks: Floats, moves: Sequence[Floats] | None = None
    ) -> Iterator[tuple[slice, Floats, list[Floats]]]:
        """The dates of a block, Q on those dates, and, given `moves`, the P of each of `tangents`.

        The next block overwrites these stacks.
        """
        drivers = self.drivers(shocks)
        tangents = [] if moves is None else self.tangents(shocks, drivers, moves)
        if self.kind == "constant":
            yield slice(None), self.target[:, :, None], [tangent.start[:, :, None] for tangent in tangents]
            return
        k, count = shocks.shape
        state, constant, length = self.target.copy(), self.constant, block_length(k)
        buffer = np.empty((1 + len(tangents)) * k * k * length)
        for first in range(0, count, length):
            dates = slice(first, first + length)
            v = floats(drivers[:, dates])
            matrices, *slopes = buffer[: (1 + len(tangents)) * k * v.size].reshape(-1, k, *v.shape)
            if self.gamma:
                falls = np.minimum(v, 0.0)
                np.multiply(falls[:, None], falls, out=matrices)
            stacks.recur(state, constant, self.beta, self.alpha * v, v, self.gamma, matrices, matrices)
            for (moving, drift, left, right, factor, weight), out in zip(tangents, slopes, strict=True):
                sides = floats(factor * left[:, dates]), floats(right[:, dates])
                stacks.recur(moving, drift, self.beta, *sides, weight, matrices, out)
            yield dates, matrices, slopes

    def tangents(self, shocks: Floats, drivers: Floats, moves: Sequence[Floats]) -> list[Tangent]:
        """Q's derivatives in its own parameters, then along each move of the shocks (k, n).

        The target follows a move. Row j of P is due to the move of shock j alone, so one P serves for k
        parameters that each move one shock. The shocks of an adcc do not move.
        """
        directions: list[tuple[float, float, Floats | None]] = [(1.0, 0.0, None), (0.0, 1.0, None)]
        directions = directions[: OWN_PARAMETERS[self.kind]] + [(0.0, 0.0, move) for move in moves]
        if self.kind == "cdcc":
            decay, q = _cdcc_diagonal(self.alpha, self.beta, shocks)
            squares, size, half_ratio = shocks * shocks, np.sqrt(q), 0.5 * drivers / q
        tangents, zeros = [], np.zeros(self.target.shape)
        for by_alpha, by_beta, move in directions:
            if self.kind == "cdcc" and move is None:
                move = half_ratio * stacks.scan(0.0, decay, (squares * q if by_alpha else q) - 1.0)
            elif self.kind == "cdcc" and move is not None:
                q_move = stacks.scan(0.0, decay, 2.0 * self.alpha * move * shocks * q)
                move = size * move + half_ratio * q_move
            start, left, factor = zeros.copy(), drivers, 0.5 * by_alpha
            if move is not None:
                start, left, factor = self._target_move(drivers, move), move, self.alpha
                if by_alpha:
                    left, factor = 0.5 * drivers + self.alpha * move, 1.0
            drift = (1.0 - self.alpha - self.beta) * start - 0.5 * (by_alpha + by_beta) * self.target
            tangents.append(Tangent(start, drift, left, drivers, factor, 0.5 * by_beta))
        if self.falls is not None:
            falls = np.minimum(drivers, 0.0)
            tangents.append(Tangent(zeros, -0.5 * self.falls, falls, falls, 0.5, 0.0))
        return tangents

    def _target_move(self, drivers: Floats, move: Floats) -> Floats:
        cross = move @ drivers.T / drivers.shape[1]
        if self.kind not in ("cdcc", "constant"):
            return cross
        squares = np.einsum("it,it->i", drivers, drivers) / drivers.shape[1]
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


def block_length(k: int) -> int:
    """Dates whose matrices fit in the cache together. An odd multiple of 8, lest rows collide there."""
    return 8 * (min(max(8192 // (k * k), 5), 255) | 1)


def _mean_square(vectors: Floats) -> Floats:
    return vectors @ vectors.T / vectors.shape[1]


def _drivers(kind: Kind, alpha: float, beta: float, shocks: Floats) -> Floats:
    return shocks * np.sqrt(_cdcc_diagonal(alpha, beta, shocks)[1]) if kind == "cdcc" else shocks


def _cdcc_diagonal(alpha: float, beta: float, shocks: Floats) -> tuple[Floats, Floats]:
    """qₜ₊₁ = 1 − α − β + (α xₜ² + β) qₜ, which needs no target: the bracket, and q."""
    decay = alpha * shocks * shocks + beta
    return decay, stacks.scan(1.0, decay, np.full(shocks.shape, 1.0 - alpha - beta))
