"""The return over several periods, by simulation in blocks of paths."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from tailcast.models.base import Simulation
from tailcast.numerics.arrays import Floats
from tailcast.predictive.sampled import Sampled
from tailcast.series.sample import Convention

_BLOCK = 25_000


@dataclass(frozen=True, kw_only=True)
class StretchedSimulation(Simulation):
    #: (dates, horizon): what `simulate` multiplies each period's return by.
    factors: Floats = field(compare=False)


def blocks(simulation: Simulation) -> Iterator[tuple[slice, np.random.Generator]]:
    """Each block's paths, and the source of its draws."""
    for block, start in enumerate(range(0, simulation.paths, _BLOCK)):
        rng = np.random.Generator(np.random.SFC64([simulation.seed, block]))
        yield slice(start, min(start + _BLOCK, simulation.paths)), rng


def simulate(
    draw: Callable[[np.random.Generator, int], np.ndarray],
    begin: Callable[[int], Sequence[Callable[[np.ndarray], Floats]]],
    convention: Convention,
    horizon: int,
    simulation: Simulation,
) -> Sampled:
    """`begin(count)` gives, for each date, a function from one period's draws to its returns.

    All dates share the draws, and a longer horizon continues the paths of a shorter one.
    """
    outcomes = np.empty((0, 0))
    for paths, rng in blocks(simulation):
        count = paths.stop - paths.start
        steps = begin(count)
        totals = [np.zeros(count)] * len(steps)
        # An explosive path overflows; forecasts refuse what is not finite.
        with np.errstate(over="ignore", invalid="ignore"):
            for period in range(horizon):
                draws = draw(rng, count)
                for date, step in enumerate(steps):
                    latest = step(draws)
                    if isinstance(simulation, StretchedSimulation):
                        latest = simulation.factors[date, period] * latest
                    totals[date] = convention.chain(totals[date], latest)
        if not paths.start:
            outcomes = np.empty((len(steps), simulation.paths))
        outcomes[:, paths] = totals
    return Sampled(outcomes, "simulation")
