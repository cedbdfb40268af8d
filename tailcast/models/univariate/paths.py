"""Simulated futures of one series."""

import numpy as np

from tailcast.estimation.blueprint import Blueprint
from tailcast.estimation.filtering import advance_paths
from tailcast.numerics.arrays import Floats, floats


class Paths:
    """`count` paths from one state: the level for data of unit variance, and the last returns, newest first."""

    def __init__(
        self, plan: Blueprint, theta: Floats, scale: float, level: float, lags: Floats, count: int
    ) -> None:
        self._plan, self._theta, self._scale = plan, theta, scale
        self._levels = np.full(count, level)
        self._lags = list(lags)

    def step(self, z: Floats) -> Floats:
        """The next period's returns for these standardised shocks."""
        plan, returns = self._plan, np.empty(self._levels.size)
        intercept = self._theta[0] if plan.first else 0.0
        advance_paths(plan.layout, self._theta, intercept, self._scale, self._levels, floats(z), returns)
        if self._lags:
            for weight, lag in zip(self._theta[1 : plan.first], self._lags, strict=True):
                returns += weight * lag
            self._lags = [returns.copy(), *self._lags[:-1]]
        return returns
