"""The law of a portfolio's future return, for several dates at once."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from tailcast.numerics.arrays import Floats, Ints
from tailcast.specs.base import Notice
from tailcast.specs.forecasts import Method


class Predictive(ABC):
    """Laws for m dates, in the type and unit of the returns.

    `p` is (j,), the same for each date, or (m, j). `x` is (m, j). Answers are (m, j).
    """

    method: Method
    #: Both (m,).
    mean: Floats
    volatility: Floats
    #: (m,), from models that forecast them.
    skewness: Floats | None = None
    kurtosis: Floats | None = None
    #: (m,): the candidate that a selecting model used.
    selected: Ints | None = None

    def __len__(self) -> int:
        return len(self.mean)

    @abstractmethod
    def quantile(self, p: Floats, upper: bool = False) -> Floats:
        """The return with probability p below it, or with `upper` above it."""

    @abstractmethod
    def tail_mean(self, p: Floats, upper: bool = False) -> Floats:
        """The mean return beyond that quantile."""

    @abstractmethod
    def cdf(self, x: Floats) -> Floats:
        """P(return ≤ x)."""

    def log_density(self, x: Floats) -> Floats | None:
        """None for a law that has no density."""
        return None

    def joint_log_density(self, returns: Floats) -> Floats | None:
        """(m,) at the columns' one-period returns (m, k); None unless the model is multivariate."""
        return None

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """(m, size) draws."""
        return self.quantile(rng.random((len(self), size)))

    def standard_errors(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        """Monte Carlo errors of `quantile` and `tail_mean`; None unless simulated."""
        return None

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats] | None:
        """Each column's Euler share of `quantile` and `tail_mean`, (m, j, k); None unless multivariate."""
        return None

    def warnings(self, p: float) -> list[Notice]:
        """What to know about risk at this tail probability."""
        return []

    @classmethod
    def merge(cls, laws: Sequence["Predictive"]) -> Sequence["Predictive"]:
        """The same dates in as few objects as can hold them, so that many refits cost one array operation."""
        return laws
