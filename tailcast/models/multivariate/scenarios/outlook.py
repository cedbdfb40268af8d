"""The columns' joint future from each of several dates, and the portfolio's law that follows from it."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from tailcast.models.base import Simulation
from tailcast.models.multivariate.dependence.covariances import Covariances, Matrices, most_news
from tailcast.models.multivariate.dependence.links import Link
from tailcast.models.multivariate.dependence.recursion import Recursion
from tailcast.models.multivariate.joint.marginals import Futures, Marginals
from tailcast.models.multivariate.laws.elliptical import Elliptical
from tailcast.models.multivariate.laws.spherical import NormalMixture
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.models.multivariate.scenarios.exact import Exact
from tailcast.models.multivariate.scenarios.projected import ProjectedPaths
from tailcast.models.multivariate.scenarios.simulated import Period, Scenarios, Simulated, Step, linear
from tailcast.numerics.arrays import Floats, Ints
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice, distinct_notices


class Outlook:
    """Each origin's state rests on the returns (k, rows) before it alone."""

    def __init__(
        self, marginals: Marginals, recursion: Recursion, link: Link, returns: Floats, origins: Ints
    ):
        self._marginals, self._recursion, self._link, self._origins = marginals, recursion, link, origins
        self._returns = known = returns[:, : origins[-1]]
        mean, scale = marginals.filter(known)
        self.mean, self.scale = mean[:, origins], scale[:, origins]
        residuals = (known - mean[:, :-1]) / scale[:, :-1]
        news = residuals if recursion.kind == "constant" else link.news(residuals)
        #: Positions among the origins, and their Q.
        self._blocks = list(recursion.at(news, origins))

    def _state(self, date: int) -> Floats:
        dates, matrices = next(block for block in self._blocks if date < block[0].stop)
        return matrices[:, :, [min(date - dates.start, matrices.shape[2] - 1)]]

    def shock_covariance(self, date: int) -> Floats:
        return self._recursion.covariance(self._state(date))[:, :, 0]

    def covariance(self, date: int) -> Floats:
        """Of the returns. Under a copula, from its correlation, which is close to theirs."""
        scale = self.scale[:, date]
        return self.shock_covariance(date) * np.outer(scale, scale)

    def moments(self, weights: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of Σ wᵢrᵢ on each date, by that covariance. Weights are (k,) or (k, dates)."""
        weights = weights.reshape(len(weights), -1)
        exposure, variance = weights * self.scale, np.empty(len(self._origins))
        for dates, matrices in self._blocks:
            covariance, held = self._recursion.covariance(matrices), exposure[:, dates]
            variance[dates] = (np.einsum("ij...,j...->i...", covariance, held) * held).sum(axis=0)
        return (weights * self.mean).sum(axis=0), variance

    def joint_log_density(self, returns: Floats) -> Floats | None:
        residuals, values = (returns.T - self.mean) / self.scale, -np.log(self.scale).sum(axis=0)
        for dates, matrices in self._blocks:
            part = self._link.log_density(self._recursion.covariance(matrices), residuals[:, dates])
            if part is None:
                return None
            values[dates] += part
        return values

    def warnings(self, p: float) -> list[Notice]:
        law, theta = self._link.law, self._link.theta
        own = [
            n
            for _, matrices in self._blocks
            for n in law.warnings(theta, self._recursion.covariance(matrices))
        ]
        return distinct_notices([*own, *self._link.warnings(p)])

    @cached_property
    def _futures(self) -> Futures:
        return self._marginals.futures(self._returns)

    def paths(self, date: int, horizon: int, count: int) -> Callable[[Draws], Floats]:
        """A function from each period's draws to the columns' returns, (k, count)."""
        link = self._link
        covariances: Covariances = Matrices(self._recursion, self._state(date), horizon - 1)
        move = horizon > 1 and self._futures(int(self._origins[date]), count)

        def step(draws: Draws) -> Floats:
            nonlocal covariances
            shocks = link.law.draw(link.theta, covariances, draws)
            if draws.period + 1 < horizon:
                covariances = covariances.after(link.simulated_news(shocks))
            residuals = link.residuals(shocks)
            return move(residuals) if move else self.mean[:, [date]] + self.scale[:, [date]] * residuals

        return step

    def exact(self, weights: Floats) -> Exact:
        law, exposure = self._link.law, weights[:, None] * self.scale
        parts = [
            law.project(self._link.theta, self._recursion.covariance(matrices), exposure[:, dates])
            for dates, matrices in self._blocks
        ]
        return Exact(weights[:, None] * self.mean, parts, self.joint_log_density)

    def simulated(self, sample: Sample, horizon: int, simulation: Simulation, first: int = 0) -> Simulated:
        """For the dates from the one at `first`."""
        scenarios = self.scenarios(sample, horizon, simulation, first)
        return Simulated(scenarios, self.joint_log_density if horizon == 1 else None, self.warnings)

    def scenarios(self, sample: Sample, horizon: int, simulation: Simulation, first: int = 0) -> Scenarios:
        weights, convention = sample.weights, sample.convention
        held, scale = np.flatnonzero(weights), self._linear_scale(sample, horizon)

        def start(date: int, count: int) -> Step:
            if scale:
                means, exposure = weights * self.mean[:, date], weights * self.scale[:, date]
                shape = horizon, count
                return ProjectedPaths(self._recursion, self._state(date), scale, means, exposure, shape)
            move = self.paths(date, horizon, count)

            def step(draws: Draws) -> Period:
                returns = move(draws)
                if held.size < weights.size:
                    # A column that is not held cannot spoil the portfolio by overflowing.
                    returns[weights == 0.0] = 0.0
                returns = linear(convention, returns)
                return Period(weights @ returns, lambda chosen: weights[:, None] * returns[:, chosen])

            return step

        starts = [partial(start, date) for date in range(first, len(self._origins))]
        return Scenarios(starts, weights.size, convention, horizon, simulation)

    def _linear_scale(self, sample: Sample, horizon: int) -> Callable[[Draws], Floats] | None:
        """The law's scale, if the portfolio is linear in shocks that `LowRank` would draw to the end."""
        law = self._link.law
        if (
            self._recursion.kind == "bekk"
            and isinstance(law, Elliptical)
            and isinstance(law.spherical, NormalMixture)
            and sample.convention.return_type != "log"
            and horizon - 1 <= most_news(len(sample.columns), False)
        ):
            return partial(law.spherical.scale, self._link.theta)
        return None
