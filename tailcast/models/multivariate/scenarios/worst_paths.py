"""The worst paths of a simulation as it runs, with each column's share of their outcomes."""

from collections.abc import Callable

import numpy as np

from tailcast.numerics.arrays import Floats, Ints


class WorstPaths:
    """At least the `count` lowest outcomes, or the highest. Among equals, the earlier path is the worse."""

    def __init__(self, count: int, upper: bool) -> None:
        self.count, self._sign = count, -1.0 if upper else 1.0
        #: Batches of paths, their signed outcomes, and their shares (columns, paths).
        self._batches: list[tuple[Ints, Floats, Floats]] = []
        self._size, self._bar = 0, np.inf

    def offer(self, first: int, outcomes: Floats, shares_of: Callable[[Ints], Floats]) -> None:
        """The next block, whose paths are numbered from `first`."""
        signed = self._sign * outcomes
        chosen = np.flatnonzero(signed < self._bar)
        if chosen.size:
            chosen = chosen[self._worst(signed[chosen])]
            self._batches.append((first + chosen, signed[chosen], shares_of(chosen)))
            self._size += chosen.size
        if self._size > 1.5 * self.count:
            paths, signed, shares = self._joined()
            kept = self._worst(signed)
            self._batches = [(paths[kept], signed[kept], shares[:, kept])]
            self._size, self._bar = self.count, signed[kept[-1]]

    def weighted_shares(self, weights_of: Callable[[Ints], Floats]) -> Floats:
        """(measures, columns), for weights that are 0 on all other paths."""
        paths, _, shares = self._joined()
        return weights_of(paths) @ shares.T

    def _worst(self, signed: Floats) -> Ints:
        return np.argsort(signed, kind="stable")[: self.count]

    def _joined(self) -> tuple[Ints, Floats, Floats]:
        paths, signed, shares = zip(*self._batches, strict=True)
        return np.concatenate(paths), np.concatenate(signed), np.hstack(shares)
