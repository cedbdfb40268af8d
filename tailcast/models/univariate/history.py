"""A model's parameters run over data."""

from typing import NamedTuple

import numpy as np

from tailcast.likelihood.coupled import run_coupled
from tailcast.likelihood.filtering import filter_returns
from tailcast.likelihood.kernel_layout import LEVEL, PRECISION
from tailcast.likelihood.mean import weighted_rows
from tailcast.likelihood.moving_average import fill_residuals
from tailcast.likelihood.structure import Structure
from tailcast.likelihood.terms import NO_TERMS
from tailcast.numerics.arrays import Floats, floats
from tailcast.volatility.long_memory import LongMemory
from tailcast.volatility.realized_garch import ERROR, RealizedGarch


class History(NamedTuple):
    """Each array has a column for every return, and one for the return after the last."""

    returns: Floats
    #: The regressors as `Terms.known_before` gives them.
    known: Floats | None
    #: In the returns' unit.
    mean: Floats
    volatility: Floats
    #: The level, then any other state of the volatility, for returns divided by the scale.
    states: Floats

    @property
    def standardised(self) -> Floats:
        return (self.returns - self.mean[:-1]) / self.volatility[:-1]


class Filter(NamedTuple):
    """All that is needed to run a model. `theta`, `start` and `floor` are for returns divided by `scale`."""

    structure: Structure
    theta: Floats
    scale: float
    #: The return that stands for those before the sample.
    presample: float
    #: The first level; for a long memory, the squared residual that stands for those before the sample.
    start: float
    #: The lowest level that regressors may bring.
    floor: float

    def history(self, returns: Floats, columns: Floats | None, count: int) -> History:
        """Of the first `count` returns. `columns` holds the regressors' values, if there are any."""
        structure, returns = self.structure, returns[:count]
        known = None if columns is None else structure.terms.known_before(columns[:, :count])
        if structure.terms == NO_TERMS and not structure.stepless:
            rows = self._one_step(
                floats(returns), structure.design(returns, self.presample, None), self.scale
            )
        else:
            rows = self._scaled(returns / self.scale, known)
            rows[:2] *= self.scale
        return History(returns, known, rows[0], rows[1], rows[2:])

    def _one_step(self, returns: Floats, design: Floats, scale: float) -> Floats:
        rows, work = np.empty((3, returns.size + 1)), self.structure.workspace(returns.size)
        filter_returns(self.structure.layout, self.theta, returns, design, scale, self.start, work, rows)
        return rows

    def _scaled(self, y: Floats, known: Floats | None) -> Floats:
        structure, theta, terms = self.structure, self.theta, self.structure.terms
        design = structure.design(y, self.presample / self.scale, known)
        if structure.coupled:
            mean, work = weighted_rows(theta, design[: structure.linear]), structure.workspace(y.size)
            drive = weighted_rows(theta[structure.own.stop :], structure.drivers(known, y.size))
            work[LEVEL, 0] = self.start
            run_coupled(
                structure.layout,
                theta,
                terms.ma_order,
                terms.premium,
                self.floor,
                structure.quadratic(theta),
                y,
                drive,
                mean,
                work,
            )
            return np.array([mean, 1.0 / work[PRECISION, : mean.size], work[LEVEL, : mean.size]])
        if terms.ma_order:
            fill_residuals(theta[: structure.first], terms.ma_order, y, design)
        if isinstance(structure.volatility, LongMemory):
            mean = weighted_rows(theta, design)
            states = structure.volatility.levels(theta[structure.own], (y - mean[:-1]) ** 2, self.start)
            return np.array([mean, np.sqrt(states[0]), *states])
        if isinstance(structure.volatility, RealizedGarch) and known is not None:
            mean = weighted_rows(theta, design)
            states = structure.volatility.run(theta[structure.own], y - mean[:-1], known[-1, 1:])[0][:ERROR]
            return np.array([mean, np.exp(0.5 * states[0]), *states])
        return self._one_step(y, design, 1.0)
