"""What drives the recursion: each row's movement, as a multiple of the usual one in the estimation window."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailcast.models.two_speed.recursion import Weights
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample

#: By the measure of movement, the best first. None is the return alone.
WEIGHTS: dict[str | None, Weights] = {
    "realized_variance": Weights(0.1, 0.8, 0.6, 0.97, 0.9, 0.15, 0.4),
    "range": Weights(0.2, 0.7, 0.65, 0.97, 1.0, 0.2, 0.15),
    None: Weights(0.25, 0.5, 0.8, 0.975, 0.0, 0.6, 0.0),
}
#: An implied volatility's share of σ. It holds a long-run level of its own, so less of the window's is needed.
IMPLIED_SHARE, LONG_RUN_BESIDE_IMPLIED = 0.3, 0.1
#: A measure is used if this share of the window's rows has it.
_ENOUGH = 0.5
#: A measure counts for at most so many usual movements beyond the return's own, lest one bad tick rule for months.
_MOST_BEYOND = 10.0


def best_measure(sample: Sample) -> str | None:
    return next(name for name in WEIGHTS if name is None or has_enough(sample, name))


def has_enough(sample: Sample, name: str) -> bool:
    return name in sample.measures and np.isnan(sample.measures[name]).mean() <= 1.0 - _ENOUGH


@dataclass(frozen=True)
class Usual:
    """The estimation window's means, which new data never changes."""

    mean: float
    #: The forecast mean μ, and the mean |r − μ|.
    mu: float
    size: float
    measure: str | None
    #: Of the measure, and of the implied volatility; None where it is not used.
    movement: float | None
    implied: float | None

    @classmethod
    def of(cls, sample: Sample, mu: float) -> Self:
        returns, measure, movement, implied = sample.portfolio, best_measure(sample), None, None
        sizes = np.abs(returns - mu)
        if measure:
            values = _movements(sample, measure, len(sample))
            given = ~np.isnan(values)
            values = np.minimum(values[given], 3.0 * _MOST_BEYOND * np.median(values[given]))
            # So that the rows with a measure and those that fall back on the return are on one scale.
            movement = float(values.mean() * sizes.mean() / (sizes[given].mean() or sizes.mean()))
        if has_enough(sample, "implied_volatility"):
            implied = float(np.nanmean(sample.measures["implied_volatility"]))
        return cls(float(returns.mean()), mu, float(sizes.mean()), measure, movement, implied)

    def drivers(self, sample: Sample, rows: int, measure_share: float) -> tuple[Floats, Floats]:
        """u and d in the first rows. Where the measure is missing, the return stands in for it."""
        returns = sample.portfolio[:rows]
        sizes = np.abs(returns - self.mu) / self.size
        if self.measure and self.movement:
            measured = np.minimum(
                _movements(sample, self.measure, rows) / self.movement, sizes + _MOST_BEYOND
            )
            sizes = np.where(np.isnan(measured), sizes, sizes + measure_share * (measured - sizes))
        return sizes, (self.mean - returns) / self.size

    def implied_before(self, sample: Sample, rows: int) -> Floats:
        """For each of the first rows and the next, the row before's v/v̄; NaN where there is none."""
        known = np.full(rows + 1, np.nan)
        if self.implied and "implied_volatility" in sample.measures:
            known[1:] = sample.measures["implied_volatility"][:rows] / self.implied
        return known


def _movements(sample: Sample, measure: str, rows: int) -> Floats:
    values = sample.measures[measure][:rows] if measure in sample.measures else np.full(rows, np.nan)
    return np.sqrt(values) if measure == "realized_variance" else values
