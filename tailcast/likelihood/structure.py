"""All that follows from a one-series model's mean, volatility and distribution, before any data."""

import functools
import math

import numpy as np

from tailcast.distributions import DISTRIBUTIONS
from tailcast.likelihood.kernel_layout import MILLION, NONE, STEP_ROWS
from tailcast.likelihood.long_run import ABOVE, BELOW, DRIFT, ONE, PERSISTENCE, long_run
from tailcast.likelihood.mean import mean_parameters
from tailcast.numerics.arrays import Floats, floats
from tailcast.volatility import VOLATILITIES
from tailcast.volatility.base import DIRECT

_MOMENT_ROWS = {"one": [ONE], "above": [ABOVE], "below": [BELOW], "both": [ABOVE, BELOW]}


class Structure:
    """Converts between the search vector x, for data of unit variance, and the parameters that callers see."""

    def __init__(self, mean: str, ar_order: int, volatility: str, distribution: str, targeted: bool) -> None:
        self.mean, self.ar_order, self.targeted = mean, ar_order, targeted
        self.volatility, self.distribution = VOLATILITIES[volatility], DISTRIBUTIONS[distribution]
        means, shapes = mean_parameters(mean, ar_order), self.distribution.parameters
        self.parameters = (*means, *self.volatility.parameters, *shapes)
        self.coordinates = (*means, *self.volatility.coordinates, *shapes)
        self.size = len(self.parameters)
        self.first, self.last = len(means), self.size - len(shapes)
        groups = (
            ["mean"] * len(means) + ["volatility"] * (self.last - self.first) + ["distribution"] * len(shapes)
        )
        self.names = [f"{group}.{p.name}" for group, p in zip(groups, self.parameters, strict=True)]
        self.coordinate_names = [
            f"{group}.{p.name}" for group, p in zip(groups, self.coordinates, strict=True)
        ]
        self.lower, self.upper, self.start = floats(np.array([p.search_box for p in self.coordinates]).T)
        self.reciprocal = np.array([p.reciprocal for p in self.coordinates])
        self._reciprocals = np.flatnonzero(self.reciprocal).tolist()
        self.unestimated = {
            n: p.start for n, p in zip(self.names, self.parameters, strict=True) if not p.estimated
        }
        #: The volatility's parameters after ω.
        self.dynamics = frozenset(self.names[self.first + 1 : self.last])
        self.has_omega = self.parameters[self.first].has_unit
        self.log_level = self.volatility.power == "log"
        power = self.volatility.power
        self._set_power = 0.0 if isinstance(power, str) else power
        self._power_at = self.position(power if isinstance(power, str) and not self.log_level else None)
        self.memory = self.position(self.volatility.memory)
        self.loadings = np.zeros((2, 3, self.size))
        for row, terms in ((PERSISTENCE, self.volatility.persistence), (DRIFT, self.volatility.drift)):
            for name, moment in terms.items():
                self.loadings[row, _MOMENT_ROWS[moment], self.position(name)] = 1.0
        #: Whether the persistence can pass its cap while every coordinate is within its bounds.
        self.constrained = len(self.volatility.persistence) > 1

    def position(self, coordinate: str | None) -> int:
        """Of one of the volatility's coordinates, in x."""
        return NONE if coordinate is None else self.coordinate_names.index(f"volatility.{coordinate}")

    def power(self, x: Floats) -> Floats | float:
        """δ, unless the level is a logarithm."""
        return self._set_power if self._power_at == NONE else x[self._power_at]

    def volatility_part(self, x: Floats) -> dict[str, float]:
        names = (coordinate.name for coordinate in self.volatility.coordinates)
        return dict(zip(names, x[self.first : self.last].tolist(), strict=True))

    @functools.cached_property
    def layout(self) -> np.ndarray:
        volatility = self.volatility
        recursion = volatility.recursion.address if volatility.recursion else 0
        addresses = [volatility.step.address, recursion, self.distribution.density.address]
        positions = [self.first, self.last, self._power_at, self.position(volatility.shift), self.memory]
        settings = [round(self._set_power * MILLION), self.targeted]
        return np.array([*addresses, *positions, *settings, *self.reciprocal], dtype=np.int64)

    def workspace(self, observations: int) -> Floats:
        # Rows of an odd number of cache lines do not evict one another.
        return np.empty((STEP_ROWS + DIRECT + self.size - self.first, ((observations // 8 + 1) | 1) * 8))

    def natural(self, x: Floats) -> Floats:
        """Undoes the reciprocals, and so also does them. For a vector, or for columns of vectors."""
        theta = x.copy()
        for j in self._reciprocals:
            theta[j] = 1.0 / x[j]
        return theta

    def long_run(self, x: Floats) -> Floats:
        """Rows PERSISTENCE and DRIFT: the gradient in x, then the value."""
        out = np.empty((2, self.size + 1))
        long_run(self.layout, self.loadings, x, out)
        return out

    def persistence(self, x: Floats) -> float:
        return 1.0 if self.volatility.integrated else float(self.long_run(x)[PERSISTENCE, -1])

    def to_parameters(self, x: Floats, scale: float) -> Floats:
        """For a vector or columns of vectors, and data whose standard deviation is `scale`."""
        values, own = self.natural(x), slice(self.first, self.last)
        if self.volatility.coordinates is not self.volatility.parameters:
            values[own] = self.volatility.to_parameters(values[own], self._mean_size(x))
        return self.rescaled(values, scale)

    def to_coordinates(self, values: Floats) -> Floats:
        """The inverse of `to_parameters` at a scale of 1."""
        x, own = self.natural(values), slice(self.first, self.last)
        x[own] = self.volatility.to_coordinates(values[own], self._mean_size(x))
        return x

    def rescaled(self, values: Floats, factor: float) -> Floats:
        """The parameters for data `factor` times as large: μ c, and ω c^δ or ω + (1 − β) ln c²."""
        values = values.copy()
        if self.first:
            values[0] *= factor
        if self.log_level:
            values[self.first] += (1.0 - values[self.memory]) * 2.0 * math.log(factor)
        elif self.has_omega:
            values[self.first] *= factor ** self.power(values)
        return values

    def _mean_size(self, x: Floats) -> Floats:
        """E|z| for each column, if the volatility needs it."""
        if not self.volatility.drift:
            return np.empty(0)
        shapes = x.reshape(self.size, -1)[self.last :].T.tolist()
        return np.array([_mean_size(self, *shape) for shape in shapes]).reshape(x.shape[1:])


@functools.lru_cache(maxsize=16)
def _mean_size(structure: Structure, *shape: float) -> float:
    """The slope of the drift in the coordinate that weighs |z|."""
    weight = structure.position(next(iter(structure.volatility.drift)))
    return structure.long_run(np.array([*structure.start[: structure.last], *shape]))[DRIFT, weight]


model_structure = functools.lru_cache(maxsize=512)(Structure)
