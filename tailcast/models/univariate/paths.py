"""Simulated futures of one series."""

import numpy as np

from tailcast.likelihood.filtering import advance_paths
from tailcast.likelihood.structure import Structure
from tailcast.numerics.arrays import Floats, floats


class Paths:
    """`count` paths from one state: the level for data of unit variance, and the last returns, newest first."""

    def __init__(
        self, structure: Structure, theta: Floats, scale: float, level: float, lags: Floats, count: int
    ) -> None:
        self._structure, self._theta, self._scale = structure, theta, scale
        self._levels = np.full(count, level)
        self._lags = list(lags)

    def step(self, z: Floats) -> Floats:
        """The next period's returns for these standardised shocks."""
        structure, returns = self._structure, np.empty(self._levels.size)
        intercept = self._theta[0] if structure.first else 0.0
        advance_paths(structure.layout, self._theta, intercept, self._scale, self._levels, floats(z), returns)
        if self._lags:
            for weight, lag in zip(self._theta[1 : structure.first], self._lags, strict=True):
                returns += weight * lag
            self._lags = [returns.copy(), *self._lags[:-1]]
        return returns
