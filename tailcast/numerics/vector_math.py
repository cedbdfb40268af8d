"""ln, exp, sin and cos without branches or library calls, so that loops over them run four lanes at a time.

In a loop whose steps depend on each other, `math.log` and `math.exp` are quicker.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from tailcast.numerics.compiled import exact_helper

_SQRT_HALF_BITS = np.uint64(0x3FE6A09E667F3BCD)
_ONE_BITS = np.uint64(0x3FF0000000000000)
_TWO_TO_52_BITS = np.uint64(0x4330000000000000)
_MANTISSA = np.uint64(0x000FFFFFFFFFFFFF)
_MANTISSA_WIDTH = np.uint64(52)
_EXPONENT_OFFSET = 2.0**52 + 1023.0
_LN2 = math.log(2.0)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_SMALLEST_NORMAL = 2.2250738585072014e-308
SMALL = 0.35


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


@intrinsic
def _bits(typing_context: Any, value: Any = None) -> Any:
    return types.uint64(types.float64), _reinterpret


@intrinsic
def _float(typing_context: Any, bits: Any = None) -> Any:
    return types.float64(types.uint64), _reinterpret


@exact_helper
def log(x: float) -> float:
    """ln x = k ln 2 + 2 atanh((m − 1)/(m + 1)), for x = m 2^k with m in [√½, √2). Subnormals count as 0."""
    shifted = _bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    k = _float((shifted >> _MANTISSA_WIDTH) | _TWO_TO_52_BITS) - _EXPONENT_OFFSET
    m = _float((shifted & _MANTISSA) + _SQRT_HALF_BITS)
    s = (m - 1.0) / (m + 1.0)
    w = s * s
    w2 = w * w
    odd = 2 / 3 + w2 * (2 / 7 + w2 * (2 / 11 + w2 * (2 / 15 + w2 * (2 / 19))))
    even = 2 / 5 + w2 * (2 / 9 + w2 * (2 / 13 + w2 * (2 / 17)))
    result = k * _LN2 + s * (2.0 + w * (odd + w * even))
    result = result if x < math.inf else x
    result = -math.inf if x < _SMALLEST_NORMAL else result
    return math.nan if x < 0.0 else result


@exact_helper
def exp_of_small(r: float) -> float:
    """exp r for |r| ≤ SMALL: twelve Taylor terms, paired by Estrin's scheme so that few wait for another."""
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800)) + r4 * (1 / 479001600)
    return (low + r4 * middle) + (r4 * r4) * high


@exact_helper
def exp(x: float) -> float:
    """exp x = 2^k exp r, for x = k ln 2 + r with |r| ≤ ln √2. 0 below −708, infinite above 709."""
    k = np.floor(x * (1.0 / _LN2) + 0.5)
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    result = exp_of_small(r) * _float(_bits(k + _EXPONENT_OFFSET) << _MANTISSA_WIDTH)
    result = 0.0 if x < -708.0 else result
    return math.inf if x > 709.0 else result


@exact_helper
def sine_and_cosine(angle: float) -> tuple[float, float]:
    """For |angle| ≤ π: Taylor's series of a quarter of it, which is then doubled twice."""
    x = 0.25 * angle
    w = x * x
    high = 1 / 362880 + w * (-1 / 39916800 + w * (1 / 6227020800 + w * (-1 / 1307674368000)))
    sine = x * (1.0 + w * (-1 / 6 + w * (1 / 120 + w * (-1 / 5040 + w * high))))
    high = 1 / 40320 + w * (-1 / 3628800 + w * (1 / 479001600 + w * (-1 / 87178291200)))
    cosine = 1.0 + w * (-1 / 2 + w * (1 / 24 + w * (-1 / 720 + w * high)))
    sine, cosine = 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
    return 2.0 * sine * cosine, 1.0 - 2.0 * sine * sine
