"""The second step of estimation: the recursions' parameters, given the residuals."""

import math

import numpy as np

from tailcast.models.garchdsk.moments import HIGHEST_LOCAL_R, news
from tailcast.models.garchdsk.parameters import (
    KURTOSIS,
    PARAMETERS,
    SKEWNESS,
    STILL,
    VOLATILITY,
    Box,
    held_parameters,
)
from tailcast.models.garchdsk.recursion import chain_scores, filter_states, log_likelihood
from tailcast.numerics.arrays import Floats
from tailcast.optimiser.climb import Problem
from tailcast.optimiser.optimum import Optimum, ascend, best_of, maximise
from tailcast.specs.models import GarchDskSpec

_TABLE = np.array([parameter.start for parameter in PARAMETERS])
#: (α, β) to start each recursion from. The likelihood can have a peak of long memory and one of short.
_STARTS = {
    VOLATILITY: ((0.07, 0.91), (0.015, 0.983), (0.15, 0.5)),
    SKEWNESS: ((0.1, 0.5), (0.02, 0.95)),
    KURTOSIS: ((0.02, 0.0), (0.01, 0.7)),
}


class Likelihood:
    """Of residuals of mean square 1, in a box's coordinates."""

    def __init__(self, spec: GarchDskSpec, e: Floats, box: Box) -> None:
        self.e, self.box, self.news = e, box, news(spec, e)
        self._states, self._slopes = np.empty((2, *self.news.shape))
        self._scores = np.empty((e.size, len(PARAMETERS)))
        self._ones = np.ones(e.size)

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        theta, jacobian = self.box.theta(x)
        filter_states(theta, self.news, self._states)
        value = log_likelihood(self.e, self._states, self._slopes)
        chain_scores(theta, self.news, self._states, self._slopes, self._scores)
        return value, jacobian

    def objective(self, x: Floats) -> tuple[float, Floats]:
        value, jacobian = self._evaluate(x)
        if not math.isfinite(value):
            return -math.inf, np.zeros(x.size)
        return value, self._ones @ self._scores @ jacobian

    def scores(self, x: Floats) -> Floats:
        return self._evaluate(x)[1].T @ self._scores.T


def search(spec: GarchDskSpec, e: Floats, scale: float, warm: Optimum | None) -> Optimum:
    """From the last window's optimum, else through each simpler dynamics, so that none fits better."""
    box = Box(held_parameters(spec), scale)
    likelihood = Likelihood(spec, e, box)
    if warm and (found := ascend(_problem(likelihood), warm.x, likelihood.scores, warm.curvature)):
        theta = box.theta(found.x)[0]
        if spec.dynamics != "none" or theta[VOLATILITY + 1] == 0:
            rival = ascend(_problem(likelihood), box.point(_other_peak(theta)), likelihood.scores)
            found = best_of([found, rival]) or found
        return _without_idle_memory(likelihood, found)
    starts = [_restarted(_TABLE, VOLATILITY, *pair) for pair in _STARTS[VOLATILITY]]
    for dynamics, still in STILL.items():
        box = likelihood.box = Box(dict.fromkeys(still, 0.0) | spec.fixed, scale)
        if dynamics != "none":
            peaks = [starts[0], _other_peak(starts[0])]
            groups = (SKEWNESS, KURTOSIS) if dynamics == "both" else ()
            starts = peaks + [
                _restarted(peak, g, *pair) for peak in peaks for g in groups for pair in _STARTS[g]
            ]
        points = [box.point(start) for start in starts]
        best = maximise(likelihood.objective, points, box.lower, box.upper, scores=likelihood.scores)
        if dynamics == spec.dynamics:
            break
        starts = [box.theta(best.x)[0]]
    return _without_idle_memory(likelihood, best)


def _other_peak(theta: Floats) -> Floats:
    """A start for whichever of two peaks theta is not on.

    Where |ν| is about as large as r, a moving ν moves the variance too and mimics a leverage effect. On
    some stock indices that peak is the higher.
    """
    nu = theta[SKEWNESS] / (1.0 - theta[SKEWNESS + 2])
    r = (theta[KURTOSIS] + theta[KURTOSIS + 1] * HIGHEST_LOCAL_R) / (1.0 - theta[KURTOSIS + 2])
    if abs(nu) > 0.6 * r:
        return _TABLE
    return np.array([0.3, 0.07, 0.92, math.copysign(30.0, nu), 0.2, 0.0, 35.0, 0.0, 0.0])


def _problem(likelihood: Likelihood) -> Problem:
    return Problem(likelihood.objective, likelihood.box.lower, likelihood.box.upper, None)


def _restarted(theta: Floats, group: int, alpha: float, beta: float) -> Floats:
    """A constant shape's theta with new weights in one recursion, at about the same level."""
    levels = {
        VOLATILITY: theta[KURTOSIS] * (1.0 - alpha - beta),
        SKEWNESS: theta[SKEWNESS] * (1.0 - alpha - beta),
        KURTOSIS: theta[KURTOSIS] * (1.0 - beta) - alpha * HIGHEST_LOCAL_R,
    }
    moved = theta.copy()
    moved[group : group + 3] = max(levels[group], PARAMETERS[group].lower), alpha, beta
    return moved


def _without_idle_memory(likelihood: Likelihood, found: Optimum) -> Optimum:
    """At α = 0 a shape is the constant ω/(1 − β): reports that as ω with β = 0, so that ω has an error."""
    box = likelihood.box
    theta = box.theta(found.x)[0]
    idle = [
        g for g in (SKEWNESS, KURTOSIS) if theta[g + 1] == 0 < theta[g + 2] and box.free[[g, g + 2]].all()
    ]
    if not idle:
        return found
    for g in idle:
        theta[g], theta[g + 2] = theta[g] / (1.0 - theta[g + 2]), 0.0
    return best_of([ascend(_problem(likelihood), box.point(theta), likelihood.scores), found]) or found
