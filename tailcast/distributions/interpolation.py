"""For kernels whose density holds a costly function of one variable: work it out at 32 points, not at all n.

A kernel calls `exact_points`, fills one column of `values` for each, and calls `spread`. It must choose an
interval on which the function is analytic well into the complex plane, so that the Chebyshev series converges
to rounding error. Arguments outside the interval, and all those of a short call, are worked out exactly.
"""

import numpy as np
from numpy.polynomial import chebyshev

from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import helper

_NODES = 32
_POINTS = chebyshev.chebpts1(_NODES)
_TO_SERIES = floats(np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1)))


@helper
def exact_points(arguments: Floats, low: float, high: float) -> Floats:
    """The interval's nodes, then the arguments outside it."""
    if arguments.size <= _NODES:
        return arguments
    points = np.empty(_NODES + arguments.size)
    for k in range(_NODES):
        points[k] = low + 0.5 * (high - low) * (1.0 + _POINTS[k])
    count = _NODES
    for argument in arguments:
        if not low <= argument <= high:
            points[count] = argument
            count += 1
    return points[:count]


@helper
def spread(values: Floats, arguments: Floats, low: float, high: float) -> Floats:
    """Each row of `values`, which belong to `exact_points`, at the arguments."""
    size = arguments.size
    if size <= _NODES:
        return values
    result, before, series = np.zeros((values.shape[0], size)), np.empty(size), np.empty(_NODES)
    slope, offset = 4.0 / (high - low), 2.0 * (high + low) / (high - low)
    for row in range(values.shape[0]):
        degree, largest = 1, 1.0
        for k in range(_NODES):
            total = 0.0
            for j in range(_NODES):
                total += _TO_SERIES[k, j] * values[row, j]
            series[k], largest = total, max(largest, abs(total))
            if abs(total) > 4e-15 * largest:
                degree = k | 1
        for i in range(size):
            before[i] = 0.0
        # Clenshaw's recurrence, two terms to a pass over the arguments.
        for k in range(degree, 0, -2):
            odd, even, last = series[k], series[k - 1], 0.5 if k == 1 else 1.0
            for i in range(size):
                twice, value = slope * arguments[i] - offset, result[row, i]
                before[i] = following = odd + twice * value - before[i]
                result[row, i] = even + last * twice * following - value
    if values.shape[1] > _NODES:
        column = _NODES
        for i in range(size):
            if not low <= arguments[i] <= high:
                for row in range(values.shape[0]):
                    result[row, i] = values[row, column]
                column += 1
    return result
