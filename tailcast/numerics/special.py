"""Special functions for use inside kernels, where SciPy's cannot be called."""

import math

from tailcast.numerics.compiled import exact_helper
from tailcast.numerics.vector_math import exp, log

LOG_SQRT_2PI = 0.5 * math.log(2.0 * math.pi)
_TAN_EIGHTH = math.tan(math.pi / 8.0)


@exact_helper
def digamma(x: float) -> float:
    """ψ(x) for x > 0: ψ(x) = ψ(x + 1) − 1/x up to 12, then the asymptotic series (DLMF 5.11.2)."""
    shift = 0.0
    while 0.0 < x < 12.0:
        shift += 1.0 / x
        x += 1.0
    w = 1.0 / (x * x)
    series = 1 / 12 - w * (1 / 120 - w * (1 / 252 - w * (1 / 240 - w * (1 / 132 - w * (691 / 32760)))))
    return math.log(x) - 0.5 / x - w * series - shift


@exact_helper
def log_gamma_ratio(x: float) -> tuple[float, float]:
    """ln Γ(x + ½) − ln Γ(x) and its derivative, without the cancellation of large x (DLMF 5.11.8)."""
    product, shift = 1.0, 0.0
    while 0.0 < x < 16.0:
        product *= x / (x + 0.5)
        shift += 0.5 / (x * (x + 0.5))
        x += 1.0
    w = 1.0 / (x * x)
    value = (1 / 8 - w * (1 / 192 - w * (1 / 640 - w * (17 / 14336 - w * (31 / 18432))))) / x
    slope = w * (1 / 8 - w * (3 / 192 - w * (5 / 640 - w * (119 / 14336 - w * (279 / 18432)))))
    return math.log(math.sqrt(x) * product) - value, 0.5 / x + slope + shift


@exact_helper
def stirling_remainder(x: float) -> float:
    """ln Γ(x) − (x − ½) ln x + x − ln √(2π), without the cancellation of large x (DLMF 5.11.1)."""
    if x < 16.0:
        return math.lgamma(x) - (x - 0.5) * math.log(x) + x - LOG_SQRT_2PI
    w = 1.0 / (x * x)
    return (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / x


@exact_helper
def asinh(x: float) -> float:
    """Without branches, for |x| < 1e150, to an absolute 3e-16 near 0."""
    return math.copysign(log(abs(x) + math.sqrt(1.0 + x * x)), x)


@exact_helper
def atan(x: float) -> float:
    """Without branches: turn by 0, π/4 or π/2 to within π/8, then Gregory's series."""
    size = abs(x)
    steep, middling = size > 1.0 / _TAN_EIGHTH, size > _TAN_EIGHTH
    above = -1.0 if steep else size - 1.0 if middling else size
    below = size if steep else size + 1.0 if middling else 1.0
    turn = 0.5 * math.pi if steep else 0.25 * math.pi if middling else 0.0
    t = above / below
    w = t * t
    w2 = w * w
    even = 1 / 21 + w2 * (1 / 25 + w2 * (1 / 29 + w2 * (1 / 33 + w2 * (1 / 37))))
    even = 1.0 + w2 * (1 / 5 + w2 * (1 / 9 + w2 * (1 / 13 + w2 * (1 / 17 + w2 * even))))
    odd = 1 / 23 + w2 * (1 / 27 + w2 * (1 / 31 + w2 * (1 / 35 + w2 * (1 / 39))))
    odd = 1 / 3 + w2 * (1 / 7 + w2 * (1 / 11 + w2 * (1 / 15 + w2 * (1 / 19 + w2 * odd))))
    return math.copysign(turn + t * (even - w * odd), x)


@exact_helper
def expm1(x: float) -> float:
    """exp x − 1 without branches, to a relative 4e-15."""
    series = x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))))
    return series if abs(x) < 0.03 else exp(x) - 1.0


@exact_helper
def complex_log_gamma(x: float, y: float) -> tuple[float, float, float]:
    """ln |Γ(x + iy)| and its derivatives in x and y, for x ≥ 1, without branches.

    Stirling's series (DLMF 5.11.1) at w = x + 8 + iy, then eight steps down by Γ(w + 1) = wΓ(w).
    """
    product, product_by_x, product_by_y = 1.0, 0.0, 0.0
    for _ in range(8):
        factor = x * x + y * y
        product_by_x = product_by_x * factor + product * x
        product_by_y = product_by_y * factor + product * y
        product *= factor
        x += 1.0
    square = x * x + y * y
    log_size, angle = 0.5 * log(square), atan(y / x)
    inverse = complex(x / square, -y / square)
    v = inverse * inverse
    series = 1 / 12 - v * (1 / 360 - v * (1 / 1260 - v * (1 / 1680 - v * (1 / 1188 - v * (691 / 360360)))))
    slope = 1 / 12 - v * (1 / 120 - v * (1 / 252 - v * (1 / 240 - v * (1 / 132 - v * (691 / 32760)))))
    correction = 0.5 * inverse + v * slope
    value = (x - 0.5) * log_size - y * angle - x + LOG_SQRT_2PI + (inverse * series).real - 0.5 * log(product)
    by_x = log_size - correction.real - product_by_x / product
    return value, by_x, correction.imag - angle - product_by_y / product


@exact_helper
def log_normal_cdf(w: float) -> tuple[float, float]:
    """ln Φ(w) and its derivative. Where erfc underflows, by the series of Mills's ratio (DLMF 7.12.1)."""
    if w > -30.0:
        cdf = 0.5 * math.erfc(-w * math.sqrt(0.5))
        return math.log(cdf), math.exp(-0.5 * w * w - LOG_SQRT_2PI) / cdf
    v = 1.0 / (w * w)
    slope = -w / (1.0 - v * (1.0 - v * (3.0 - v * (15.0 - v * (105.0 - v * (945.0 - v * 10395.0))))))
    return -0.5 * w * w - LOG_SQRT_2PI - math.log(slope), slope


@exact_helper
def log_beta_fraction(a: float, b: float, x: float, in_a: float) -> tuple[float, float]:
    """ln F and its derivative in a (`in_a` 1) or b (0), where Iₓ(a, b) = xᵃ(1 − x)ᵇ/(a B(a, b) F).

    The continued fraction of DLMF 8.17.22 by Lentz's method, for x < (a + 1)/(a + b + 2).
    """
    term = -(a + b) * x / (a + 1.0)
    upper, lower = 1.0 + term, 1.0
    # Each `rate` is the derivative of a logarithm.
    upper_rate, lower_rate = term * (1.0 / (a + b) - in_a / (a + 1.0)) / upper, 0.0
    value, rate = upper, upper_rate
    for step in range(2, 2000):
        m, first, second = step >> 1, a + step - 1.0, a + step
        inverse = 1.0 / (first * second)
        if step & 1:
            top, top_slope = -(a + m) * (a + b + m), -(a + m) - in_a * (a + b + m)
        else:
            top, top_slope = m * (b - m), m * (1.0 - in_a)
        term = top * x * inverse
        slope = (top_slope * x - in_a * term * (first + second)) * inverse
        next_upper, next_lower = upper + term, lower + term
        upper_rate = (slope - term * upper_rate) / next_upper
        lower_rate = (slope - term * lower_rate) / next_lower
        upper, lower = next_upper / upper, next_lower / lower
        value *= upper / lower
        rate += upper_rate - lower_rate
        if step & 1 and abs(upper - lower) + abs(upper_rate - lower_rate) < 2e-15 * abs(lower):
            break
    return math.log(value), rate
