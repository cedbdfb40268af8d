"""Finds a maximum of a log-likelihood, and accepts only what it has checked to be one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import truediv

import numpy as np

from tailcast.errors import FitError
from tailcast.numerics.arrays import Floats, floats
from tailcast.optimiser.climb import FEASIBILITY, Objective, Point, Problem, climb
from tailcast.optimiser.quasi_newton import projected_gradient

#: x -> each observation's gradient, (parameters, observations).
Scores = Callable[[Floats], Floats]

#: Predicted gains in log-likelihood at which a search stops. They leave an estimate within about 1e-5 and
#: 5e-4 of a standard error of the optimum.
COLD_TOLERANCE, WARM_TOLERANCE = 1e-10, 1e-7
_ROUGH_TOLERANCE = 5e-5
_KINK_GAIN = 1e-4
_PROBE_STEPS = (0.003, 0.1, 1.0)
_RESTARTS = 12


@dataclass(eq=False)
class Optimum:
    x: Floats
    value: float
    #: Minus the Hessian, roughly, to warm-start a like problem. None where kinks have distorted it.
    curvature: Floats | None
    evaluations: int
    #: It lies on a kink: the gradient does not vanish, but no restart and no probe climbs higher.
    kinked: bool = False
    #: The constraint's gradient, if the optimum lies on the constraint.
    normal: Floats | None = None
    #: How far above its start it lies.
    gain: float = math.inf
    #: For warm starts: the optimum of a nested model, and the best other one if that won.
    nested: "Optimum | None" = None
    runner_up: "Optimum | None" = None


def maximise(
    objective: Objective,
    starts: Sequence[Floats],
    lower: Floats,
    upper: Floats,
    *,
    scores: Scores | None = None,
    curvature: Floats | None = None,
    constraint: Objective | None = None,
) -> Optimum:
    """The best optimum reached from `starts`. Equal bounds hold a coordinate fixed.

    `curvature`, from a like problem, serves the first start. `constraint(x)` must end at or below 0.
    """
    problem = Problem(objective, floats(lower), floats(upper), constraint)
    found = [
        ascend(problem, start, scores, None if i else curvature, warm=not i and curvature is not None)
        for i, start in enumerate(starts)
    ]
    best = best_of(found) or rescue(problem, starts, scores)
    best.evaluations = problem.evaluations
    return best


def best_of(found: Sequence[Optimum | None]) -> Optimum | None:
    """The highest; among those equal within rounding, the first."""
    best = None
    for optimum in found:
        if optimum and (best is None or optimum.value > best.value + 1e-7):
            best = optimum
    return best


def ascend(
    problem: Problem,
    start: Floats,
    scores: Scores | None,
    curvature: Floats | None = None,
    warm: bool = False,
) -> Optimum | None:
    """The optimum that one start leads to, or None if the climb ends anywhere else.

    A `warm` start is a like problem's optimum: it is polished less, and probed only close by.
    """
    here = problem.at(problem.clip(start))
    if here is None:
        return None
    tolerance = max(WARM_TOLERANCE if warm else COLD_TOLERANCE, 1e-14 * abs(here.value))
    first, previous = here.value, -math.inf
    for attempt in range(_RESTARTS):
        matrix = _first_curvature(problem, here, scores) if curvature is None or attempt else curvature.copy()
        metric = matrix.diagonal().copy()
        first_bends = metric.tolist()
        if not math.isfinite(sum(first_bends)):
            return None
        here, multiplier = climb(problem, here, matrix, tolerance)
        if here.excess > FEASIBILITY:
            continue
        normal = here.normal if here.excess > -1e-7 else None
        steepness = projected_gradient(here.x, here.pull(multiplier), metric, problem.lower, problem.upper)
        if steepness < max(1e-3, 20.0 * math.sqrt(tolerance)):
            trusted = max(map(truediv, matrix.diagonal().tolist(), first_bends), default=0.0) < 100.0
            return Optimum(
                here.x,
                here.value,
                matrix if trusted else None,
                problem.evaluations,
                False,
                normal,
                here.value - first,
            )
        if here.value - previous < _KINK_GAIN:
            higher = _probe(problem, here, metric, _PROBE_STEPS[:1] if warm else _PROBE_STEPS)
            if higher is here:
                return Optimum(
                    here.x, here.value, None, problem.evaluations, True, normal, here.value - first
                )
            if higher is None:
                return None
            here = higher
        previous = here.value
    return None


def explore(problem: Problem, start: Floats, scores: Scores | None) -> Point | None:
    """Roughly where a start leads: enough to tell whether it beats a known optimum, at half the cost."""
    here = problem.at(problem.clip(start))
    if here is None:
        return None
    matrix = _first_curvature(problem, here, scores)
    return climb(problem, here, matrix, _ROUGH_TOLERANCE)[0] if np.isfinite(matrix).all() else None


def rescue(problem: Problem, starts: Sequence[Floats], scores: Scores | None) -> Optimum:
    """Lets SciPy's SLSQP find new starts, whose ends must pass the same checks. Else raises FitError."""
    found = []
    for start in starts:
        if first := problem.at(problem.clip(start)):
            found.append(ascend(problem, _slsqp(problem, first), scores))
    if best := best_of(found):
        return best
    raise FitError(
        "not_converged",
        "The likelihood has no optimum that we could verify on this sample. Check the data for errors and "
        "stale values, send a longer sample, or use a model with fewer parameters.",
        ("model",),
    )


