"""The model's parameter table, what a spec holds fixed, and the box in which the rest are searched."""

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.likelihood.mean import mean_parameters
from tailcast.numerics.arrays import Floats
from tailcast.numerics.parameter import Parameter
from tailcast.optimiser.standard_errors import on_bound
from tailcast.specs.models import GarchDskSpec
from tailcast.volatility.base import MAX_PERSISTENCE

#: The most that α + β may be in each recursion. With ω above 3, a higher cap for r would add only laws that
#: cannot be told from the normal.
_CAPS = (MAX_PERSISTENCE, 0.999, 0.9)

PARAMETERS = (
    Parameter("volatility.omega", "The constant in a², the squared scale.", 1e-9, 1e3, 0.14, has_unit=True),
    Parameter("volatility.alpha", "Weight of the local estimate of a².", 0.0, _CAPS[0], 0.07),
    Parameter("volatility.beta", "Weight of the last a².", 0.0, _CAPS[0], 0.91),
    Parameter("skewness.omega", "The constant in ν; a positive ν is left skew.", -100.0, 100.0, 0.0),
    Parameter("skewness.alpha", "Weight of the local estimate of ν.", 0.0, _CAPS[1], 0.0),
    Parameter("skewness.beta", "Weight of the last ν.", 0.0, _CAPS[1], 0.0),
    Parameter(
        "kurtosis.omega", "The constant in r; the lower r, the heavier the tails.", 3.01, 499.0, 7.0, True
    ),
    Parameter("kurtosis.alpha", "Weight of the local estimate of r.", 0.0, _CAPS[2], 0.0),
    Parameter("kurtosis.beta", "Weight of the last r.", 0.0, _CAPS[2], 0.0),
)
NAMES = tuple(parameter.name for parameter in PARAMETERS)
#: Where each recursion's ω stands. Its α and β follow.
VOLATILITY, SKEWNESS, KURTOSIS = GROUPS = (0, 3, 6)

#: What each choice of dynamics holds at 0, from the simplest on.
STILL = {
    "none": ("skewness.alpha", "skewness.beta", "kurtosis.alpha", "kurtosis.beta"),
    "skewness": ("skewness.beta", "kurtosis.alpha", "kurtosis.beta"),
    "both": (),
}


def mean_table(spec: GarchDskSpec) -> tuple[Parameter, ...]:
    return mean_parameters(spec.mean, spec.ar_order, prefix="mean.")


def held_parameters(spec: GarchDskSpec) -> dict[str, float]:
    return dict.fromkeys(STILL[spec.dynamics], 0.0) | spec.fixed


def check_fixed(spec: GarchDskSpec) -> None:
    table = {parameter.name: parameter for parameter in (*mean_table(spec), *PARAMETERS)}
    if unknown := [name for name in spec.fixed if name not in table]:
        message = f"This model has no parameter {quote_names(unknown)}. Fix any of {', '.join(table)}."
        raise InputError("unknown_parameter", message, ("model", "fixed", unknown[0]))
    for name, value in spec.fixed.items():
        if cure := _cure(spec, table[name], value):
            message = f"{name} cannot be fixed at {value:g}. {cure}"
            raise InputError("invalid_parameter", message, ("model", "fixed", name))


def _cure(spec: GarchDskSpec, parameter: Parameter, value: float) -> str | None:
    if parameter.has_unit:
        suits = abs(value) <= 1e100 and (value > 0 or parameter.lower < 0)
        return None if suits else "Send a value of the data's size, and for an omega one above 0."
    if value and parameter.name in STILL[spec.dynamics]:
        return f'Dynamics "{spec.dynamics}" holds it at 0: send "dynamics": "both".'
    if not parameter.lower <= value <= parameter.upper:
        return f"Send a value from {parameter.lower:g} to {parameter.upper:g}."
    group, _, own = parameter.name.partition(".")
    if own == "beta" and value + spec.fixed.get(f"{group}.alpha", 0.0) > parameter.upper + 1e-12:
        return f"With {group}.alpha it must sum to at most {parameter.upper:g}."
    return None


class Box:
    """The search's coordinates x, in which every constraint is a bound.

    x is theta, but for a free β, which is a share of the room that α leaves under the cap; ω of r, which is a
    reciprocal; and a free ω of a², which is divided by ω of r because a² grows with r at a given variance.
    """

    def __init__(self, held: dict[str, float], scale: float) -> None:
        self.free = np.array([name not in held for name in NAMES])
        self.values = np.array([held.get(name, 0.0) for name in NAMES])
        self.values[VOLATILITY] /= scale * scale
        self._shared = [(g + 1, g + 2, cap) for g, cap in zip(GROUPS, _CAPS, strict=True) if self.free[g + 2]]
        lower, upper = np.array([(parameter.lower, parameter.upper) for parameter in PARAMETERS]).T
        for g in GROUPS:
            upper[g + 1], upper[g + 2] = upper[g + 1] - self.values[g + 2], 1.0
        lower, upper = np.where(self.free, lower, self.values), np.where(self.free, upper, self.values)
        lower[KURTOSIS], upper[KURTOSIS] = 1.0 / upper[KURTOSIS], 1.0 / lower[KURTOSIS]
        self.lower, self.upper = lower, upper

    def point(self, theta: Floats) -> Floats:
        x = np.where(self.free, theta, self.values)
        for alpha, beta, cap in self._shared:
            x[beta] /= max(cap - x[alpha], 1e-300)
        x[KURTOSIS] = 1.0 / x[KURTOSIS]
        if self.free[VOLATILITY]:
            x[VOLATILITY] *= x[KURTOSIS]
        return np.clip(x, self.lower, self.upper)

    def theta(self, x: Floats) -> tuple[Floats, Floats]:
        """theta and its Jacobian in x."""
        theta, jacobian = x.copy(), np.eye(x.size)
        for alpha, beta, cap in self._shared:
            theta[beta] *= cap - x[alpha]
            jacobian[beta, alpha], jacobian[beta, beta] = -x[beta], cap - x[alpha]
        r = theta[KURTOSIS] = 1.0 / x[KURTOSIS]
        jacobian[KURTOSIS, KURTOSIS] = -r * r
        if self.free[VOLATILITY]:
            theta[VOLATILITY] *= r
            jacobian[VOLATILITY, VOLATILITY], jacobian[VOLATILITY, KURTOSIS] = r, -theta[VOLATILITY] * r
        return theta, jacobian

    def names_on_bound(self, x: Floats) -> list[str]:
        return [NAMES[j] for j in np.flatnonzero(self.free & on_bound(x, self.lower, self.upper))]
