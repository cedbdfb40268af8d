"""Every column's own return over each horizon, for positions that are held and not rebalanced."""

from collections.abc import Callable, Sequence

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.models.base import Scenarios, Simulation
from tailcast.models.multivariate.scenarios.draws import Draws, path_blocks
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample


def column_scenarios(
    start: Callable[[int], Callable[[Draws], Floats]],
    dimension: int,
    sample: Sample,
    horizons: Sequence[int],
    simulation: Simulation,
    differences: Sequence[int],
) -> list[Scenarios]:
    """`start(count)` gives a function from each period's draws to its returns, (columns, count)."""
    convention, adding = sample.convention.per_column, list(differences)
    found = {horizon: np.empty((len(sample.columns), simulation.paths)) for horizon in horizons}
    for block, paths in enumerate(path_blocks(simulation.paths, dimension)):
        count = paths.stop - paths.start
        step, so_far = start(count), np.zeros((len(sample.columns), count))
        for period in range(max(horizons)):
            with np.errstate(over="ignore", invalid="ignore"):
                latest = step(Draws(simulation.seed, block, period, count))
                sums = so_far[adding] + latest[adding]
                so_far = convention.chain(so_far, latest)
            so_far[adding] = sums
            if period + 1 in found:
                _require_finite(so_far, sample.columns)
                found[period + 1][:, paths] = so_far
    return [Scenarios(found[horizon]) for horizon in horizons]


def _require_finite(returns: Floats, columns: Sequence[str]) -> None:
    if (broken := np.flatnonzero(~np.isfinite(returns).all(axis=1))).size:
        raise InputError(
            "forecast_not_finite",
            f"Some simulated returns of {quote_names([columns[index] for index in broken.tolist()])} overflow. Check "
            "their latest values, data.unit and data.return_type, or shorten the horizon.",
            ("model",),
        )
