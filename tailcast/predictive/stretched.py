"""A law times a positive factor for each date."""

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.predictive.base import Predictive
from tailcast.specs.base import Notice


class Stretched(Predictive):
    def __init__(self, law: Predictive, factors: Floats) -> None:
        self._law, self._factors, self.method = law, factors[:, None], law.method
        self.mean, self.volatility = factors * law.mean, factors * law.volatility

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        return self._factors * self._law.quantile(p, upper)

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        return self._factors * self._law.tail_mean(p, upper)

    def cdf(self, x: Floats) -> Floats:
        return self._law.cdf(x / self._factors)

    def log_density(self, x: Floats) -> Floats | None:
        density = self._law.log_density(x / self._factors)
        return None if density is None else density - np.log(self._factors)

    def warnings(self, p: float) -> list[Notice]:
        return self._law.warnings(p)
