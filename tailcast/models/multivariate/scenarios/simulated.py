"""A portfolio's law by simulation, with contributions from the tail scenarios."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tailcast.errors import InputError
from tailcast.models.base import Simulation, Tails
from tailcast.models.multivariate.scenarios.draws import Draws, path_blocks
from tailcast.models.multivariate.scenarios.exact import JointDensity
from tailcast.models.multivariate.scenarios.tail_weights import scenario_weights, weighted_count
from tailcast.models.multivariate.scenarios.worst_paths import WorstPaths
from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.sampled import Sampled
from tailcast.series.sample import REMNANT, Convention
from tailcast.specs.base import Notice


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


@dataclass(eq=False)
class Outcomes:
    """What a simulation found at one horizon."""

    #: The portfolio's return, (dates, paths).
    returns: Floats
    #: By whether it is the upper tail. Only a simulation from one date keeps any.
    worst: dict[bool, WorstPaths]
    #: Whether the portfolio was wiped out on some path.
    ruined: bool = False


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

    def outcomes(self, horizons: Sequence[int], tails: Tails | None = None) -> list[Outcomes]:
        """At horizons up to its own. With `tails`, each period's `parts` must outlive the later periods."""
        size = self.simulation.paths
        found = {
            horizon: Outcomes(
                np.empty((len(self.starts), size)),
                {upper: WorstPaths(weighted_count(size, tails.p), upper) for upper in tails.uppers}
                if tails
                else {},
            )
            for horizon in horizons
        }
        # Dates are the inner loop, so that they share a block's draws even if the cache cannot hold all.
        for block, paths in enumerate(path_blocks(size, self.dimension)):
            for date in range(len(self.starts)):
                ruined, history = False, []
                for horizon, (period, before, after) in enumerate(self._run(date, block, paths), 1):
                    ruined = ruined or bool(self._floored(period.total).min() > period.total.min())
                    if tails:
                        history.append((period, after - before))
                    if outcomes := found.get(horizon):
                        _require_finite(after)
                        outcomes.returns[date, paths] = after
                        outcomes.ruined |= ruined
                        for worst in outcomes.worst.values():
                            worst.offer(paths.start, after, partial(_shares, history))
        return [found[horizon] for horizon in horizons]

    def weighted_shares(self, date: int, weights_of: Callable[[slice], Floats]) -> Floats:
        """(measures, columns): each column's share of each path's outcome, summed with these weights."""
        total = np.zeros((1, 1))
        for block, paths in enumerate(path_blocks(self.simulation.paths, self.dimension)):
            weights = weights_of(paths)
            chosen = np.flatnonzero(weights.any(axis=0))
            for period, before, after in self._run(date, block, paths):
                total = total + weights[:, chosen] @ _shares([(period, after - before)], chosen).T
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
        return np.maximum(total, (REMNANT - 1.0) * self.convention.one) if is_log else total


def _shares(history: Sequence[tuple[Period, Floats]], chosen: Ints) -> Floats:
    """(columns, chosen). Each period's change in the outcome is split in proportion to wᵢrᵢ, so they add up."""
    total = np.zeros((1, 1))
    for period, change in history:
        gain = period.total[chosen]
        ratio = np.divide(change[chosen], gain, out=np.ones(chosen.size), where=gain != 0.0)
        total = total + ratio * period.parts(chosen)
    return total


def _require_finite(returns: Floats) -> None:
    if not np.isfinite(returns).all():
        raise InputError(
            "forecast_not_finite",
            "Some simulated returns overflow. Check data.unit and data.return_type, or shorten the horizon.",
            ("model",),
        )


class Simulated(Sampled):
    def __init__(
        self,
        scenarios: Scenarios,
        joint: JointDensity | None,
        notices: Notices,
        found: Outcomes | None = None,
    ) -> None:
        self._found = found or scenarios.outcomes([scenarios.horizon])[0]
        self._scenarios, self._joint, self._notices = scenarios, joint, notices
        super().__init__(self._found.returns, "simulation")

    def joint_log_density(self, returns: Floats) -> Floats | None:
        return self._joint(returns) if self._joint else None

    def contributions(self, p: Floats, upper: bool = False) -> tuple[Floats, Floats]:
        p, sign = np.broadcast_to(p, (len(self), np.shape(p)[-1])), -1.0 if upper else 1.0
        worst = self._found.worst.get(upper)
        if worst and worst.count >= weighted_count(self.size, p.max()):
            found = [worst.weighted_shares(scenario_weights(sign * self._outcomes[0], p[0]))]
        else:
            found = [
                self._scenarios.weighted_shares(date, scenario_weights(sign * outcomes, p[date]))
                for date, outcomes in enumerate(self._outcomes)
            ]
        shares = np.reshape(found, (len(self), 2, p.shape[1], -1))
        return shares[:, 0], shares[:, 1]

    def warnings(self, p: float) -> list[Notice]:
        message = (
            "On some simulated paths the portfolio loses all its value, which has no log return. They count "
            f"as a loss of {1 - REMNANT:.2%}, on which ES, the mean and the volatility then depend. Use "
            "simple returns for a portfolio with short positions or leverage."
        )
        ruin = [Notice(code="simulated_ruin", message=message)] if self._found.ruined else []
        return [*super().warnings(p), *self._notices(p), *ruin]
