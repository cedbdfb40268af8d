"""The integral over a gamma-like mixing variable that lies behind the noncentral and hyperbolic t laws."""

import math

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import helper
from tailcast.numerics.vector_math import exp

_MOST_NODES = 256
_NEGLIGIBLE = -31.0


@helper
def mixture_scratch() -> Floats:
    return np.empty((4, _MOST_NODES))


@helper
def mixture_integral(
    order: float, spread: float, square: float, step: float, scratch: Floats
) -> tuple[float, float, float, float]:
    """ln ∫w and the means under w of d, u and b, for w(d) = exp(order·(d − u) − spread·b − square·u²).

    d is the logarithm of the mixing variable over its peak, u = exp d − 1 and b = 2 cosh d − 2. The trapezoid
    rule, which converges geometrically here, walks out each way from the peak until w is negligible.
    """
    count = 0
    for side in range(2):
        stride = step if side else -step
        rise, fall = math.expm1(stride), math.expm1(-stride)
        d, up, down = side * stride, side * rise, side * fall
        while count < _MOST_NODES:
            height = order * (d - up) + (spread * down - square * up) * up
            if not height > _NEGLIGIBLE:
                break
            scratch[0, count], scratch[1, count] = height, d
            scratch[2, count], scratch[3, count] = up, -up * down
            d, up, down = d + stride, up * (1.0 + rise) + rise, down * (1.0 + fall) + fall
            count += 1
    total = of_d = of_u = of_b = 0.0
    for k in range(count):
        weight = exp(scratch[0, k])
        total += weight
        of_d += weight * scratch[1, k]
        of_u += weight * scratch[2, k]
        of_b += weight * scratch[3, k]
    return math.log(total * step), of_d / total, of_u / total, of_b / total
