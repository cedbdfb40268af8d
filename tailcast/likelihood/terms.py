"""What a one-series model may have beyond an autoregression and a volatility, and the regressors' standard form."""

from typing import NamedTuple

import numpy as np

from tailcast.numerics.arrays import ROUNDER, Floats
from tailcast.numerics.parameter import Parameter


class Regressor(NamedTuple):
    """A column whose value in one row explains the next row's return. The search sees it standardised."""

    column: str
    centre: float = 0.0
    spread: float = 1.0
    #: Its autocorrelation. In a gap, and beyond the last row, its distance from the centre shrinks by this a row.
    memory: float = 0.0

    @classmethod
    def of(cls, column: str, values: Floats) -> "Regressor":
        """From the values that explain a return of the sample: all but the last."""
        rows = np.flatnonzero(~np.isnan(values[:-1]))
        if rows.size < 2:
            return cls(column, spread=0.0)
        centre = float(values[rows].mean())
        gaps = values[rows] - centre
        squares = float(gaps @ gaps)
        memory = float(gaps[1:] @ gaps[:-1]) / (squares or 1.0)
        if rows.size < values.size - 1 and (step := float(np.median(np.diff(rows)))) > 1:
            memory = max(memory, 0.0) ** (1.0 / step)
        return cls(column, centre, (squares / gaps.size) ** 0.5, memory)

    def standardised(self, values: Floats) -> Floats:
        """With no gaps. Before its first value it is at its centre."""
        known = ((values - self.centre) / self.spread + ROUNDER) - ROUNDER
        if not (missing := np.isnan(known)).any():
            return known
        rows = np.arange(known.size)
        last = np.maximum.accumulate(np.where(missing, 0, rows))
        return np.nan_to_num(known[last]) * self.memory ** (rows - last)


class Terms(NamedTuple):
    ma_order: int = 0
    #: The power of σ that the mean holds, or 0.
    premium: int = 0
    mean_regressors: tuple[Regressor, ...] = ()
    variance_regressors: tuple[Regressor, ...] = ()
    #: The sample mean of the log realized variance, if the volatility takes one.
    measure_centre: float | None = None

    @property
    def regressors(self) -> tuple[Regressor, ...]:
        return self.mean_regressors + self.variance_regressors

    def known_before(self, columns: Floats) -> Floats:
        """(regressors, n + 1) from (regressors, n): column t holds the standardised row t − 1, and the first 0.

        A further row holds a log realized variance, which is centred and keeps its gaps.
        """
        known = np.zeros((len(columns), columns.shape[1] + 1))
        for row, values, regressor in zip(known, columns, self.regressors, strict=False):
            row[1:] = regressor.standardised(values)
        if self.measure_centre is not None:
            known[-1, 1:] = ((columns[-1] - self.measure_centre) + ROUNDER) - ROUNDER
        return known


NO_TERMS = Terms()


def regressor_parameters(regressors: tuple[Regressor, ...], kind: str = "regressor") -> tuple[Parameter, ...]:
    description = "Weight of this column's value in the row before."
    return tuple(
        Parameter(f"{kind}.{each.column}", description, -1e9, 1e9, 0.0, has_unit=True) for each in regressors
    )


def regressor_coordinates(regressors: tuple[Regressor, ...]) -> tuple[Parameter, ...]:
    description = "Weight of the standardised column."
    return tuple(
        Parameter(f"standardised.{each.column}", description, -20.0, 20.0, 0.0) for each in regressors
    )
