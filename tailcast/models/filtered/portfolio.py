"""From the columns' outlooks to a portfolio's law."""

import functools
from collections.abc import Sequence

import numpy as np

from tailcast.models.base import Simulation
from tailcast.models.filtered.outlook import Outlooks, drawn_dates
from tailcast.models.multivariate.scenarios.draws import Draws, path_blocks
from tailcast.models.multivariate.scenarios.simulated import Period, Scenarios, Simulated, Step, linear
from tailcast.numerics.arrays import Floats, Ints
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice


class Replayed(Simulated):
    """The laws before these rows of the outlooks. One period replays every date once; several draw dates."""

    def __init__(
        self,
        outlooks: Outlooks,
        rows: Ints,
        sample: Sample,
        horizon: int,
        simulation: Simulation,
        notices: Sequence[Notice] = (),
    ) -> None:
        self._held, self._columns = np.flatnonzero(sample.weights), sample.weights.size
        outlooks, weights, convention = outlooks.of(self._held), sample.weights[self._held], sample.convention
        before = functools.lru_cache(1)(outlooks.before)
        # Blocks are sized for paths that hold a matrix each. These hold a few values for each column.
        dimension = max(int(np.sqrt(2 * weights.size)), 1) if horizon > 1 else 1
        simulation = simulation if horizon > 1 else Simulation(outlooks.dates)
        blocks = list(path_blocks(simulation.paths, dimension))

        def several(row: int, count: int) -> Step:
            move = before(row).paths(count)

            def step(draws: Draws) -> Period:
                returns = linear(convention, move(drawn[draws.period, blocks[draws.block]]))
                return Period(returns @ weights, lambda chosen: (returns[chosen] * weights).T)

            return step

        def one(row: int, totals: Floats | None, count: int) -> Step:
            def step(draws: Draws) -> Period:
                def returns() -> Floats:
                    return linear(convention, before(row).day()[blocks[draws.block]])

                total = returns() @ weights if totals is None else totals[blocks[draws.block]]
                return Period(total, lambda chosen: (returns()[chosen] * weights).T)

            return step

        if horizon > 1:
            drawn = drawn_dates(outlooks.dates, horizon, simulation)
            starts = [functools.partial(several, row) for row in rows.tolist()]
        else:
            in_logs = convention.return_type == "log"
            totals = [None] * rows.size if in_logs else list(outlooks.weighted_days(rows, weights))
            starts = [functools.partial(one, *pair) for pair in zip(rows.tolist(), totals, strict=True)]
        super().__init__(
            Scenarios(starts, dimension, convention, horizon, simulation), None, lambda p: list(notices)
        )
        self.method = "empirical" if horizon == 1 else "simulation"

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats]:
        of_held = np.array(super().contributions(p, upper))
        shares = np.zeros((*of_held.shape[:-1], self._columns))
        shares[..., self._held] = of_held
        return shares[0], shares[1]
