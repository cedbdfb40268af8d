"""The space that a search moves in, once some parameters are fixed."""

from itertools import compress

import numpy as np

from tailcast.errors import FitError, InputError, quote_names
from tailcast.likelihood.objective import Likelihood
from tailcast.likelihood.structure import Structure
from tailcast.numerics.arrays import Bools, Floats, floats
from tailcast.optimiser.standard_errors import on_bound
from tailcast.volatility.base import MAX_PERSISTENCE


def check_fixed(structure: Structure, fixed: dict[str, float]) -> None:
    """Refuses fixed values that no data could suit."""
    if not fixed:
        return
    if unknown := [name for name in fixed if name not in structure.names]:
        raise InputError(
            "unknown_parameter",
            f"This model has no parameter {quote_names(unknown)}. Fix any of {', '.join(structure.names)}.",
            ("model", "fixed", unknown[0]),
        )
    lower, upper = _parameter_bounds(structure, fixed)
    for name, value in fixed.items():
        j = structure.names.index(name)
        cure = None
        if j == structure.first and structure.targeted:
            cure = "Variance targeting sets it: leave out one of the two."
        elif not structure.parameters[j].has_unit and not lower[j] <= value <= upper[j]:
            cure = f"Send a value from {lower[j]:g} to {upper[j]:g}." if lower[j] <= upper[j] else ""
            if structure.volatility.region and name.startswith("volatility."):
                cure = f"It needs {structure.volatility.region}. {cure}".strip()
        elif structure.parameters[j].has_unit and (abs(value) > 1e100 or value <= 0 < lower[j]):
            cure = "Send a value of the data's size" + (", above 0." if lower[j] > 0 else ".")
        if cure:
            raise InputError(
                "invalid_parameter", f"{name} cannot be fixed at {value:g}. {cure}", ("model", "fixed", name)
            )


def outside_region(structure: Structure) -> FitError:
    limits = [structure.volatility.region] * bool(structure.volatility.region)
    limits += ["an invertible moving average"] * (structure.terms.ma_order > 1)
    limits += ["a positive omega at the regressors' means"] * bool(structure.terms.variance_regressors)
    limits += [f"a persistence of at most {MAX_PERSISTENCE}"] * structure.constrained
    message = f"The fixed parameters do not allow {', and '.join(limits)}. Fix other values, or fewer."
    return FitError("invalid_parameter", message, ("model", "fixed"))


def _parameter_bounds(structure: Structure, fixed: dict[str, float]) -> tuple[Floats, Floats]:
    lower, upper = floats(np.array([(p.lower, p.upper) for p in structure.parameters]).T)
    own = {name.partition(".")[2]: value for name, value in fixed.items() if name.startswith("volatility.")}
    for name, (low, high) in structure.volatility.bounds_given(own).items():
        j = structure.names.index(f"volatility.{name}")
        lower[j], upper[j] = max(lower[j], low), min(upper[j], high)
    return lower, upper


def _has_free_dynamics(structure: Structure, fixed: dict[str, float]) -> bool:
    return not fixed.keys() >= structure.dynamics


def _beyond_box(structure: Structure, x: Floats) -> tuple[float, Floats]:
    """How far x lies beyond the worst of the tied bounds, and the gradient of that."""
    excess, j, way = max((way * (x[j] - bound), j, way) for j, way, bound in structure.tied)
    return excess, way * np.eye(x.size)[j]


