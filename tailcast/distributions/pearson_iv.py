"""The Pearson type IV distribution, as in Grigoletto and Lisi, (2) to (6).

f = (C/a) (1 + x²)^(−(r + 2)/2) exp(−ν atan x), where x = z/a − ν/r and a² = r²(r − 1)/(r² + ν²).
"""

import math

import numpy as np
from numba import types

from tailcast.distributions.base import DENSITY
from tailcast.distributions.integrated import Integrated
from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import F1, VOID, helper, kernel
from tailcast.numerics.parameter import Parameter
from tailcast.numerics.special import atan, complex_log_gamma, digamma
from tailcast.numerics.vector_math import log


@helper
def symmetric_constant(r: float) -> tuple[float, float]:
    """r ln 2 − ln π − ln Γ(r + 1), the part of ln C that is free of ν, and its derivative."""
    return r * math.log(2.0) - math.log(math.pi) - math.lgamma(r + 1.0), math.log(2.0) - digamma(r + 1.0)


@helper
def skewed_constant(nu: float, r: float) -> tuple[float, float, float]:
    """The rest of ln C, 2 ln |Γ(1 + r/2 + iν/2)|, and its derivatives in ν and r."""
    value, by_real, by_imaginary = complex_log_gamma(1.0 + 0.5 * r, 0.5 * nu)
    return 2.0 * value, by_imaginary, by_real


@helper
def pearson_terms(nu: float, r: float, x: float) -> tuple[float, float, float, float]:
    """−(r + 2)/2 ln(1 + x²) − ν atan x, and its derivatives in x, ν and r."""
    base = 1.0 + x * x
    half_log, angle = 0.5 * log(base), atan(x)
    return -(r + 2.0) * half_log - nu * angle, -((r + 2.0) * x + nu) / base, -angle, -half_log


@kernel(DENSITY)
def _density(theta: Floats, z: Floats, log_f: Floats, d_z: Floats, d_theta: Floats) -> float:
    nu, r = theta[0], theta[1]
    tilt = nu / r
    inverse_a = math.sqrt((1.0 + tilt * tilt) / (r - 1.0))
    rate_by_nu = tilt / (r * (1.0 + tilt * tilt))
    rate_by_r = -tilt * rate_by_nu - 0.5 / (r - 1.0)
    symmetric, symmetric_by_r = symmetric_constant(r)
    skewed, constant_by_nu, skewed_by_r = skewed_constant(nu, r)
    constant, constant_by_r = symmetric + skewed + math.log(inverse_a), symmetric_by_r + skewed_by_r
    for i in range(z.size):
        scaled = z[i] * inverse_a
        value, d_x, by_nu, by_r = pearson_terms(nu, r, scaled - tilt)
        by_rate = 1.0 + d_x * scaled
        log_f[i], d_z[i] = constant + value, d_x * inverse_a
        d_theta[0, i] = constant_by_nu + by_nu + by_rate * rate_by_nu - d_x / r
        d_theta[1, i] = constant_by_r + by_r + by_rate * rate_by_r + d_x * tilt / r
    return (tilt - nu / (r + 2.0)) / inverse_a


@helper
def _tangent(tilt: float, r: float, angle: float) -> tuple[float, float]:
    """Where the tangent to h at this angle reaches 0, and the reciprocal of its slope."""
    sine, cosine = math.sin(angle), math.cos(angle)
    base = cosine + tilt * sine
    run = -base / ((1.0 + tilt * tilt) * sine)
    return angle - (math.log(base) - tilt * angle) * run, run / r


@kernel(VOID(F1, F1, types.npy_rng, F1))
def draw_pearson(nu: Floats, r: Floats, rng: np.random.Generator, draws: Floats) -> None:
    """Standardised draws, with one ν and r for all or one for each.

    With k = ν/r, δ = atan x + atan k has the concave log-density h = r ln(cos δ + k sin δ) − νδ, whose
    greatest value is h(0) = 0. Rejection under 0 and a tangent on each side keeps most proposals.
    """
    tilt = power = left = right = left_run = right_run = scale = 0.0
    for i in range(draws.size):
        if i < nu.size:
            tilt, power = nu[i] / r[i], r[i]
            scale = math.sqrt((power - 1.0) * (1.0 + tilt * tilt))
            angle = min(math.sqrt(2.0 / power), 0.7) / math.sqrt(1.0 + tilt * tilt)
            left, left_run = _tangent(tilt, power, -angle)
            right, right_run = _tangent(tilt, power, angle)
        draws[i] = math.nan
        while left < right:  # False only for parameters that are not numbers.
            delta, roof = left - left_run + rng.random() * (right - right_run - left + left_run), 0.0
            if delta < left or delta > right:
                roof = math.log(1.0 - rng.random())
                delta = left + roof * left_run if delta < left else right + roof * right_run
            sine = math.sin(delta)
            base = math.cos(delta) + tilt * sine
            height = roof + math.log(1.0 - rng.random())
            if abs(delta) < math.pi and base > 0.0 and height < power * (math.log(base) - tilt * delta):
                draws[i] = scale * sine / base
                break


class PearsonIV(Integrated):
    name = "pearson_iv"
    description = "Pearson type IV: a Student's t tilted smoothly to one side."
    parameters = (
        Parameter("nu", "Skewness: above 0 the left tail is the longer.", -100.0, 100.0, 0.0),
        Parameter("r", "Degrees of freedom less 1.", 1.1, 499.0, 7.0, reciprocal=True),
    )
    density = _density

    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        draws = np.empty(size)
        draw_pearson(np.array(theta[:1]), np.array(theta[1:]), rng, draws)
        return draws