def _slsqp(problem: Problem, first: Point) -> Floats:
    from scipy import optimize  # Slow to import, and hardly ever needed.

    size = max(abs(first.value), 1.0)

    def loss(x: Floats) -> tuple[float, Floats]:
        point = problem.at(problem.clip(x))
        return (-point.value / size, -point.gradient / size) if point else (1e10, np.zeros(x.size))

    constraints = []
    if limit := problem.constraint:
        slack = {"fun": lambda x: -limit(problem.clip(x))[0], "jac": lambda x: -limit(problem.clip(x))[1]}
        constraints.append({"type": "ineq", **slack})
    bounds = optimize.Bounds(problem.lower, problem.upper)
    options = {"maxiter": 300, "ftol": 1e-12}
    return optimize.minimize(
        loss, first.x, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
    ).x


def _first_curvature(problem: Problem, here: Point, scores: Scores | None) -> Floats:
    """The outer product of the scores, else a differenced Hessian made positive, with a ridge.

    The ridge keeps a step within the width of the box where the data says nothing.
    """
    width = np.minimum(np.maximum(problem.upper - problem.lower, 1e-3), 1e3)
    if scores:
        rows = scores(here.x)
        with np.errstate(over="ignore", invalid="ignore"):
            matrix = rows @ rows.T
    else:
        matrix = np.zeros((width.size, width.size))
        for j in np.flatnonzero(problem.upper > problem.lower):
            x = here.x.copy()
            step = 1e-6 * max(abs(x[j]), 1e-2)
            x[j] += step if x[j] + step < problem.upper[j] else -step
            if there := problem.at(x):
                matrix[j] = (here.gradient - there.gradient) / (x[j] - here.x[j])
        values, vectors = np.linalg.eigh(0.5 * (matrix + matrix.T))
        matrix = (vectors * np.abs(values)) @ vectors.T
    diagonal = matrix.reshape(-1)[:: width.size + 1]
    diagonal += 1e-8 * diagonal + 1.0 / (width * width)
    return matrix


def _probe(problem: Problem, here: Point, metric: Floats, steps: tuple[float, ...]) -> Point | None:
    """Steps along each coordinate. Returns a higher point, or `here` if there is none.

    None if the objective is undefined close by: that is a wall that the climb ran into, not a peak.
    """
    best = here
    for j in np.flatnonzero(problem.upper > problem.lower):
        for step in (*steps, *(-step for step in steps)):
            x = here.x.copy()
            x[j] += step / math.sqrt(metric[j])
            there = problem.at(problem.clip(x))
            if there is None and abs(step) == steps[0]:
                return None
            if (
                there
                and there.excess <= FEASIBILITY
                and there.value > max(best.value, here.value + _KINK_GAIN)
            ):
                best = there
    return best
