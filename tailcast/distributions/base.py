"""What a standardised distribution (mean 0, variance 1) provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.compiled import F1, F2, F, Kernel
from tailcast.numerics.parameter import Parameter

#: density(theta, z, log_f, d_z, d_theta) -> centre. For each i < len(z) it writes ln f(zᵢ) to log_f[i],
#: ∂ln f/∂z to d_z[i] and ∂ln f/∂thetaⱼ to d_theta[j, i]; the outputs may be longer than z. It returns the
#: point where the density is least smooth, or any point near the mode, at which quadratures are split.
#: Those reach |z| = 1e60, where ln f must be right or −inf.
DENSITY = F(F1, F1, F1, F1, F2)


class Distribution(ABC):
    """`theta` is (m, k): one row of parameters for each of m dates, often repeated down the rows.

    `z` and `p` are (m, j), and so is each answer.
    """

    name: str
    description: str
    parameters: tuple[Parameter, ...]
    density: Kernel
    #: False where ln f can have a cusp, so that the likelihood has kinks in the mean's parameters.
    smooth: bool = True
    #: Parameters to search from as well as the table's start, which cannot lead to them.
    rival_starts: tuple[tuple[float, ...], ...] = ()

    def log_density(self, theta: Floats, z: Floats) -> Floats:
        result = np.empty(z.shape)
        for rows in equal_runs(theta):
            points = floats(z[rows]).ravel()
            scratch = np.empty((theta.shape[1] + 1, points.size))
            self.density(floats(theta[rows.start]), points, result[rows].ravel(), scratch[0], scratch[1:])
        return result

    @abstractmethod
    def cdf(self, theta: Floats, z: Floats) -> Floats:
        """P(Z ≤ z)."""

    @abstractmethod
    def quantile(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        """The point with probability p below it, or with `upper` above it."""

    @abstractmethod
    def tail_mean(self, theta: Floats, p: Floats, upper: bool = False) -> Floats:
        """The mean of Z beyond that quantile."""

    @abstractmethod
    def sample(self, theta: Floats, rng: np.random.Generator, size: int) -> Floats:
        """`size` draws, for one vector of parameters (k,)."""


def equal_runs(theta: Floats) -> list[slice]:
    """The runs of consecutive equal rows."""
    changes = np.flatnonzero((theta[1:] != theta[:-1]).any(axis=1)) + 1
    edges = [0, *changes.tolist(), len(theta)]
    return [slice(start, stop) for start, stop in pairwise(edges) if stop > start]


def once_per_run(function: Callable[[Floats, Floats], Floats], theta: Floats, p: Floats) -> Floats:
    """`function(theta, p)`, worked out once for each run of rows that repeat both arguments."""
    first = np.ones(len(theta), dtype=bool)
    first[1:] = (theta[1:] != theta[:-1]).any(axis=1) | (p[1:] != p[:-1]).any(axis=1)
    if first.all():
        return function(theta, p)
    return function(theta[first], p[first])[np.cumsum(first) - 1]
