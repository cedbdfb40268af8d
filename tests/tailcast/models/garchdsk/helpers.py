"""GARCHDSK written plainly, one period at a time, from the formulas in the docs."""

import functools
import math

import numpy as np
from scipy import special

from tailcast.distributions import DISTRIBUTIONS
from tailcast.models.garchdsk.parameters import NAMES
from tailcast.models.registry import estimate, parse_spec
from tailcast.series.sample import Sample

MOVING_SKEW = dict(zip(NAMES, [0.3, 0.08, 0.88, 1.0, 0.25, 0.0, 8.0, 0.0, 0.0], strict=True))
ALL_MOVING = dict(zip(NAMES, [0.3, 0.08, 0.88, 0.6, 0.25, 0.4, 3.5, 0.04, 0.3], strict=True))


def spec(**fields):
    return parse_spec({"type": "garchdsk", **fields})


def fit(returns, **fields):
    return estimate(spec(**fields), Sample.of(returns))


class Plain:
    """`variance` is the mean square of the residuals at estimation."""

    def __init__(self, parameters, variance, shape_window=10, variance_window=1):
        self.p, self.windows = [parameters[name] for name in NAMES], (shape_window, variance_window)
        self.history = [(variance, 0.0, 3 * variance**2)] * max(self.windows)
        self.nu, self.r = self.p[3] / (1 - self.p[5]), (self.p[6] + 50 * self.p[7]) / (1 - self.p[8])
        self.square = variance * self.square_per_variance()
        self.update()

    def square_per_variance(self):
        return self.r**2 * (self.r - 1) / (self.r**2 + self.nu**2)

    def update(self):
        p, (shape, short) = self.p, self.windows
        second, third, fourth = (sum(column) / shape for column in zip(*self.history[-shape:], strict=True))
        s, k = (third / second**1.5, fourth / second**2) if second else (0.0, 0.0)
        below = 2 * k - 3 * s * s - 6
        local_r = 6 * (k - s * s - 1) / below if below else 50
        r = self.r = p[6] + p[7] * (local_r if 3 < local_r <= 50 else 50) + p[8] * self.r
        s = math.copysign(min(abs(s), 0.9 * 4 * math.sqrt(r - 1) / (r - 2)), s)
        local_nu = -r * (r - 2) * s / math.sqrt(16 * (r - 1) - s * s * (r - 2) ** 2)
        self.nu = p[3] + p[4] * local_nu + p[5] * self.nu
        variance = sum(row[0] for row in self.history[-short:]) / short
        self.square = p[0] + p[1] * variance * self.square_per_variance() + p[2] * self.square

    def see(self, e):
        self.history.append((e**2, e**3, e**4))
        self.update()

    @property
    def deviation(self):
        return math.sqrt(self.square / self.square_per_variance())

    def log_density(self, e):
        m, a = self.r / 2 + 1, math.sqrt(self.square)
        ratio = special.loggamma(m + 0.5j * self.nu).real - special.gammaln(m)
        constant, x = 2 * ratio - math.log(a) - special.betaln(m - 0.5, 0.5), e / a - self.nu / self.r
        return constant - m * math.log1p(x * x) - self.nu * math.atan(x)


@functools.cache
def simulated(size=1500, seed=1, all_moving=False):
    plain, rng = Plain(ALL_MOVING if all_moving else MOVING_SKEW, 1.0), np.random.default_rng(seed)
    law, e = DISTRIBUTIONS["pearson_iv"], []
    for p in rng.random(size):
        e.append(plain.deviation * law.quantile(np.array([[plain.nu, plain.r]]), np.array([[p]]))[0, 0])
        plain.see(e[-1])
    returns = 0.05 + np.array(e)
    returns.flags.writeable = False
    return returns
