"""One climb: sequential quadratic steps with a weak Wolfe line search, which also copes with kinks."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tailcast.numerics.arrays import Floats
from tailcast.optimiser.quasi_newton import newton_target, update_curvature

#: x -> (value, gradient); −inf where x is invalid. The gradient is a new array each time.
Objective = Callable[[Floats], tuple[float, Floats]]

FEASIBILITY = 1e-10
_MAX_ITERATIONS = 300
_STALL_SPAN = 6
_STALL_GAIN = 1e-5


# Shared, and never written to.
_zeros = functools.cache(np.zeros)


class Point(NamedTuple):
    x: Floats
    value: float
    gradient: Floats
    #: The constraint's value, which must not be above 0, and its gradient.
    excess: float
    normal: Floats

    def merit(self, penalty: float) -> float:
        return self.value - penalty * self.excess if self.excess > 0 else self.value

    def pull(self, multiplier: float) -> Floats:
        """The gradient of the Lagrangian."""
        return self.gradient - multiplier * self.normal if multiplier else self.gradient


class Problem:
    """Maximise `objective` within the bounds, keeping `constraint` at or below 0."""

    def __init__(
        self, objective: Objective, lower: Floats, upper: Floats, constraint: Objective | None
    ) -> None:
        self.objective, self.constraint = objective, constraint
        self.lower, self.upper = lower, upper
        self.evaluations = 0
        self._unconstrained = (-1.0, _zeros(lower.size))

    def at(self, x: Floats) -> Point | None:
        """None where the objective is not defined."""
        self.evaluations += 1
        value, gradient = self.objective(x)
        if not math.isfinite(value + sum(gradient.tolist())):
            return None
        excess, normal = self.constraint(x) if self.constraint else self._unconstrained
        return Point(x, value, gradient, excess, normal) if math.isfinite(excess) else None

    def clip(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(x, self.lower), self.upper)


def climb(problem: Problem, here: Point, curvature: Floats, tolerance: float) -> tuple[Point, float]:
    """Climbs until the predicted gain is under `tolerance` or progress stops, updating `curvature`.

    Returns the last point and the constraint's multiplier. It does not judge whether that is an optimum.
    """
    multiplier = penalty = 0.0
    gains: list[float] = []
    plan_step, learn = newton_target.dispatcher, update_curvature.dispatcher
    stalled_below = max(_STALL_GAIN, 30.0 * tolerance)
    for _ in range(_MAX_ITERATIONS):
        target = np.empty(here.x.size)
        slope, multiplier = plan_step(
            curvature, here.x, here.gradient, here.excess, here.normal, problem.lower, problem.upper, target
        )
        penalty = max(2.0 * multiplier, 0.5 * penalty)
        slope += penalty * max(here.excess, 0.0)
        if not slope > 2.0 * tolerance and (here.excess <= FEASIBILITY or not slope > 0):
            break
        there = _line_search(problem, here, target, slope, penalty)
        if there is None:
            break
        learn(curvature, here.x, there.x, here.pull(multiplier), there.pull(multiplier))
        gains.append(there.merit(penalty) - here.merit(penalty))
        here = there
        if len(gains) >= _STALL_SPAN and sum(gains[-_STALL_SPAN:]) < stalled_below:
            break
    return here, multiplier


def _line_search(problem: Problem, here: Point, target: Floats, slope: float, penalty: float) -> Point | None:
    """A point towards `target` that gains enough and, if the step was cut, lies where the slope has eased."""
    base = here.merit(penalty)
    rounding = 4e-15 * abs(base)
    best, low, high, step, x = None, 0.0, 1.0, 1.0, target
    for _ in range(30):
        there = problem.at(x)
        gain = there.merit(penalty) - base if there else -math.inf
        if there and gain >= 1e-4 * step * slope - rounding:
            if step == 1.0 or there.gradient @ (target - here.x) < 0.9 * slope:
                return there
            best, low = there, step
        else:
            high = step
        if high - low < 0.1 * high or high * slope < rounding:
            break
        if best:
            step = 0.5 * (low + high)
        else:
            # The top of the parabola through the two values and the first slope.
            step *= min(max(0.5 * slope * step / (slope * step - gain), 0.1), 0.5)
        x = problem.clip(here.x + step * (target - here.x))
    return best
