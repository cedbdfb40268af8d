"""A portfolio's law by simulation, with contributions from the tail scenarios."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tailcast.errors import InputError
from tailcast.models.base import Simulation
from tailcast.models.multivariate.scenarios.draws import Draws, path_blocks
from tailcast.models.multivariate.scenarios.exact import JointDensity
from tailcast.models.multivariate.scenarios.tail_weights import scenario_weights
from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.sampled import Sampled
from tailcast.series.sample import Convention
from tailcast.specs.base import Notice

#: A portfolio that loses everything has no log return. It is taken to keep this share of its value.
_REMNANT = 1e-4


class Period(NamedTuple):
    """One period of a block of paths, in the terms that add up across assets (see `linear`)."""

    #: Σ wᵢrᵢ on each path.
    total: Floats
    #: Some of the paths -> their wᵢrᵢ, (columns, those paths).
    parts: Callable[[Ints], Floats]


#: Moves a block of paths on by one period.
Step = Callable[[Draws], Period]
#: A tail probability -> what to know about risk there.
Notices = Callable[[float], list[Notice]]


def linear(convention: Convention, returns: Floats) -> Floats:
    """Log returns as simple ones, and others as they are: the form in which assets add up."""
    if convention.return_type != "log":
        return returns
    return convention.one * np.expm1(returns / convention.one)


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Paths from several dates. They can be run again with the same draws, so none is kept."""

    #: For each date: a number of paths -> their step.
    starts: Sequence[Callable[[int], Step]]
    #: The number of shocks in a period, which sets the size of a block.
    dimension: int
    convention: Convention
    horizon: int
    simulation: Simulation

    def outcomes(self) -> tuple[Floats, bool]:
        """The portfolio's return (dates, paths), and whether it was wiped out on some path."""
        outcomes, ruined = np.empty((len(self.starts), self.simulation.paths)), False
        # Dates are the inner loop, so that they share a block's draws even if the cache cannot hold all.
        for block, paths in enumerate(path_blocks(self.simulation.paths, self.dimension)):
            for date in range(len(self.starts)):
                for period, _, so_far in self._run(date, block, paths):
                    outcomes[date, paths] = so_far
                    ruined = ruined or bool(self._floored(period.total).min() > period.total.min())
        if not np.isfinite(outcomes).all():
            raise InputError(
                "forecast_not_finite",
                "Some simulated returns overflow. Check data.unit and data.return_type, or shorten the "
                "horizon.",
                ("model",),
            )
        return outcomes, ruined

    def weighted_shares(self, date: int, weights_of: Callable[[slice], Floats]) -> Floats:
        """(measures, columns): each column's share of each path's outcome, summed with these weights.

        Each period's change in the outcome is split in proportion to wᵢrᵢ, so the shares always add up.
        """
        total = np.zeros((1, 1))
        for block, paths in enumerate(path_blocks(self.simulation.paths, self.dimension)):
            weights = weights_of(paths)
            chosen = np.flatnonzero(weights.any(axis=0))
            for period, before, after in self._run(date, block, paths):
                gain, change = period.total[chosen], (after - before)[chosen]
                ratio = np.divide(change, gain, out=np.ones(chosen.size), where=gain != 0.0)
                total = total + (weights[:, chosen] * ratio) @ period.parts(chosen).T
        return total

    def _run(self, date: int, block: int, paths: slice) -> Iterator[tuple[Period, Floats, Floats]]:
        """Each period, with the portfolio's return so far before and after it."""
        count, one = paths.stop - paths.start, self.convention.one
        step, before = self.starts[date](count), np.zeros(count)
        for index in range(self.horizon):
            with np.errstate(over="ignore", invalid="ignore"):
                period = step(Draws(self.simulation.seed, block, index, count))
                latest = self._floored(period.total)
                if self.convention.return_type == "log":
                    latest = one * np.log1p(latest / one)
                after = self.convention.chain(before, latest) if index else latest
            yield period, before, after
            before = after

    def _floored(self, total: Floats) -> Floats:
        is_log = self.convention.return_type == "log"
        return np.maximum(total, (_REMNANT - 1.0) * self.convention.one) if is_log else total


class Simulated(Sampled):
    def __init__(self, scenarios: Scenarios, joint: JointDensity | None, notices: Notices) -> None:
        outcomes, self._ruined = scenarios.outcomes()
        self._scenarios, self._joint, self._notices = scenarios, joint, notices
        super().__init__(outcomes, "simulation")

    def joint_log_density(self, returns: Floats) -> Floats | None:
        return self._joint(returns) if self._joint else None

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats]:
        p, sign = np.broadcast_to(p, (len(self), np.shape(p)[-1])), -1.0 if upper else 1.0
        found = [
            self._scenarios.weighted_shares(date, scenario_weights(sign * outcomes, p[date]))
            for date, outcomes in enumerate(self._outcomes)
        ]
        shares = np.reshape(found, (len(self), 2, p.shape[1], -1))
        return shares[:, 0], shares[:, 1]

    def warnings(self, p: float) -> list[Notice]:
        message = (
            "On some simulated paths the portfolio loses all its value, which has no log return. They count "
            f"as a loss of {1 - _REMNANT:.2%}, on which ES, the mean and the volatility then depend. Use "
            "simple returns for a portfolio with short positions or leverage."
        )
        ruin = [Notice(code="simulated_ruin", message=message)] if self._ruined else []
        return [*super().warnings(p), *self._notices(p), *ruin]
