"""Random numbers that depend on the seed alone, and so are shared between dates, refits and models."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tailcast.distributions.box_muller import draw_normal
from tailcast.numerics.arrays import Floats

CACHE_BYTES = 64 << 20
_NORMAL, _UNIFORM, _GAMMA, _ROW, _ECHO = range(5)


class _Cache:
    """The arrays last used, up to CACHE_BYTES."""

    def __init__(self) -> None:
        self.arrays: OrderedDict[tuple[object, ...], Floats] = OrderedDict()
        self.bytes = 0
        self.lock = threading.Lock()

    def clear(self) -> None:
        with self.lock:
            self.arrays.clear()
            self.bytes = 0

    def get(self, key: tuple[object, ...], make: Callable[[], Floats]) -> Floats:
        with self.lock:
            if key not in self.arrays:
                self.arrays[key] = made = make()
                made.flags.writeable = False
                self.bytes += made.nbytes
            self.arrays.move_to_end(key)
            array = self.arrays[key]
            while self.bytes > CACHE_BYTES:
                self.bytes -= self.arrays.popitem(last=False)[1].nbytes
            return array


CACHE = _Cache()


@dataclass(frozen=True)
class Draws:
    """Independent streams for one period of one block of `count` paths. The arrays are read-only."""

    seed: int
    block: int
    period: int
    count: int

    def normal(self, rows: int) -> Floats:
        if self.period == 0:
            # NumPy's slower ones, so that a seed keeps the one-period figures that it has always given.
            return self._stream(_NORMAL, rows, lambda rng: rng.standard_normal((rows, self.count)))
        return self._stream(_NORMAL, rows, lambda rng: draw_normal(rng, rows, self.count))

    def echoes(self, rows: int) -> Floats:
        """More normals, one for each of a path's earlier news."""
        return self._stream(_ECHO, rows, lambda rng: draw_normal(rng, rows, self.count))

    def uniform(self, rows: int) -> Floats:
        return self._stream(_UNIFORM, rows, lambda rng: rng.random((rows, self.count)))

    def gamma(self, shape: float) -> Floats:
        return self._stream(_GAMMA, shape, lambda rng: rng.standard_gamma(shape, self.count))

    def rows(self, count: int) -> np.ndarray:
        """Positions below `count`, with replacement."""
        return (count * self._stream(_ROW, 1, lambda rng: rng.random(self.count))).astype(np.intp)

    def _stream(self, stream: int, detail: float, draw: Callable[[np.random.Generator], Floats]) -> Floats:
        def make() -> Floats:
            seeds = np.random.SeedSequence(self.seed, spawn_key=(stream, self.block, self.period))
            return draw(np.random.Generator(np.random.SFC64(seeds)))

        return CACHE.get((self, stream, detail), make)


def path_blocks(paths: int, k: int) -> Iterator[slice]:
    """Blocks of paths that are small enough for each path to hold a k × k matrix."""
    length = 8 * (min(max(2**17 // (k * k), 33), 1023) | 1)
    return (slice(first, min(first + length, paths)) for first in range(0, paths, length))
