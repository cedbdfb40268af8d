"""A portfolio's one-period law in closed form, with its Euler contributions."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tailcast.models.multivariate.laws.base import Projection
from tailcast.numerics.arrays import Floats
from tailcast.predictive.location_scale import LocationScale

#: The columns' returns (dates, columns) -> their log-density on each date, if there is one.
JointDensity = Callable[[Floats], Floats | None]


class Exact(LocationScale):
    """mean + volatility × a standardised law. `mean_shares`, (k, dates), add up to the mean."""

    def __init__(self, mean_shares: Floats, parts: Sequence[Projection], joint: JointDensity) -> None:
        shapes = [part.shape_shares for part in parts if part.shape_shares is not None]
        self._projection = projection = replace(
            parts[0],
            theta=np.vstack([part.theta for part in parts]),
            volatility_shares=np.hstack([part.volatility_shares for part in parts]),
            shape_shares=np.hstack(shapes) if shapes else None,
        )
        self._mean_shares, self._joint = mean_shares, joint
        volatility = projection.volatility_shares.sum(axis=0)
        super().__init__(mean_shares.sum(axis=0), volatility, projection.distribution, projection.theta)

    def joint_log_density(self, returns: Floats) -> Floats | None:
        return self._joint(returns)

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats]:
        """wᵢ ∂/∂wᵢ of mean + volatility × z(shape), for z the standardised quantile or tail mean."""
        projection, p = self._projection, np.broadcast_to(p, (len(self), np.shape(p)[-1]))
        theta, law = projection.theta, projection.distribution

        def shares(measure: Callable[[Floats, Floats, bool], Floats]) -> Floats:
            z = measure(theta, p, upper)[:, :, None]
            total = self._mean_shares.T[:, None] + z * projection.volatility_shares.T[:, None]
            if projection.shape_shares is None:
                return total
            step = np.zeros(theta.shape)
            step[:, 0] = 1e-4 * (1.0 + np.abs(theta[:, 0]))
            slope = (measure(theta + step, p, upper) - measure(theta - step, p, upper)) / (2.0 * step[:, :1])
            return total + (self.volatility[:, None] * slope)[:, :, None] * projection.shape_shares.T[:, None]

        return shares(law.quantile), shares(law.tail_mean)
