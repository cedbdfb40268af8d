"""What a joint law provides."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailcast.distributions.base import Distribution
from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.covariances import Covariances
from tailcast.models.multivariate.dependence.forms import Filtered
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.numerics.arrays import Floats
from tailcast.numerics.parameter import Parameter
from tailcast.specs.base import Notice


@dataclass(frozen=True, eq=False)
class Projection:
    """The law of a′x on n dates: its volatility times a standardised distribution."""

    distribution: Distribution
    #: (n, parameters)
    theta: Floats
    #: (k, n): aᵢ ∂volatility/∂aᵢ, which add up to the volatility.
    volatility_shares: Floats
    #: (k, n): aᵢ ∂theta₀/∂aᵢ, which add up to 0. None if the shape does not depend on a.
    shape_shares: Floats | None = None


class Law(ABC):
    """`theta` holds the shared parameters, then one for each column. `matrices` is a stack of covariances."""

    shared: tuple[Parameter, ...] = ()
    per_column: Parameter | None = None
    #: Whether a weighted sum of the shocks has a known law, which `project` then gives.
    projects = False
    #: Whether `draw` needs Cholesky's factor, and not just any normal with that covariance.
    needs_cholesky = False

    def parameters(self, columns: Sequence[str]) -> tuple[Parameter, ...]:
        each = self.per_column
        return self.shared + tuple(replace(each, name=f"{each.name}.{name}") for name in columns if each)

    def starts(self, shocks: Floats) -> list[Floats]:
        """Values of theta to search from. There are several where the likelihood has several peaks."""
        return [np.array([parameter.start for parameter in self.parameters([""] * len(shocks))])]

    @abstractmethod
    def log_density(self, theta: Floats, matrices: Floats, shocks: Floats) -> Floats:
        """At shocks (k, n)."""

    def log_likelihood(self, theta: Floats, filtered: Filtered) -> float:
        recursion, shocks = filtered.recursion, filtered.shocks
        return sum(
            float(self.log_density(theta, recursion.covariance(matrices), shocks[:, dates]).sum())
            for dates, matrices, _ in recursion.blocks(shocks)
        )

    @abstractmethod
    def terms(self, theta: Floats, filtered: Filtered) -> tuple[Floats, Floats]:
        """Each date's log-density, and its derivatives (parameters, dates) in the recursion's, then theta."""

    @abstractmethod
    def draw(self, theta: Floats, covariances: Covariances, draws: Draws) -> Floats:
        """Shocks (k, paths)."""

    def project(self, theta: Floats, matrices: Floats, exposure: Floats) -> Projection:
        """For exposures a, (k, n)."""
        raise TypeError(f"{type(self).__name__} is not closed under weighting")

    def warnings(self, theta: Floats, matrices: Floats) -> list[Notice]:
        """What to know about a forecast from these matrices."""
        return []


class CopulaLaw(Law):
    """Its `terms` allow for shocks that move with theta: one move for each shared parameter, then one for
    all the columns' own together."""

    @abstractmethod
    def margins(self, theta: Floats) -> tuple[Distribution, Floats]:
        """The law of each shock alone: one row of parameters for all columns, or one for each."""


def volatility_shares(matrices: Floats, exposure: Floats) -> Floats:
    """aᵢ(Σa)ᵢ/√(a′Σa)."""
    parts = exposure * stacks.times(matrices, exposure)
    return parts / np.sqrt(parts.sum(axis=0))
