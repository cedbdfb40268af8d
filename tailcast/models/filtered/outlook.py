"""The columns' future from one date: past dates' shocks, put back together at its volatilities."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tailcast.models.base import Simulation
from tailcast.models.filtered.layers import Layers, Split
from tailcast.models.filtered.recursion import ALPHA, BETA, GAMMA, OMEGA
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.numerics.compiled import F1, F2, INT1, VOID, kernel

#: Paths are run this many values at a time, which stay in the processor's cache.
_VALUES_AT_ONCE = 2**15


@kernel(VOID(F2, F2, INT1, F2, F2))
def _shock(table: Floats, standard: Floats, dates: Ints, sigma: Floats, out: Floats) -> None:
    """Each path's shocks of its date at its σ, which then moves on."""
    omega, alpha, gamma, beta = table[OMEGA], table[ALPHA], table[GAMMA], table[BETA]
    for path in range(dates.size):
        drawn, level, e = standard[dates[path]], sigma[path], out[path]
        for i in range(e.size):
            e[i] = level[i] * drawn[i]
        for i in range(e.size):
            level[i] = omega[i] + alpha[i] * (abs(e[i]) - gamma[i] * e[i]) + beta[i] * level[i]


@kernel(VOID(F2, F2, INT1, F2, F2, F1, F2, F2))
def _combine(
    table: Floats,
    z: Floats,
    dates: Ints,
    loadings: Floats,
    components: Floats,
    floor: Floats,
    sigma: Floats,
    out: Floats,
) -> None:
    """Turns each path's remainders in `out` into its returns, and moves its σ on by its date's own z.

    Were σ fed the path's return, it would count the components' volatility again, and explode in a crisis.
    """
    omega, alpha, gamma, beta = table[OMEGA], table[ALPHA], table[GAMMA], table[BETA]
    for path in range(dates.size):
        drawn, level, e = z[dates[path]], sigma[path], out[path]
        for k in range(loadings.shape[0]):
            loading, component = loadings[k], components[path, k]
            for i in range(e.size):
                e[i] += component * loading[i]
        for i in range(e.size):
            e[i] = max(e[i] * level[i], floor[i])
        for i in range(e.size):
            level[i] = omega[i] + (alpha[i] * (abs(drawn[i]) - gamma[i] * drawn[i]) + beta[i]) * level[i]


@kernel(VOID(F1, F1, F2, F2))
def _chain(per_unit: Floats, floor: Floats, returns: Floats, total: Floats) -> None:
    for path in range(total.shape[0]):
        latest, so_far = returns[path], total[path]
        for i in range(latest.size):
            so_far[i] = max(so_far[i] + latest[i] * (1.0 + per_unit[i] * so_far[i]), floor[i])


