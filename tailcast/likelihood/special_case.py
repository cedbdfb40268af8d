"""The search for a volatility whose region is two boxes: fgarch has δ ≥ 1 with any θ, and δ < 1 with θ = 0.

The second box is the volatility that it nests. Spaces and searches know of one box only.
"""

from dataclasses import replace

from tailcast.errors import FitError
from tailcast.likelihood.search_space import Space, search_space
from tailcast.likelihood.starts import Search
from tailcast.numerics.arrays import Floats
from tailcast.optimiser.optimum import Optimum, best_of

# From this close to the edge of the first box, the second may hold a higher peak.
_NEAR = 0.1


class Region:
    """Where an estimate may lie. `space` is the first box, or the only one."""

    def __init__(self, space: Space) -> None:
        self.space, self._special = space, None
        if case := space.structure.volatility.special_case:
            self._edge_at, self._edge = space.structure.position(case.coordinate), case.edge
            self._held = f"volatility.{case.held}"
            self._fixed = space.fixed | {self._held: 0.0}
            if space.fixed.get(self._held) != 0 and space.lower[self._edge_at] < space.upper[self._edge_at]:
                space.lower[self._edge_at] = case.edge
                self._special = None if self._held in space.fixed else case

    def holding(self, x: Floats) -> Space:
        """The box that x lies in."""
        if self._special and x[self._edge_at] < self._edge:
            return search_space(self.space.likelihood, self._fixed, self.space.scale)
        return self.space

    def search(self, warm: Optimum | None) -> tuple[Optimum, Floats, list[str]]:
        """The optimum, its x, and the parameters that lie on a bound there."""
        optimum = self._search_both(warm) if self._special else Search(self.space).run(warm)
        x = self.space.coordinates_of(optimum.x)
        space = self.holding(x)
        return optimum, x, space.names_on_bound(optimum.x) + ([] if space is self.space else [self._held])

    def _search_both(self, warm: Optimum | None) -> Optimum:
        search = Search(self.space)
        general = search.run(warm and replace(warm.runner_up or warm, nested=warm.nested))
        if general.nested is None and general.x[self._edge_at] > self._edge + _NEAR:
            return general
        inner, nested = search.nested_space(self.space.fixed), general.nested
        # The first search leaves its nested volatility free, so that one serves only if none of it is fixed.
        free = not any(name.startswith("volatility.") for name in inner.fixed)
        if nested is None or not free:
            try:
                nested = Search(inner).run(warm.nested if warm and free else None)
            except FitError:
                return general
        x = search.embedded(inner, nested)
        space, thorough = self.holding(x), general.nested is not None
        if nested.value > general.value and (thorough or space is self.space):
            search.try_around(x, thorough)
        best = search.best or general
        if space is not self.space:
            normal = None if nested.normal is None else space.constraint(space.point(x))[1]
            special = replace(nested, x=space.point(x), curvature=None, normal=normal, runner_up=best)
            best = best_of([best, special]) or best
        return replace(best, nested=nested if free else general.nested)
