"""Returns of the form mean + volatility × z."""

from collections.abc import Callable, Sequence

import numpy as np

from tailcast.distributions.base import Distribution
from tailcast.numerics.arrays import Floats
from tailcast.predictive.base import Predictive
from tailcast.specs.base import Notice


class LocationScale(Predictive):
    """z follows a standardised distribution, with one row of `theta` for each date."""

    method = "analytic"

    def __init__(self, mean: Floats, volatility: Floats, distribution: Distribution, theta: Floats) -> None:
        self.mean, self.volatility, self.distribution, self.theta = mean, volatility, distribution, theta

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        return self._in_returns(self.distribution.quantile, p, upper)

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        return self._in_returns(self.distribution.tail_mean, p, upper)

    def cdf(self, x: Floats) -> Floats:
        return self.distribution.cdf(self.theta, self._standardised(x))

    def log_density(self, x: Floats) -> Floats:
        standard = self.distribution.log_density(self.theta, self._standardised(x))
        return standard - np.log(self.volatility)[:, None]

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        z = np.array([self.distribution.sample(theta.copy(), rng, size) for theta in self.theta])
        z *= self.volatility[:, None]
        z += self.mean[:, None]
        return z

    @classmethod
    def merge(cls, laws: Sequence[Predictive]) -> Sequence[Predictive]:
        # A subclass holds more than this would keep.
        plain = [law for law in laws if type(law) is LocationScale and law.skewness is None]
        if len(plain) < len(laws) or any(law.distribution is not plain[0].distribution for law in plain):
            return laws
        mean, volatility, theta = (
            np.concatenate([getattr(law, name) for law in plain]) for name in ("mean", "volatility", "theta")
        )
        return [LocationScale(mean, volatility, plain[0].distribution, theta)]

    def _standardised(self, x: Floats) -> Floats:
        return (x - self.mean[:, None]) / self.volatility[:, None]

    def _in_returns(
        self, standard: Callable[[Floats, Floats, bool], Floats], p: Floats, upper: bool
    ) -> Floats:
        if p.ndim == 2:
            z = standard(self.theta, p, upper)
        else:
            # Dates that share their parameters share the answer.
            changed = np.append(True, (self.theta[1:] != self.theta[:-1]).any(axis=1))
            distinct = self.theta[changed]
            z = standard(distinct, np.tile(p, (len(distinct), 1)), upper)[np.cumsum(changed) - 1]
        return self.mean[:, None] + self.volatility[:, None] * z


class Rescaled(Predictive):
    """z follows one law for all dates that need not be standardised, such as that of the residuals."""

    def __init__(self, location: Floats, scale: Floats, shocks: Predictive) -> None:
        self._location, self._scale, self._shocks = location[:, None], scale[:, None], shocks
        self.method = shocks.method
        self.mean, self.volatility = location + scale * shocks.mean, scale * shocks.volatility

    @classmethod
    def like(cls, last: Predictive, mean: Floats, volatility: Floats) -> "Rescaled":
        """The last date's law, moved to each date's mean and volatility. Those need only be roughly its own."""
        scale = volatility / volatility[-1] if volatility[-1] > 0 else np.ones(volatility.size)
        return cls(mean - scale * mean[-1], scale, last)

    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        return self._location + self._scale * self._shocks.quantile(p.ravel(), upper).reshape(p.shape)

    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        return self._location + self._scale * self._shocks.tail_mean(p.ravel(), upper).reshape(p.shape)

    def cdf(self, x: Floats) -> Floats:
        return self._shocks.cdf(((x - self._location) / self._scale).reshape(1, -1)).reshape(x.shape)

    def warnings(self, p: float) -> list[Notice]:
        return self._shocks.warnings(p)
