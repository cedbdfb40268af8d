"""Simulated futures of one series."""

from collections.abc import Callable

import numpy as np

from tailcast.likelihood.filtering import advance_paths
from tailcast.models.univariate.history import Filter, History
from tailcast.numerics.arrays import Floats, floats
from tailcast.volatility.long_memory import LongMemory
from tailcast.volatility.realized_garch import RealizedGarch


class Paths:
    """`count` paths from the state before row `origin`. They read nothing from that row on.

    Regressors are not drawn: each one's distance from its centre shrinks by its autocorrelation every period.
    """

    def __init__(self, model: Filter, history: History, origin: int, count: int) -> None:
        structure, theta, regressors = model.structure, model.theta, model.structure.terms.regressors
        self._model, self._advance, past = model, None, history.returns[:origin]
        self._lags = _newest_first(past, structure.lags.stop - 1, model.presample)
        long_memory = isinstance(structure.volatility, LongMemory)
        e = past - history.mean[:origin] if long_memory or structure.terms.ma_order else past[:0]
        self._residuals = _newest_first(e, structure.terms.ma_order, 0.0)
        self._known = (
            history.known[: len(regressors), origin] if regressors and history.known is not None else None
        )
        if isinstance(structure.volatility, LongMemory):
            squares, state = (e / model.scale) ** 2, history.states[:, origin]
            self._advance = structure.volatility.paths(
                theta[structure.own], squares, model.start, state, count
            )
        elif isinstance(structure.volatility, RealizedGarch):
            self._advance = structure.volatility.paths(theta[structure.own], history.states[:, origin], count)
        else:
            self._levels = np.full(count, history.states[0, origin])

    def step(self, z: Floats) -> Floats:
        """The next period's returns for these standardised shocks. Realized GARCH takes a second row, of normals."""
        model = self._model
        structure, theta, terms = model.structure, model.theta, model.structure.terms
        intercept = theta[0] if structure.first else 0.0
        if self._known is not None:
            intercept += (
                theta[structure.lags.stop : structure.linear] @ self._known[: len(terms.mean_regressors)]
            )
        premium = self._premium() if terms.premium else None
        if self._advance:
            returns = model.scale * (intercept + self._advance(z))
        else:
            returns = np.empty(self._levels.size)
            advance_paths(structure.layout, theta, intercept, model.scale, self._levels, floats(z), returns)
        if self._residuals:
            residuals = [returns - model.scale * intercept, *self._residuals[:-1]]
            _add(returns, theta[structure.ma], self._residuals)
            self._residuals = residuals
        if premium is not None:
            returns += premium
        if self._lags:
            _add(returns, theta[structure.lags], self._lags)
            self._lags = [returns.copy(), *self._lags[:-1]]
        if self._known is not None:
            self._known = self._known * [regressor.memory for regressor in terms.regressors]
            self._levels_take(self._known[len(terms.mean_regressors) :])
        return returns

    def _premium(self) -> Floats:
        structure, theta = self._model.structure, self._model.theta
        if structure.log_level:
            size = np.exp(0.5 * structure.terms.premium * self._levels)
        else:
            size = self._levels ** (structure.terms.premium / structure.power(theta))
        return self._model.scale * theta[structure.linear] * size

    def _levels_take(self, drivers: Floats) -> None:
        if drivers.size:
            structure = self._model.structure
            drive = self._model.theta[structure.own.stop : structure.last] @ drivers
            np.maximum(self._levels + drive, self._model.floor, out=self._levels)


def with_errors(
    draw: Callable[[np.random.Generator, int], Floats],
) -> Callable[[np.random.Generator, int], Floats]:
    """Adds the row of normals that Realized GARCH takes."""
    return lambda rng, count: np.array([draw(rng, count), rng.standard_normal(count)])


def _newest_first(past: Floats, count: int, before: float) -> list[Floats | float]:
    return [past[-lag] if lag <= past.size else before for lag in range(1, count + 1)]


def _add(returns: Floats, weights: Floats, lags: list[Floats | float]) -> None:
    for weight, lag in zip(weights, lags, strict=True):
        returns += weight * lag