class Space:
    """The likelihood's own coordinates. A fixed parameter is a coordinate with equal bounds."""

    def __init__(self, likelihood: Likelihood, fixed: dict[str, float], scale: float) -> None:
        self.likelihood, self.structure, self.fixed, self.scale = (
            likelihood,
            likelihood.structure,
            fixed,
            scale,
        )
        self.objective, self.scores = likelihood.objective, likelihood.scores
        self.constraint, self.excess = likelihood.constraint, likelihood.excess
        self.lower, self.upper = self._box()
        #: Whether any of the volatility but ω is searched for.
        self.has_free_dynamics = _has_free_dynamics(self.structure, fixed)
        if fixed:
            values = floats(
                [
                    fixed.get(name, p.start)
                    for name, p in zip(self.structure.names, self.structure.parameters, strict=True)
                ]
            )
            for j, power in self.structure.mean_units.items():
                values[j] /= scale**power
            held = [self.structure.names.index(name) for name in fixed]
            self.lower[held] = self.upper[held] = self._from_parameters(values)[held]
        #: Whether a point within the bounds can break `constraint`.
        self.constrained = self.structure.constrained
        if self.structure.targeted:
            self.lower[self.structure.first] = self.upper[self.structure.first] = 1.0

    def _box(self) -> tuple[Floats, Floats]:
        return self.structure.lower.copy(), self.structure.upper.copy()

    def _from_parameters(self, values: Floats) -> Floats:
        structure, x = self.structure, self.structure.to_coordinates(self._scaled(values))
        if any(
            way * (x[j] - bound) > 1e-9 and structure.names[j] in self.fixed
            for j, way, bound in structure.tied
        ):
            raise outside_region(structure)
        return x

    def _scaled(self, values: Floats) -> Floats:
        """The volatility's fixed values are in the data's unit, and how they scale may depend on a free one."""
        structure = self.structure
        held = [
            j
            for j in range(structure.first, structure.last)
            if structure.names[j] in self.fixed and structure.parameters[j].has_unit
        ]
        if held:
            values[held] = structure.rescale(values.copy(), 1.0 / self.scale)[held]
        return values

    def coordinates_of(self, points: Floats) -> Floats:
        """The likelihood's x for a point of this space, or for columns of points."""
        return points

    def point(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def names_on_bound(self, point: Floats) -> list[str]:
        """The parameters that were searched for and ended on a bound."""
        # Plain Python is quicker on so few numbers, and most refits end here.
        ends = zip(point.tolist(), self.lower.tolist(), self.upper.tolist(), strict=True)
        if all(low + 1e-8 < value < high - 1e-8 or low == high for value, low, high in ends):
            return []
        flags = on_bound(point, self.lower, self.upper) & (self.lower < self.upper)
        return list(compress(self.structure.names, self._as_parameters(flags, point).tolist()))

    def _as_parameters(self, flags: Bools, point: Floats) -> Bools:
        own = self.structure.own
        flags[own] = self.structure.volatility.parameters_on_bound(flags[own], point[own])
        return flags

    def with_jacobian(self, point: Floats, reported: bool = False) -> tuple[Floats, Floats]:
        """x, or with `reported` the caller's parameters, and the derivatives in `point` by differences."""
        size, ends = point.size, zip(point.tolist(), self.lower.tolist(), self.upper.tolist(), strict=True)
        points, widths = point.repeat(2 * size + 1).reshape(size, -1), []
        for j, (value, low, high) in enumerate(ends):
            step = 1e-6 * max(abs(value), 1e-3)
            above, below = min(value + step, high), max(value - step, low)
            points[j, j], points[j, size + j] = above, below
            widths.append(max(above - below, 1e-300))
        mapped = self.coordinates_of(points)
        if reported:
            mapped = self.structure.to_parameters(mapped, self.scale)
        return floats(mapped[:, -1]), (mapped[:, :size] - mapped[:, size:-1]) / widths


class ParameterSpace(Space):
    """The caller's parameters themselves: slower, for when a fixed one is not a coordinate."""

    def __init__(self, likelihood: Likelihood, fixed: dict[str, float], scale: float) -> None:
        super().__init__(likelihood, fixed, scale)
        self.objective, self.scores, self.constraint = self._objective, self._scores, self._constraint
        self.excess = lambda x: self._constraint(x)[0]
        self.constrained |= bool(self.structure.tied)
        self._mapped: tuple[Floats, Floats, Floats] | None = None

    def _box(self) -> tuple[Floats, Floats]:
        ends = self.structure.natural(np.array(_parameter_bounds(self.structure, self.fixed)).T)
        return ends.min(axis=1), ends.max(axis=1)

    def _from_parameters(self, values: Floats) -> Floats:
        return self.structure.natural(values)

    def coordinates_of(self, points: Floats) -> Floats:
        return self.structure.to_coordinates(self._scaled(self.structure.natural(points)))

    def point(self, x: Floats) -> Floats:
        return super().point(self.structure.natural(self.structure.to_parameters(x, 1.0)))

    def _as_parameters(self, flags: Bools, point: Floats) -> Bools:
        return flags

    def _map(self, point: Floats) -> tuple[Floats, Floats]:
        if self._mapped is None or self._mapped[0] is not point:
            self._mapped = (point, *self.with_jacobian(point))
        return self._mapped[1:]

    def _objective(self, x: Floats) -> tuple[float, Floats]:
        x, jacobian = self._map(x)
        value, gradient = self.likelihood.objective(x)
        return value, gradient @ jacobian if np.isfinite(gradient).all() else gradient

    def _scores(self, x: Floats) -> Floats:
        x, jacobian = self._map(x)
        return jacobian.T @ self.likelihood.scores(x)

    def _constraint(self, x: Floats) -> tuple[float, Floats]:
        x, jacobian = self._map(x)
        excess, normal = self.likelihood.constraint(x)
        if self.structure.tied and (beyond := _beyond_box(self.structure, x))[0] > excess:
            excess, normal = beyond
        return excess, normal @ jacobian if np.isfinite(normal).all() else normal


def search_space(likelihood: Likelihood, fixed: dict[str, float], scale: float) -> Space:
    if not fixed:
        return Space(likelihood, fixed, scale)
    structure = likelihood.structure
    # With all of the volatility but ω fixed, so are its coordinates.
    settled = not _has_free_dynamics(structure, fixed)
    direct = all(
        settled and not structure.log_level
        if name == "volatility.omega"
        else name in structure.coordinate_names or (settled and name in structure.dynamics)
        for name in fixed
    )
    return (Space if direct else ParameterSpace)(likelihood, fixed, scale)
