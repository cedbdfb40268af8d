"""Hit sequences under a correct forecast, and the Monte Carlo p-values that come from them.

A sequence is held as the positions of its hits, so work grows with the hits and not with the periods.
"""

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailcast.numerics.arrays import Bools, Floats, Ints, floats
from tailcast.numerics.compiled import F1, INT, INT1, VOID, kernel

#: (up to this many hits a sequence, sequences). Long sequences cost more, so there are fewer of them.
_REPLICATIONS = ((40, 9999), (500, 4999), (5000, 1999), (math.inf, 999))
_HITS_IN_A_BLOCK = 2**17
_SEQUENCES_IN_A_BLOCK = 1000
#: Up to 2 MB each. Later blocks are drawn again for each test, with the same result.
_BLOCKS_KEPT = 12
#: Simulation stops at so many statistics beyond the observed one: the p-value is then known to about 4%.
_ENOUGH = 500
#: Statistics this close, relative to their size, are one value reached by two orders of rounding.
TIE = 1e-9


@dataclass(frozen=True, eq=False)
class Hits:
    """Sequences of n periods. Sequence i has hits at the increasing `positions[starts[i]:starts[i + 1]]`."""

    n: int
    starts: Ints
    positions: Ints
    #: For each hit, −ln(u/p), where u is the forecast probability of a worse loss. Exponential if right.
    depths: Floats

    @classmethod
    def of(cls, hit: Bools, depths: Floats | None = None) -> "Hits":
        """One observed sequence."""
        positions = np.flatnonzero(hit)
        depths = np.zeros(len(positions)) if depths is None else floats(depths)
        return cls(len(hit), np.array([0, len(positions)]), positions, depths)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def counts(self) -> Ints:
        return np.diff(self.starts)

    def sums(self, values: Floats) -> Floats:
        """Each sequence's total of a value for each hit."""
        return np.where(self.counts > 0, np.add.reduceat(np.append(values, 0.0), self.starts[:-1]), 0.0)


class Null:
    """Independent hits of probability p in n periods, or with `count`, exactly so many at random dates.

    Tests of timing and of depth hold the count fixed, so that a wrong number of hits does not fail them.
    """

    def __init__(self, n: int, p: float, seed: int, count: int | None = None) -> None:
        self.n, self.p, self.seed, self.count = n, p, seed, count
        hits_each = max(n * p if count is None else count, 1.0)
        replications = next(size for most, size in _REPLICATIONS if hits_each <= most)
        size = min(max(int(_HITS_IN_A_BLOCK / hits_each), 1), _SEQUENCES_IN_A_BLOCK)
        self._sizes = [min(size, replications - done) for done in range(0, replications, size)]
        self._kept: dict[int, Hits] = {}

    def simulate(self, statistic: Callable[..., Floats], *arguments: Any) -> Iterable[Floats]:
        """`statistic(hits, *arguments)` for each block of sequences, computed when first asked for."""
        return _Lazy(lambda index: statistic(self.block(index), *arguments), len(self._sizes), {})

    def cached(self, statistic: Callable[..., Floats], *arguments: Hashable) -> Iterable[Floats]:
        """As `simulate`, remembered between evaluations: for statistics that the forecasts do not enter."""
        known = _known_blocks(self.n, self.p, self.seed, self.count, statistic, arguments)
        return _Lazy(lambda index: statistic(self.block(index), *arguments), len(self._sizes), known)

    def block(self, index: int) -> Hits:
        if index in self._kept:
            return self._kept[index]
        rng = np.random.default_rng([self.seed, self.n, round(self.p * 1e9), self.count or 0, index])
        if self.count is None:
            starts, positions = _independent_hits(rng, self._sizes[index], self.n, self.p)
        else:
            starts, positions = _scattered_hits(rng, self._sizes[index], self.n, self.count)
        hits = Hits(self.n, starts, positions, rng.standard_exponential(len(positions)))
        if index < _BLOCKS_KEPT:
            self._kept[index] = hits
        return hits


@dataclass(frozen=True)
class _Lazy:
    compute: Callable[[int], Floats]
    length: int
    known: dict[int, Floats]

    def __iter__(self) -> Iterator[Floats]:
        for index in range(self.length):
            if index not in self.known:
                self.known[index] = self.compute(index)
            yield self.known[index]


def upper_p_value(observed: float, simulated: Iterable[Floats]) -> float:
    """Besag and Clifford's (1991) sequential Monte Carlo p-value, whose size is exact.

    It is h/l if the h-th statistic as large as the observed one is the l-th drawn, and if fewer than h are,
    (1 + their number)/(1 + the draws). Ties count as large, which can only lower the size. NaN marks a
    sequence on which the test could not have run; those are left out.
    """
    found = drawn = 0
    for block in simulated:
        valid = block[~np.isnan(block)]
        as_large = np.flatnonzero(valid >= observed - TIE * max(abs(observed), 1.0))
        if found + len(as_large) >= _ENOUGH:
            return _ENOUGH / (drawn + int(as_large[_ENOUGH - found - 1]) + 1)
        found, drawn = found + len(as_large), drawn + len(valid)
    return (1 + found) / (1 + drawn)


@functools.lru_cache(maxsize=512)
def _known_blocks(*key: Hashable) -> dict[int, Floats]:
    return {}


def _independent_hits(rng: np.random.Generator, sequences: int, n: int, p: float) -> tuple[Ints, Ints]:
    """One long sequence with geometric gaps, cut into lengths of n."""
    periods = sequences * n
    batch = int(periods * p + 5 * math.sqrt(periods * p)) + 5
    gaps = np.empty(0, dtype=np.int64)
    while gaps.sum() <= periods:
        waits = np.minimum(rng.standard_exponential(batch) / -math.log1p(-p), periods)
        gaps = np.concatenate([gaps, waits.astype(np.int64) + 1])
    times = np.cumsum(gaps) - 1
    firsts = n * np.arange(sequences + 1)
    starts = np.searchsorted(times, firsts)
    return starts, times[: starts[-1]] - np.repeat(firsts[:-1], np.diff(starts))


def _scattered_hits(rng: np.random.Generator, sequences: int, n: int, count: int) -> tuple[Ints, Ints]:
    positions = np.empty(sequences * count, dtype=np.int64)
    _choose(rng.random(len(positions)), sequences, count, np.zeros(n, dtype=np.int64), positions)
    positions.reshape(sequences, count).sort(axis=1)
    return count * np.arange(sequences + 1), positions


@kernel(VOID(F1, INT, INT, INT1, INT1))
def _choose(uniforms: Floats, sequences: int, count: int, taken_by: Ints, chosen: Ints) -> None:
    """Floyd's sampling of `count` distinct periods for each sequence."""
    first = len(taken_by) - count
    for sequence in range(sequences):
        for j in range(count):
            period = int(uniforms[sequence * count + j] * (first + j + 1))
            if taken_by[period] > sequence:
                period = first + j
            taken_by[period] = sequence + 1
            chosen[sequence * count + j] = period
