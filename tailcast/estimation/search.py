"""Where the search for a one-series model's optimum starts, and when one start is not enough."""

import numpy as np

from tailcast.errors import FitError
from tailcast.estimation.ascent import FEASIBILITY, Problem
from tailcast.estimation.blueprint import blueprint
from tailcast.estimation.likelihood import Likelihood
from tailcast.estimation.long_run import PERSISTENCE
from tailcast.estimation.maximise import Optimum, ascend, best_of, rescue
from tailcast.estimation.space import Space, search_space
from tailcast.numerics.arrays import Floats
from tailcast.volatility.base import MAX_PERSISTENCE

_HIGHEST_START = 0.9995
FORCE = [None]
# On real returns, rival peaks turn up where volatility hardly moves, after an outlier, or with little memory.
_CLEAR_SPREAD, _OUTLIER, _USUAL_MEMORY = 30.0, 8.0, 0.6


class Search:
    def __init__(self, space: Space) -> None:
        self.space, self.plan = space, space.plan
        self._boxed = Problem(space.objective, space.lower, space.upper, None)
        self._capped = Problem(space.objective, space.lower, space.upper, space.constraint)

    def run(self, warm: Optimum | None = None) -> Optimum:
        """The optimum from the last window's, else from the usual start; if in doubt, the best of many."""
        best = self._ascend(warm.x, warm.curvature, warm.normal is not None) if warm else None
        doubt = best is None or self._in_doubt(best)
        if doubt:
            best = best_of([best, self._ascend(self._start({}))])
            doubt = best is None or self._in_doubt(best)
        volatility = self.plan.volatility
        count = len(volatility.other_starts) if doubt else 0 if warm else volatility.usual_other_starts
        for changes in volatility.other_starts[:count]:
            best = best_of([best, self._ascend(self._start(changes))])
        if volatility.nests and (doubt or count or volatility.narrowed):
            best = best_of([best, self._from_nested(None if doubt or count else best)])
        best = best or self._rescue()
        for shape in self.plan.distribution.rival_starts:
            theta = np.array([*self.space.coordinates_of(best.x)[: self.plan.last], *shape])
            best = best_of([best, self._from_coordinates(self.plan.natural(theta))]) or best
        best.evaluations = self._boxed.evaluations + self._capped.evaluations
        return best

    def _from_coordinates(self, x: Floats) -> Optimum | None:
        space = self.space.holding(x)
        return (self if space is self.space else Search(space))._ascend(space.point(x))

    def _ascend(self, start: Floats, curvature: Floats | None = None, capped: bool = False) -> Optimum | None:
        """Within the bounds alone first, and on the persistence cap only if that ends beyond it."""
        scores = self.space.scores
        if not self.plan.constrained:
            return ascend(self._boxed, start, scores, curvature)
        if not (capped or self.plan.targeted):
            free = ascend(self._boxed, start, scores, curvature)
            excess = self.space.constraint(free.x)[0] if free else np.inf
            if excess <= FEASIBILITY:
                return free
            if free and excess < 0.1 and (near := ascend(self._capped, free.x, scores)):
                return near
        return ascend(self._capped, start, scores, curvature)

    def _in_doubt(self, optimum: Optimum) -> bool:
        """Whether the likelihood may have a higher peak elsewhere."""
        if FORCE[0] is not None:
            return bool(FORCE[0])
        plan = self.plan
        if not plan.volatility.other_starts:
            return False
        x = self.space.coordinates_of(optimum.x)
        spread, largest = self.space.likelihood.evidence(x)
        return spread < _CLEAR_SPREAD or largest > _OUTLIER or x[plan.memory] < _USUAL_MEMORY

    def _start(self, changes: dict[str, float]) -> Floats:
        """The table's start with these changes, made stationary, at the sample's mean and variance."""
        plan, space = self.plan, self.space
        x = plan.start.copy()
        x[: min(plan.first, 1)] = space.likelihood.presample
        for name, value in changes.items():
            x[plan.position(name)] = value
        x = self._within_space(x)
        for _ in range(3 if plan.constrained else 0):
            if (persistence := plan.persistence(x)) <= _HIGHEST_START:
                break
            x[plan.loadings[PERSISTENCE].any(axis=0)] *= 0.5 if space.fixed else 0.99 / persistence
            x = self._within_space(x)
        if plan.has_omega:
            x = space.likelihood.with_target(x)
            if not plan.log_level:
                x[plan.first] = max(x[plan.first], 1e-4)
        return space.point(x)

    def _within_space(self, x: Floats) -> Floats:
        return self.space.coordinates_of(self.space.point(x))

    def _from_nested(self, to_beat: Optimum | None) -> Optimum | None:
        """The climb from the optimum of the volatility that this one nests, unless that is below `to_beat`."""
        plan, space = self.plan, self.space
        inner = blueprint(
            plan.mean, plan.ar_order, plan.volatility.nests, plan.distribution.name, plan.targeted
        )
        fixed = {name: value for name, value in space.fixed.items() if not name.startswith("volatility.")}
        likelihood = Likelihood(inner, space.likelihood.y, space.likelihood.presample)
        try:
            optimum = Search(search_space(likelihood, fixed, space.scale)).run()
        except FitError:
            return None  # It was only to be a start.
        if to_beat and optimum.value <= to_beat.value:
            return None
        nested = likelihood.with_target(optimum.x) if plan.targeted else optimum.x
        own = zip(inner.volatility.coordinates, nested[inner.first : inner.last], strict=True)
        embedded = plan.volatility.embed({coordinate.name: value for coordinate, value in own})
        middle = [embedded[coordinate.name] for coordinate in plan.volatility.coordinates]
        x = np.array([*nested[: inner.first], *middle, *nested[inner.last :]])
        special = self._from_coordinates(x) if space.holding(x) is not space else None
        return best_of([special, self._ascend(space.point(x))])

    def _rescue(self) -> Optimum:
        starts = [self._start(changes) for changes in ({}, *self.plan.volatility.other_starts)]
        if not self.plan.constrained:
            return rescue(self._boxed, starts, self.space.scores)
        if all(self.space.constraint(start)[0] > FEASIBILITY for start in starts):
            raise FitError(
                "not_stationary",
                f"The fixed parameters put the persistence above {MAX_PERSISTENCE}. Fix lower weights, or "
                "use volatility ewma for an integrated variance.",
                ("model", "fixed"),
            )
        return rescue(self._capped, starts, self.space.scores)
