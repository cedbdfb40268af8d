"""Special functions for use inside kernels, where SciPy's cannot be called."""

import math

from tailcast.numerics.compiled import exact_helper

LOG_SQRT_2PI = 0.5 * math.log(2.0 * math.pi)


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
    """ln Γ(x + ½) − ln Γ(x) and its derivative, for x > 0, without the cancellation of large x (DLMF 5.11.8)."""
    product, shift = 1.0, 0.0
    while 0.0 < x < 16.0:
        product *= x / (x + 0.5)
        shift += 0.5 / (x * (x + 0.5))
        x += 1.0
    w = 1.0 / (x * x)
    value = (1 / 8 - w * (1 / 192 - w * (1 / 640 - w * (17 / 14336 - w * (31 / 18432))))) / x
    slope = w * (1 / 8 - w * (3 / 192 - w * (5 / 640 - w * (119 / 14336 - w * (279 / 18432)))))
    return math.log(math.sqrt(x) * product) - value, 0.5 / x + slope + shift
