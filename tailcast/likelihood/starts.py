"""Where the search for a one-series model's optimum starts, and when one start is not enough."""

from dataclasses import replace

import numpy as np

from tailcast.errors import FitError
from tailcast.likelihood.long_run import PERSISTENCE
from tailcast.likelihood.objective import Likelihood
from tailcast.likelihood.search_space import Space, search_space
from tailcast.likelihood.structure import model_structure
from tailcast.numerics.arrays import Floats
from tailcast.optimiser.climb import FEASIBILITY, Problem
from tailcast.optimiser.optimum import Optimum, ascend, best_of, explore, rescue
from tailcast.volatility.base import MAX_PERSISTENCE

_HIGHEST_START = 0.9995
# On real returns, rival peaks turn up where volatility hardly moves, after an outlier, or with little memory.
_CLEAR_SPREAD, _OUTLIER, _USUAL_MEMORY = 30.0, 8.0, 0.6
_SETTLED_GAIN = 1.0
_USUAL_SIZE = 4000


class Search:
    """One search. `best` is the highest optimum that it has verified so far."""

    def __init__(self, space: Space) -> None:
        self.space, self.structure = space, space.structure
        self.best: Optimum | None = None
        self._boxed = Problem(space.objective, space.lower, space.upper, None)
        self._capped = Problem(space.objective, space.lower, space.upper, space.constraint)

    def run(self, warm: Optimum | None = None) -> Optimum:
        """The optimum from the last window's, else from the usual start; if in doubt, the best of many."""
        volatility = self.structure.volatility
        if warm:
            hint = warm.runner_up or warm
            self.best = self._ascend(hint.x, hint)
        # A peak that has hardly moved has met its rivals before, and meets them again at the next cold start.
        settled = self.best if self.best and self.best.gain < _SETTLED_GAIN else None
        doubt = self._in_doubt()
        if doubt:
            self._try(self._start({}))
            doubt = self._in_doubt() and (settled is None or self.best is not settled)
        others = volatility.other_starts[: None if doubt else 0 if warm else volatility.usual_other_starts]
        for changes in others:
            self._try(self._start(changes))
        nested = None
        if volatility.nests and (others or self._near_special_case()):
            nested = self._try_nested(volatility.nests, bool(others), warm.nested if warm else None)
        if others or self.structure.distribution.rival_starts:
            self._try_nearby(bool(others))
        best = self.best or self._rescue()
        best.evaluations, best.nested = self._boxed.evaluations + self._capped.evaluations, nested
        return best

    def _try(self, start: Floats) -> None:
        """Keeps the optimum that this start leads to, if it is the best yet."""
        if self.best:
            on_cap = self.structure.constrained and (self.structure.targeted or self.best.normal is not None)
            rough = explore(self._capped if on_cap else self._boxed, start, self.space.scores)
            if rough is None or rough.value < self.best.value + 1e-3:
                return
            # From far beyond the cap there may be no way back.
            start = rough.x if self.space.constraint(rough.x)[0] < 0.1 else start
        self.best = best_of([self.best, self._ascend(start)])

    def _ascend(self, start: Floats, warm: Optimum | None = None) -> Optimum | None:
        """Within the bounds alone first, and on the persistence cap only if that ends beyond it."""
        hints = (self.space.scores, warm.curvature if warm else None, warm is not None)
        if not self.structure.constrained:
            return ascend(self._boxed, start, *hints)
        if not self.structure.targeted and (warm is None or warm.normal is None):
            free = ascend(self._boxed, start, *hints)
            excess = self.space.constraint(free.x)[0] if free else np.inf
            if excess <= FEASIBILITY:
                return free
            if (
                free
                and excess < 0.1
                and (near := ascend(self._capped, free.x, hints[0], free.curvature, hints[2]))
            ):
                return near
        return ascend(self._capped, start, *hints)

    def _in_doubt(self) -> bool:
        """Whether the likelihood may have a higher peak than `best`."""
        if self.best is None:
            return True
        if not self.space.has_free_dynamics:
            return False
        x = self.space.coordinates_of(self.best.x)
        spread, largest = self.space.likelihood.evidence(x)
        # One residual's pull on the estimate falls with its share of the sample's squares.
        outlier = _OUTLIER * max(self.space.likelihood.y.size / _USUAL_SIZE, 1.0) ** 0.5
        return spread < _CLEAR_SPREAD or largest > outlier or x[self.structure.memory] < _USUAL_MEMORY

    def _near_special_case(self) -> bool:
        """Whether a narrowed bound binds, beyond which the volatility's special case may do better."""
        positions = [self.structure.position(name) for name in self.structure.volatility.narrowed]
        return any(self.best and self.best.x[j] <= self.space.lower[j] + 0.1 for j in positions)

    def _start(self, changes: dict[str, float]) -> Floats:
        """The table's start with these changes, made stationary, at the sample's mean and variance."""
        structure, space = self.structure, self.space
        x = structure.start.copy()
        x[: min(structure.first, 1)] = space.likelihood.presample
        x = self._changed(x, changes)
        for _ in range(8 if structure.constrained else 0):
            if (persistence := structure.persistence(x)) <= _HIGHEST_START:
                break
            x[structure.loadings[PERSISTENCE].any(axis=0)] *= 0.5 if space.fixed else 0.99 / persistence
            x = self._changed(x, {})
        if structure.has_omega:
            x = space.likelihood.with_target(x)
            if not structure.log_level:
                x[structure.first] = max(x[structure.first], 1e-4)
        return space.point(x)

    def _changed(self, x: Floats, changes: dict[str, float]) -> Floats:
        x = x.copy()
        for name, value in changes.items():
            x[self.structure.position(name)] = value
        return self.space.coordinates_of(self.space.point(x))

    def _try_nearby(self, thorough: bool) -> None:
        """From the best so far, with some of the volatility or the whole distribution changed."""
        if self.best is None:
            return
        structure, x = self.structure, self.space.coordinates_of(self.best.x)
        for changes in structure.volatility.nearby_starts(structure.volatility_part(x)) if thorough else ():
            self._try(self.space.point(self._changed(x, changes)))
        for shape in structure.distribution.rival_starts:
            x = self.space.coordinates_of(self.best.x)
            self._try_anywhere(structure.natural(np.array([*x[: structure.last], *shape])))

    def _try_nested(self, name: str, thorough: bool, warm: Optimum | None) -> Optimum | None:
        """From the optimum of the volatility that this one nests, which it returns."""
        structure, space = self.structure, self.space
        inner = model_structure(
            structure.mean, structure.ar_order, name, structure.distribution.name, structure.targeted
        )
        fixed = {key: value for key, value in space.fixed.items() if not key.startswith("volatility.")}
        likelihood = Likelihood(inner, space.likelihood.y, space.likelihood.presample)
        try:
            nested = Search(search_space(likelihood, fixed, space.scale)).run(warm)
        except FitError:
            return None  # It was only to be a start.
        if thorough or self.best is None or nested.value > self.best.value:
            embedded = structure.volatility.embed(inner.volatility_part(nested.x))
            middle = [embedded[coordinate.name] for coordinate in structure.volatility.coordinates]
            x = np.array([*nested.x[: inner.first], *middle, *nested.x[inner.last :]])
            special = space.holding(x) is not space
            if thorough or not special:
                self._try(space.point(x))
            if special and len(fixed) == len(space.fixed):
                # The special case is the nested model itself, whose optimum needs no second search.
                normal = None if nested.normal is None else space.constraint(x)[1]
                same = replace(nested, x=space.holding(x).point(x), curvature=None, normal=normal)
                same.runner_up = self.best
                self.best = best_of([self.best, same])
            elif self.best is None or nested.value > self.best.value + 1e-6:
                self._try_anywhere(x, surely=True)
        return nested

    def _try_anywhere(self, x: Floats, surely: bool = False) -> None:
        """Also where x lies in the volatility's special case. `surely` skips the rough look first."""
        space = self.space.holding(x)
        search = self if space is self.space else Search(space)
        search.best, known = None if surely else self.best, self.best
        search._try(space.point(x))
        self.best = best_of([known, search.best])

    def _rescue(self) -> Optimum:
        starts = [self._start(changes) for changes in ({}, *self.structure.volatility.other_starts)]
        if not self.structure.constrained:
            return rescue(self._boxed, starts, self.space.scores)
        if all(self.space.constraint(start)[0] > FEASIBILITY for start in starts):
            raise FitError(
                "not_stationary",
                f"The fixed parameters put the persistence above {MAX_PERSISTENCE}. Fix lower weights, or "
                "use volatility ewma for an integrated variance.",
                ("model", "fixed"),
            )
        return rescue(self._capped, starts, self.space.scores)
