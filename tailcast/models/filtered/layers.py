"""The two layers of filters: one for each column, then one for each component and each column's remainder."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tailcast.models.filtered.components import principal_loadings
from tailcast.models.filtered.recursion import LEVEL, Filter, root_mean_square
from tailcast.models.filtered.skew import SkewShrinkage
from tailcast.models.filtered.tuning import Tuning
from tailcast.numerics.arrays import Floats, Ints, floats

#: A remainder this small beside z, whose size is near 1, is rounding.
_ROUNDING = 1e-7
_LEAST_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class Layers:
    """r = σ z and z = Σₖ loadingₖ × componentₖ + remainder."""

    columns: Filter
    #: (components, columns).
    loadings: Floats
    components: Filter
    remainders: Filter
    skew: SkewShrinkage

    @classmethod
    def fit(cls, returns: Floats, tuning: Tuning) -> Self:
        columns = Filter.fit(returns, tuning.column)
        z = returns / columns.volatility(returns)[:-1]
        loadings = principal_loadings(z * columns.moving, tuning.components)
        components = z @ loadings.T
        components *= _stale_factor(returns, loadings, root_mean_square(components))
        z -= components @ loadings
        remainders = Filter.fit(z, tuning.remainder, negligible=_ROUNDING)
        common = Filter.fit(components, tuning.component)
        skew = SkewShrinkage.fit(components / common.volatility(components)[:-1], tuning.skew_shrinkage)
        return cls(columns, loadings, common, remainders, skew)

    def state(self) -> dict[str, Any]:
        return {
            "loadings": self.loadings.tolist(),
            "columns": self.columns.table.tolist(),
            "components": self.components.table.tolist(),
            "remainders": self.remainders.table.tolist(),
            "skew": self.skew.table.tolist(),
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        columns, components, remainders = (
            Filter(floats(state[name])) for name in ("columns", "components", "remainders")
        )
        loadings = floats(state["loadings"]).reshape(-1, columns.table.shape[1])
        return cls(columns, loadings, components, remainders, SkewShrinkage(floats(state["skew"])))

    def split(self, returns: Floats) -> "Split":
        sigma = self.columns.volatility(returns)
        z = returns / sigma[:-1]
        components = z @ self.loadings.T
        components *= _stale_factor(returns, self.loadings, self.components.table[LEVEL])
        remainders = z - components @ self.loadings
        component_sigma = self.components.volatility(components)
        remainder_sigma = self.remainders.volatility(remainders)
        components = self.skew(components / component_sigma[:-1])
        remainders /= remainder_sigma[:-1]
        return Split(self, sigma, component_sigma, remainder_sigma, z, components, remainders)


def _stale_factor(returns: Floats, loadings: Floats, levels: Floats) -> Floats:
    """(rows, components): what gives a component its whole variance λ where some columns' prices stand still.

    If those that move have the share s of its squared loadings, they alone give it about s²λ + s(1 − s).
    Without this, columns that are closed or no longer sent would make the market look calm to the others.
    """
    still = returns == 0.0
    still[1:] &= still[:-1]
    still[0] = False
    some = np.flatnonzero(still.any(axis=0))
    share = np.clip(1.0 - still[:, some] @ (loadings[:, some] ** 2).T, _LEAST_SHARE, 1.0)
    return 1.0 / np.sqrt(share**2 + share * (1.0 - share) / levels**2)


@dataclass(frozen=True, eq=False)
class Split:
    """Returns taken apart. Each array has a row for each of theirs, and the volatilities one more."""

    layers: Layers
    sigma: Floats
    component_sigma: Floats
    remainder_sigma: Floats
    #: The returns, components and remainders, each over its volatility.
    z: Floats
    components: Floats
    remainders: Floats

    def of(self, columns: Ints) -> "Split":
        """Some columns' futures need nothing of the others but the components."""
        whole = self.layers
        if columns.size == self.sigma.shape[1]:
            return self
        loadings, sigma, remainder_sigma, z, remainders = (
            array.take(columns, axis=1)
            for array in (whole.loadings, self.sigma, self.remainder_sigma, self.z, self.remainders)
        )
        layers = replace(
            whole,
            columns=whole.columns.of(columns),
            loadings=loadings,
            remainders=whole.remainders.of(columns),
        )
        return Split(layers, sigma, self.component_sigma, remainder_sigma, z, self.components, remainders)
