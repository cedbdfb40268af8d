"""Exact draws from a two-piece Student's t at about one uniform each, by Marsaglia and Tsang's ziggurat.

Boxes of equal area are stacked over g(x) = (1 + x²)^(−(ν + 1)/2), for x ≥ 0. Nearly every point of a box
lies under the box above, and is kept with no further work.
"""

import functools
import math

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, F2, INT, F, kernel

_BASE_HEIGHT = 2e-4
# Their number grows with ν, to under 1,450 in the normal limit.
_MOST_BOXES = 1500


@kernel(INT(F, F1, F1))
def _stack(nu: float, widths: Floats, heights: Floats) -> int:
    """Writes each box's width and the height of its floor, then 0 and the last roof. Returns the count.

    The lowest box also stands for the area under x g(x)/x₁ beyond x₁, the width of the next.
    """
    power = -2.0 / (nu + 1.0)
    edge = math.sqrt(math.expm1(power * math.log(_BASE_HEIGHT)))
    widths[0], heights[0], heights[1] = edge + (1.0 + edge * edge) / ((nu - 1.0) * edge), 0.0, _BASE_HEIGHT
    count = 1
    while heights[count] < 1.0:
        widths[count] = math.sqrt(math.expm1(power * math.log(heights[count])))
        heights[count + 1] = heights[count] + widths[0] * _BASE_HEIGHT / widths[count]
        count += 1
    widths[count] = 0.0
    return count


@functools.lru_cache(maxsize=128)
def _boxes(nu: float) -> tuple[int, Floats, Floats]:
    widths, heights = np.empty((2, _MOST_BOXES))
    return _stack(nu, widths, heights), widths, heights


@kernel(INT(F, F, F, F2, F1, F1, F1, F1))
def _fill(
    nu: float,
    left: float,
    shift: float,
    sides: Floats,
    widths: Floats,
    heights: Floats,
    spare: Floats,
    draws: Floats,
) -> int:
    """Turns the uniforms in `draws` into draws, and returns how many it did before `spare` ran out.

    One uniform picks the side, the box and the place in it. `sides` is a table because a branch would be
    mispredicted every other time.
    """
    used = 0
    for i in range(draws.size):
        past = draws[i] - left
        side = np.uint64(past >= 0.0)
        place = past * sides[0, side]
        while True:
            box = np.uint32(np.int64(place))
            x = (place - np.trunc(place)) * widths[box]
            if x < widths[box + np.uint32(1)]:
                break
            if used + 3 > spare.size:
                draws[i] = left + place / sides[0, side]
                return i
            first, second, place = spare[used], spare[used + 1], spare[used + 2] * sides[0, 1] * (1.0 - left)
            used += 3
            if box == 0:
                edge = widths[1]
                x = math.sqrt(math.expm1(math.log1p(edge * edge) - 2.0 * math.log1p(-first) / (nu - 1.0)))
                if second * x < edge:
                    break
            elif heights[box] + first * (heights[box + 1] - heights[box]) < (1.0 + x * x) ** (
                -0.5 * (nu + 1.0)
            ):
                break
        draws[i] = x * sides[1, side] - shift
    return draws.size


def draw_student(nu: float, xi: float, m: float, s: float, rng: np.random.Generator, size: int) -> Floats:
    """Draws of (X − m)/s, where X is the t of unit variance with its halves scaled by 1/ξ and ξ."""
    boxes, widths, heights = _boxes(nu)
    left, count, scale = 1.0 / (1.0 + xi * xi), boxes * (1.0 - 1e-13), math.sqrt(nu - 2.0) / s
    sides = np.array([[-count / left, count / (1.0 - left)], [-scale / xi, scale * xi]])
    draws, done = rng.random(size), 0
    while done < size:
        spare = rng.random(min(24 + (size - done) // 24, 3000))
        done += _fill(nu, left, m / s, sides, widths, heights, spare, draws[done:])
    return draws
