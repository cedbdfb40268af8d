"""Where the search for a one-series model's optimum starts, and when one start is not enough."""

import numpy as np

from tailcast.errors import FitError
from tailcast.likelihood.extended import likelihood_of
from tailcast.likelihood.kernel_layout import NONE
from tailcast.likelihood.long_run import PERSISTENCE
from tailcast.likelihood.search_space import Space, outside_region, search_space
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
_RIDGE = (0.0, 0.75, -0.75, 0.97, -0.97)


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
            self.best = self._ascend(warm.x, warm)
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
        if volatility.nests and others:
            nested = self._try_nested(warm.nested if warm else None)
        if self.best and (others or self.structure.distribution.rival_starts):
            self._try_nearby(self.space.coordinates_of(self.best.x), bool(others))
        if warm is None and self.structure.terms.ma_order:
            self._try_cancelling_roots()
        best = self.best or self._rescue()
        best.evaluations, best.nested = self._boxed.evaluations + self._capped.evaluations, nested
        return best

    def _try(self, start: Floats) -> None:
        """Keeps the optimum that this start leads to, if it is the best yet."""
        if self.best:
            on_cap = self.space.constrained and (self.structure.targeted or self.best.normal is not None)
            rough = explore(self._capped if on_cap else self._boxed, start, self.space.scores)
            if rough is None or rough.value < self.best.value + 1e-3:
                return
            # From far beyond the cap there may be no way back.
            start = rough.x if self.space.excess(rough.x) < 0.1 else start
        self.best = best_of([self.best, self._ascend(start)])

    def _ascend(self, start: Floats, warm: Optimum | None = None) -> Optimum | None:
        """Within the bounds alone first, and on the persistence cap only if that ends beyond it."""
        hints = (self.space.scores, warm.curvature if warm else None, warm is not None)
        if not self.space.constrained:
            return ascend(self._boxed, start, *hints)
        if not self.structure.targeted and (warm is None or warm.normal is None):
            free = ascend(self._boxed, start, *hints)
            excess = self.space.excess(free.x) if free else np.inf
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
        forgetful = self.structure.memory != NONE and x[self.structure.memory] < _USUAL_MEMORY
        return spread < _CLEAR_SPREAD or largest > outlier or forgetful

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
        if not structure.volatility.integrated:
            x = space.likelihood.with_target(x)
            if not structure.log_level:
                x[structure.first] = max(x[structure.first], 1e-4)
        return space.point(x)

    def _changed(self, x: Floats, changes: dict[str, float]) -> Floats:
        x = x.copy()
        for name, value in changes.items():
            x[self.structure.position(name)] = value
        return self.space.coordinates_of(self.space.point(x))

    def _try_nearby(self, x: Floats, thorough: bool) -> None:
        """From x with some of the volatility changed, and from the best so far with another distribution."""
        structure, space = self.structure, self.space
        for changes in structure.volatility.nearby_starts(structure.volatility_part(x)) if thorough else ():
            self._try(space.point(self._changed(x, changes)))
        for shape in structure.distribution.rival_starts:
            x = space.coordinates_of(self.best.x) if self.best else x
            self._try(space.point(structure.natural(np.array([*x[: structure.last], *shape]))))

    def _try_cancelling_roots(self) -> None:
        """Returns are close to white noise, so the likelihood has peaks all along the ridge where φ₁ = −θ₁."""
        structure, space = self.structure, self.space
        for root in _RIDGE if self.best and structure.lags.stop > 1 else ():
            x = space.coordinates_of((self.best or self._rescue()).x).copy()
            x[0] *= (1.0 - root) / max(1.0 - x[structure.lags].sum(), 1e-3)
            x[structure.lags] = x[structure.ma] = 0.0
            x[1], x[structure.ma.start] = root, -root
            self._try(space.point(x))

    def try_around(self, x: Floats, thorough: bool) -> None:
        """From the nearest point to x in this space, and if `thorough` from its neighbours."""
        self._try(self.space.point(x))
        self._try_nearby(x, thorough)

    def nested_space(self, fixed: dict[str, float]) -> Space:
        """That of the volatility which this one nests, on the same data."""
        own, data = self.structure, self.space.likelihood
        inner = model_structure(
            own.mean, own.ar_order, str(own.volatility.nests), own.distribution.name, own.targeted, own.terms
        )
        return search_space(likelihood_of(inner, data.y, data.presample, data.known), fixed, self.space.scale)

    def embedded(self, inner: Space, nested: Optimum) -> Floats:
        """The x that equals the nested model's optimum."""
        volatility, x = self.structure.volatility, inner.coordinates_of(nested.x)
        own = volatility.embed(inner.structure.volatility_part(x))
        middle = [own[coordinate.name] for coordinate in volatility.coordinates]
        return np.array([*x[: inner.structure.first], *middle, *x[inner.structure.own.stop :]])

    def _try_nested(self, warm: Optimum | None) -> Optimum | None:
        """From the optimum of the volatility that this one nests, which it returns."""
        inner = self.nested_space(
            {name: value for name, value in self.space.fixed.items() if not name.startswith("volatility.")}
        )
        try:
            nested = Search(inner).run(warm)
        except FitError:
            return None  # It was only to be a start.
        start = self.space.point(self.embedded(inner, nested))
        self._try(start)
        if self.best and nested.value > self.best.value + 1e-6:
            # The rough look may have stopped short.
            self.best = best_of([self.best, self._ascend(start)])
        return nested

    def _rescue(self) -> Optimum:
        starts = [self._start(changes) for changes in ({}, *self.structure.volatility.other_starts)]
        if not self.space.constrained:
            return rescue(self._boxed, starts, self.space.scores)
        if all(self.space.excess(start) > FEASIBILITY for start in starts):
            if self.structure.tied:
                raise outside_region(self.structure)
            raise FitError(
                "not_stationary",
                f"The fixed parameters put the persistence above {MAX_PERSISTENCE}. Fix lower weights, or "
                "use volatility ewma for an integrated variance.",
                ("model", "fixed"),
            )
        return rescue(self._capped, starts, self.space.scores)
