"""All that follows from a one-series model's mean, volatility and distribution, before any data."""

import functools
import math
from dataclasses import replace

import numpy as np

from tailcast.distributions import DISTRIBUTIONS
from tailcast.likelihood.kernel_layout import MILLION, NONE, STEP_ROWS
from tailcast.likelihood.long_run import ABOVE, BELOW, DRIFT, ONE, PERSISTENCE, long_run
from tailcast.likelihood.mean import mean_parameters, premium_parameter, regressors
from tailcast.likelihood.moving_average import from_reflections, ma_coordinates, ma_parameters, to_reflections
from tailcast.likelihood.terms import NO_TERMS, Regressor, Terms, regressor_coordinates, regressor_parameters
from tailcast.numerics.arrays import Floats, floats
from tailcast.numerics.parameter import Parameter
from tailcast.volatility import VOLATILITIES
from tailcast.volatility.base import DIRECT, Volatility
from tailcast.volatility.long_memory import LongMemory
from tailcast.volatility.realized_garch import RealizedGarch

_MOMENT_ROWS = {"one": [ONE], "above": [ABOVE], "below": [BELOW], "both": [ABOVE, BELOW]}
# Regressors can drive a variance to 0, where the likelihood has no bound. So σ is at least this share of the sample's.
_LEAST_SIGMA = 0.03
_Table = tuple[Parameter, ...]


def _mean_tables(mean: str, ar_order: int, terms: Terms) -> tuple[_Table, _Table]:
    """The parameters, and the coordinates."""
    plain, columns = mean_parameters(mean, ar_order), terms.mean_regressors
    centred = (replace(plain[0], name="centre"), *plain[1:]) if columns else plain
    premium = (premium_parameter(terms.premium),) if terms.premium else ()
    return (
        (*plain, *regressor_parameters(columns), *premium, *ma_parameters(terms.ma_order)),
        (*centred, *regressor_coordinates(columns), *premium, *ma_coordinates(terms.ma_order)),
    )


def _volatility_tables(volatility: Volatility, columns: tuple[Regressor, ...]) -> tuple[_Table, _Table]:
    """With regressors ω may have any sign: it is ω at their centres that the coordinate bounds."""
    omega, *rest = volatility.parameters
    free = replace(omega, lower=-1e9, upper=1e9) if columns else omega
    return (free, *rest, *regressor_parameters(columns)), (
        *volatility.coordinates,
        *regressor_coordinates(columns),
    )


