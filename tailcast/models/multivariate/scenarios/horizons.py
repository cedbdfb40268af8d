"""Several horizons, and their contributions, from one simulation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from tailcast.models.base import Tails
from tailcast.models.multivariate.scenarios.draws import path_blocks
from tailcast.models.multivariate.scenarios.simulated import Notices, Scenarios, Simulated
from tailcast.models.multivariate.scenarios.tail_weights import weighted_count

#: The most values that one simulation holds as outcomes, and again for contributions: 128 MB.
MOST_VALUES = 2**24


def horizon_groups(horizons: Sequence[int], paths: int) -> list[Sequence[int]]:
    """Those that share a simulation: all, unless their outcomes would be too many to hold."""
    size = max(MOST_VALUES // paths, 1)
    return [horizons[first : first + size] for first in range(0, len(horizons), size)]


def shared_laws(
    scenarios_to: Callable[[int], Scenarios],
    horizons: Sequence[int],
    paths: int,
    tails: Tails | None,
    columns: int,
    notices: Notices,
) -> Iterator[Simulated]:
    """Each horizon's law from one date, given the scenarios that reach a horizon."""
    for group in horizon_groups(horizons, paths):
        scenarios = scenarios_to(max(group))
        keep = tails and columns * _paths_kept(scenarios, len(group), tails) <= MOST_VALUES
        for horizon, found in zip(group, scenarios.outcomes(group, tails if keep else None), strict=True):
            yield Simulated(replace(scenarios, horizon=horizon), None, notices, found)


def _paths_kept(scenarios: Scenarios, horizons: int, tails: Tails) -> int:
    """The worst at each horizon, and one block over every period. If they are too many, contributions rerun."""
    size = scenarios.simulation.paths
    block = next(path_blocks(size, scenarios.dimension)).stop
    return horizons * len(tails.uppers) * weighted_count(size, tails.p) + scenarios.horizon * block