@dataclass(frozen=True, eq=False)
class Outlook:
    layers: Layers
    #: The three sets of volatilities on the date.
    sigma: Floats
    component_sigma: Floats
    remainder_sigma: Floats
    #: The standardised shocks to draw from, with a row for each date.
    z: Floats
    components: Floats
    remainders: Floats
    #: Each column's least return: −100% for a simple one, else −∞.
    floor: Floats

    def day(self) -> Floats:
        """(dates, columns): one period's returns, were each date's shocks to come again."""
        returns = self.remainders * self.remainder_sigma
        returns += (self.components * self.component_sigma) @ self.layers.loadings
        returns *= self.sigma
        return np.maximum(returns, self.floor, out=returns)

    def paths(self, count: int) -> Callable[[np.ndarray], Floats]:
        """A function from each period's dates to its returns, (count, columns), which the next call reuses."""
        layers = self.layers
        sigma, component_sigma, remainder_sigma = (
            floats(np.tile(start, (count, 1)))
            for start in (self.sigma, self.component_sigma, self.remainder_sigma)
        )
        components, returns = np.empty(component_sigma.shape), np.empty(sigma.shape)

        def step(drawn: np.ndarray) -> Floats:
            dates = drawn.astype(np.int64)
            _shock(layers.components.table, self.components, dates, component_sigma, components)
            _shock(layers.remainders.table, self.remainders, dates, remainder_sigma, returns)
            _combine(
                layers.columns.table, self.z, dates, layers.loadings, components, self.floor, sigma, returns
            )
            return returns

        return step

    def held_over(self, horizons: set[int], simulation: Simulation) -> dict[int, Floats]:
        """(columns, paths) for each horizon: each column's own return. Those that have a floor compound."""
        dates, columns = self.remainders.shape
        drawn = drawn_dates(dates, max(horizons, default=0), simulation)
        found = {horizon: np.empty((columns, simulation.paths)) for horizon in horizons}
        size, per_unit = max(_VALUES_AT_ONCE // columns, 8), -1.0 / self.floor
        for first in range(0, simulation.paths if horizons else 0, size):
            block = drawn[:, first : first + size]
            move, total = self.paths(block.shape[1]), np.zeros((block.shape[1], columns))
            for period, chosen in enumerate(block, 1):
                _chain(per_unit, self.floor, move(chosen), total)
                if period in found:
                    found[period][:, first : first + size] = total.T
        return found


@dataclass(frozen=True, eq=False)
class Outlooks:
    """The outlook before any row of a split."""

    split: Split
    #: How many dates each draws from: those just before it, or the split's first if there are too few.
    dates: int
    #: Whether those dates' shocks lose their mean.
    centred: bool
    floor: Floats

    def of(self, columns: Ints) -> "Outlooks":
        return Outlooks(self.split.of(columns), self.dates, self.centred, self.floor[columns])

    def before(self, row: int) -> Outlook:
        split, stop = self.split, max(row, self.dates)
        z, components, remainders = (
            shocks[stop - self.dates : stop] for shocks in (split.z, split.components, split.remainders)
        )
        if self.centred:
            components, remainders = (shocks - shocks.mean(axis=0) for shocks in (components, remainders))
        # Copies, so that an outlook does not keep every row's volatilities in memory.
        sigma, common, own = (
            s[row].copy() for s in (split.sigma, split.component_sigma, split.remainder_sigma)
        )
        return Outlook(split.layers, sigma, common, own, z, components, remainders, self.floor)

    def weighted_days(self, rows: Ints, weights: Floats) -> Floats:
        """(rows, dates): `before(row).day() @ weights` for each row, in two matrix products."""
        split, stops = self.split, np.maximum(rows, self.dates)
        loadings = split.layers.loadings
        sigma, common, own = split.sigma[rows], split.component_sigma[rows], split.remainder_sigma[rows]
        used = slice(stops[0] - self.dates, stops[-1])
        components, remainders = split.components[used], split.remainders[used]
        picked = (stops - stops[0])[:, None] + np.arange(self.dates)
        exposures = sigma * weights
        totals = (exposures @ loadings.T * common) @ components.T + (exposures * own) @ remainders.T
        totals = np.take_along_axis(totals, picked, axis=1)
        if self.centred:
            totals -= totals.mean(axis=1, keepdims=True)
        # Only a column that is wild enough to reach its floor needs to be looked at date by date.
        reach = sigma * (
            (common * self._largest(components)) @ np.abs(loadings) + own * self._largest(remainders)
        )
        for index in np.flatnonzero((reach > -self.floor).any(axis=1)).tolist():
            wild = np.flatnonzero(reach[index] > -self.floor)
            free = replace(self.of(wild), floor=np.full(wild.size, -np.inf)).before(rows[index]).day()
            totals[index] += np.maximum(self.floor[wild] - free, 0.0) @ weights[wild]
        return totals

    def _largest(self, shocks: Floats) -> Floats:
        """A bound on each series' size in any window."""
        up, down = np.maximum(shocks.max(axis=0), 0.0), np.maximum(-shocks.min(axis=0), 0.0)
        return up + down if self.centred else np.maximum(up, down)


def drawn_dates(dates: int, horizon: int, simulation: Simulation) -> np.ndarray:
    """(periods, paths), balanced: in each period every date is drawn equally often, give or take one.

    That takes out of the Monte Carlo error all that is a sum over the periods (McKay, Beckman and Conover, 1979).
    """
    drawn = np.empty((horizon, simulation.paths), dtype=np.min_scalar_type(dates))
    for period, row in enumerate(drawn):
        rng = np.random.Generator(np.random.SFC64([simulation.seed, period]))
        row[:] = np.resize(rng.permutation(dates), row.size)
        rng.shuffle(row)
    return drawn