class Structure:
    """Converts between the search vector x, for data of unit variance, and the parameters that callers see."""

    def __init__(
        self,
        mean: str,
        ar_order: int,
        volatility: str,
        distribution: str,
        targeted: bool,
        terms: Terms = NO_TERMS,
    ) -> None:
        self.mean, self.ar_order, self.targeted, self.terms = mean, ar_order, targeted, terms
        self.volatility, self.distribution = VOLATILITIES[volatility], DISTRIBUTIONS[distribution]
        means, mean_coordinates = _mean_tables(mean, ar_order, terms)
        own, own_coordinates = _volatility_tables(self.volatility, terms.variance_regressors)
        shapes = self.distribution.parameters
        self.parameters, self.coordinates = (
            (*means, *own, *shapes),
            (*mean_coordinates, *own_coordinates, *shapes),
        )
        self.size = len(self.parameters)
        #: x holds μ, the lags and the mean's regressors up to `linear`; the premium and the moving average up to
        #: `first`; the volatility's `own` coordinates; its regressors up to `last`; and the distribution.
        self.first, self.last = len(means), self.size - len(shapes)
        self.linear = self.first - terms.ma_order - bool(terms.premium)
        self.lags = slice(1, max(self.linear - len(terms.mean_regressors), 1))
        self.ma = slice(self.first - terms.ma_order, self.first)
        self.own = slice(self.first, self.last - len(terms.variance_regressors))
        groups = ["mean"] * len(means) + ["volatility"] * len(own) + ["distribution"] * len(shapes)
        self.names = [f"{group}.{p.name}" for group, p in zip(groups, self.parameters, strict=True)]
        self.coordinate_names = [
            f"{group}.{p.name}" for group, p in zip(groups, self.coordinates, strict=True)
        ]
        self.coupled = bool(terms.premium or terms.variance_regressors)
        self.stepless = isinstance(self.volatility, LongMemory | RealizedGarch)
        #: Coordinates that kernels take as parameters.
        self._linked = list(range(self.size)[self.ma]) * (terms.ma_order > 1)
        self._linked += list(range(self.size)[self.own]) * self.stepless
        #: The power of the data's unit in each of the mean's parameters that has one.
        self.mean_units = {j: 1 for j in range(self.linear) if means[j].has_unit}
        self.mean_units |= {self.linear: -1} if terms.premium == 2 else {}
        #: Each regressor's position, and that of the constant which takes up its centre.
        self._regressors = [
            *((j, 0, each) for j, each in enumerate(terms.mean_regressors, self.lags.stop)),
            *((j, self.first, each) for j, each in enumerate(terms.variance_regressors, self.own.stop)),
        ]
        self.lower, self.upper, self.start = floats(np.array([p.search_box for p in self.coordinates]).T)
        #: (position, +1 or −1, value) of the upper and lower bounds that no parameter's own bound implies.
        self.tied = [
            (j, 1.0, self.upper[j]) for j in self._linked if self.names[j] != self.coordinate_names[j]
        ]
        self.tied += [(j, -1.0, self.lower[j]) for j in self._linked if j < self.first]
        self.tied += [(self.first, -1.0, self.lower[self.first])] * bool(terms.variance_regressors)
        self.reciprocal = np.array([p.reciprocal for p in self.coordinates])
        self.reciprocals = np.flatnonzero(self.reciprocal).tolist()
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
        for row, moments in ((PERSISTENCE, self.volatility.persistence), (DRIFT, self.volatility.drift)):
            for name, moment in moments.items():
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
        return dict(zip(names, x[self.own].tolist(), strict=True))

    @functools.cached_property
    def layout(self) -> np.ndarray:
        volatility = self.volatility
        recursion = volatility.recursion.address if volatility.recursion else 0
        addresses = [
            0 if self.stepless else volatility.step.address,
            recursion,
            self.distribution.density.address,
        ]
        positions = [self.first, self.last, self._power_at, self.position(volatility.shift), self.memory]
        settings = [round(self._set_power * MILLION), self.targeted]
        return np.array([*addresses, *positions, *settings, *self.reciprocal], dtype=np.int64)

    def workspace(self, observations: int) -> Floats:
        # Rows of an odd number of cache lines do not evict one another.
        return np.empty((STEP_ROWS + DIRECT + self.size - self.first, ((observations // 8 + 1) | 1) * 8))

    def design(self, returns: Floats, presample: float, known: Floats | None) -> Floats:
        """(first, n + 1): what each of the mean's coefficients weighs.

        The premium's row has the sample's σ, 1, and those of the moving average are left at 0.
        """
        rows = regressors(returns, self.mean, self.ar_order, presample)
        if len(rows) == self.first:
            return rows
        rest, count = np.zeros((self.first - len(rows), returns.size + 1)), len(self.terms.mean_regressors)
        rest[:count] = 0.0 if known is None else known[:count]
        rest[count : count + bool(self.terms.premium)] = 1.0
        return np.concatenate([rows, rest])

    def drivers(self, known: Floats | None, observations: int) -> Floats:
        """The rows of `known` that are the variance's regressors."""
        return np.empty((0, observations + 1)) if known is None else known[len(self.terms.mean_regressors) :]

    def level_at(self, x: Floats, sigma: float) -> float:
        return 2.0 * math.log(sigma) if self.log_level else sigma ** float(self.power(x))

    def floor(self, x: Floats) -> float:
        """The lowest level in estimation."""
        return self.level_at(x, _LEAST_SIGMA) if self.terms.variance_regressors else -math.inf

    def quadratic(self, theta: Floats) -> Floats:
        return np.array(self.volatility.quadratic(theta[self.own]))

    def unlinked(self, x: Floats) -> Floats:
        """x as kernels take it. For a vector, or for columns of vectors."""
        if not self._linked:
            return x
        weights = x.copy()
        weights[self.ma] = from_reflections(x[self.ma])
        if self.stepless:
            weights[self.own] = self.volatility.to_parameters(x[self.own], np.empty(0))
        return weights

    def unlinked_with_slopes(self, x: Floats) -> tuple[Floats, Floats | None]:
        """Also its derivative in each coordinate, a row each. It is linear in any one, so a unit step is exact."""
        if not self._linked:
            return x, None
        moved = self.unlinked(x[:, None] + self._unit_steps)
        return floats(moved[:, -1]), (moved[:, :-1] - moved[:, -1:]).T

    @functools.cached_property
    def _unit_steps(self) -> Floats:
        return np.eye(self.size, self.size + 1)

    def natural(self, x: Floats) -> Floats:
        """Undoes the reciprocals, and so also does them. For a vector, or for columns of vectors."""
        theta = x.copy()
        for j in self.reciprocals:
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
        values, own = self.natural(x), self.own
        if self.terms.ma_order > 1:
            values[self.ma] = from_reflections(values[self.ma])
        if self.volatility.coordinates is not self.volatility.parameters:
            values[own] = self.volatility.to_parameters(values[own], self._mean_size(x))
        for j, constant, regressor in self._regressors:
            values[j] /= regressor.spread
            values[constant] -= values[j] * regressor.centre
        if isinstance(self.volatility, RealizedGarch):
            self.volatility.shift_measure(values[own], self.terms.measure_centre or 0.0)
        return self.rescale(values, scale)

    def to_coordinates(self, values: Floats) -> Floats:
        """The inverse of `to_parameters` at a scale of 1."""
        x, own = self.natural(values), self.own
        for j, constant, regressor in self._regressors:
            x[constant] += x[j] * regressor.centre
            x[j] *= regressor.spread
        if isinstance(self.volatility, RealizedGarch):
            self.volatility.shift_measure(x[own], -(self.terms.measure_centre or 0.0))
        if self.terms.ma_order > 1:
            x[self.ma] = to_reflections(x[self.ma])
        x[own] = self.volatility.to_coordinates(x[own], self._mean_size(x))
        return x

    def rescale(self, values: Floats, factor: float) -> Floats:
        """In place: the parameters for data `factor` times as large, μ c, and ω c^δ or ω + (1 − β) ln c²."""
        for j, power in self.mean_units.items():
            values[j] *= factor**power
        if self.log_level:
            values[self.first] += (1.0 - values[self.memory]) * 2.0 * math.log(factor)
            if isinstance(self.volatility, RealizedGarch):
                self.volatility.shift_level(values[self.own], 2.0 * math.log(factor))
        elif self.has_omega:
            growth = factor ** self.power(values)
            values[self.first] *= growth
            for j in range(self.own.stop, self.last):
                values[j] *= growth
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
