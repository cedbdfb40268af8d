"""Maximises a dependence likelihood, and gives the estimate's standard errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailcast.errors import FitError
from tailcast.models.multivariate.dependence.likelihood import Likelihood
from tailcast.models.multivariate.dependence.recursion import OWN_PARAMETERS, Dynamics, Recursion
from tailcast.numerics.arrays import Floats
from tailcast.numerics.parameter import Parameter
from tailcast.optimiser.climb import Problem
from tailcast.optimiser.optimum import Optimum, ascend, best_of, rescue
from tailcast.optimiser.standard_errors import standard_errors
from tailcast.volatility.base import MAX_PERSISTENCE

ALPHA = Parameter("alpha", "How strongly dependence reacts to the last shock.", 0.0, 0.5, 0.02)
BETA = Parameter("beta", "How much of the last period's dependence remains.", 0.0, MAX_PERSISTENCE, 0.95)
GAMMA = Parameter("gamma", "How much more it reacts to joint falls, under `adcc`.", 0.0, 0.45, 0.02)
#: A rival start whose log-likelihood is within this of the optimum found may lie below a higher peak.
_NEAR = 4.0


@dataclass(frozen=True, eq=False)
class Dependence:
    """The estimate."""

    recursion: Recursion
    theta: Floats
    #: For the next window's search; not stored.
    curvature: Floats | None = None


class Search:
    """Works in a box, on x = (α, β/(0.9999 − α − δγ), γ, theta), with reciprocals where the table asks."""

    def __init__(self, likelihood: Likelihood, columns: Sequence[str]) -> None:
        self.likelihood, self.own = likelihood, OWN_PARAMETERS[likelihood.kind]
        table = likelihood.law.parameters(columns)
        self.reciprocal = np.array([parameter.reciprocal for parameter in table], dtype=bool)
        self._fall_share = 0.0
        if likelihood.kind == "adcc":
            self._fall_share = Recursion.targeted("adcc", Dynamics(), likelihood.shocks).fall_share
        ends = [self._flip(np.array([getattr(p, end) for p in table])) for end in ("lower", "upper")]
        highest = ALPHA.upper, 1.0, highest_gamma(self._fall_share)
        self.lower = np.concatenate([np.zeros(self.own), np.minimum(*ends)])
        self.upper = np.concatenate([highest[: self.own], np.maximum(*ends)])
        self._last: tuple[bytes, float, Floats] = (b"none", math.nan, np.empty(0))

    def _flip(self, theta: Floats) -> Floats:
        return np.divide(1.0, theta, out=theta.astype(float), where=self.reciprocal)

    def _highest_beta(self, alpha: float, gamma: float) -> float:
        return MAX_PERSISTENCE - alpha - self._fall_share * gamma

    def encode(self, dynamics: Dynamics, theta: Floats) -> Floats:
        alpha, beta, gamma = dynamics
        own = alpha, beta / self._highest_beta(alpha, gamma), gamma
        return np.clip(np.concatenate([own[: self.own], self._flip(theta)]), self.lower, self.upper)

    def decode(self, x: Floats) -> tuple[Dynamics, Floats]:
        alpha, share, gamma = Dynamics(*x[: self.own].tolist())
        return Dynamics(alpha, share * self._highest_beta(alpha, gamma), gamma), self._flip(x[self.own :])

    def jacobian(self, x: Floats) -> Floats:
        """Of (α, β, γ, theta) in x."""
        (alpha, _, gamma), theta = self.decode(x)
        matrix = np.diag(np.concatenate([np.ones(self.own), np.where(self.reciprocal, -theta * theta, 1.0)]))
        if self.own:
            of_beta = -x[1], self._highest_beta(alpha, gamma), -x[1] * self._fall_share
            matrix[1, : self.own] = of_beta[: self.own]
        return matrix

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        if self._last[0] != x.tobytes():
            # Where a matrix is not positive definite the terms are NaN, which the search takes as a wall.
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                terms, scores = self.likelihood.terms(*self.decode(x))
                self._last = x.tobytes(), float(terms.sum()), self.jacobian(x).T @ scores
        return self._last[1:]

    def objective(self, x: Floats) -> tuple[float, Floats]:
        value, scores = self._evaluate(x)
        return (value, scores.sum(axis=1)) if math.isfinite(value) else (-math.inf, np.zeros(x.size))

    def scores(self, x: Floats) -> Floats:
        return self._evaluate(x)[1]

    def estimate(self, warm: Dependence | None) -> Dependence:
        x, curvature = np.empty(0), None
        if self.lower.size:
            optimum = self._optimum(warm)
            x, curvature = optimum.x, optimum.curvature
        dynamics, theta = self.decode(x)
        # Without news the matrix stays at its target whatever β is.
        return Dependence(
            self.likelihood.recursion(dynamics if dynamics.moves else Dynamics(), theta), theta, curvature
        )

    def _optimum(self, warm: Dependence | None) -> Optimum:
        def rationed(x: Floats) -> tuple[float, Floats]:
            # Many times what a search needs. Past it every climb ends at once, lest it go on for hours.
            return self.objective(x) if problem.evaluations < 600 + 6 * x.size else (-math.inf, 0.0 * x)

        problem = Problem(rationed, self.lower, self.upper, None)
        dynamics, thetas = self._dynamics(), self.likelihood.law.starts(self.likelihood.shocks)
        best = None
        if warm:
            start = self.encode(warm.recursion.dynamics, warm.theta)
            best = ascend(problem, start, self.scores, warm.curvature)
        if best is None:
            starts = [self.encode(dynamics[0], theta) for theta in thetas]
            best = best_of([ascend(problem, start, self.scores) for start in starts])
            best = best or self._rescue(problem, [self.encode(start, thetas[0]) for start in dynamics])
            dynamics, thetas = dynamics[1:], []
        elif self.decode(best.x)[0].moves:
            dynamics = []
        found, theta = self.decode(best.x)
        rivals = [(other, theta) for other in dynamics if self.own and _is_elsewhere(other, found)]
        rivals += [(found, other) for other in thetas if len(thetas) > 1]
        for rival in rivals:
            if self.likelihood.value(*rival) > best.value - _NEAR:
                best = best_of([best, ascend(problem, self.encode(*rival), self.scores)]) or best
        return best

    def _dynamics(self) -> list[Dynamics]:
        """The usual start, then a longer memory and a shorter. α falls as columns are added."""
        k = len(self.likelihood.shocks)
        weight, persistence = (0.3, 0.996) if self.likelihood.kind == "bekk" else (0.12, 0.988)
        usual = weight / (k + 4)
        pairs = [(usual, persistence - usual), (0.3 * usual, 0.999 - 0.3 * usual), (1.5 * usual, 0.6)]
        if self.likelihood.kind != "adcc":
            return [Dynamics(*pair) for pair in pairs]
        return [
            Dynamics(0.8 * alpha, beta, 0.2 * alpha / max(self._fall_share, 0.5)) for alpha, beta in pairs
        ]

    def _rescue(self, problem: Problem, starts: list[Floats]) -> Optimum:
        try:
            return rescue(problem, starts, self.scores)
        except FitError as error:
            raise FitError(error.code, f"The dependence between the columns: {error}", error.loc) from error

    def errors(self, estimate: Dependence) -> Floats:
        """The three standard errors of (α, β, γ, theta)."""
        x = self.encode(estimate.recursion.dynamics, estimate.theta)
        if x.size == 0:
            return np.empty((0, 3))
        return standard_errors(self.objective, self.scores(x), x, self.lower, self.upper, self.jacobian(x))


def highest_gamma(fall_share: float) -> float:
    """It leaves β room above 0, whatever α is."""
    return GAMMA.upper / max(fall_share, 1.0)


def _is_elsewhere(start: Dynamics, found: Dynamics) -> bool:
    """Whether a start's memory, 1/(1 − β), is unlike the estimate's."""
    return not found.moves or abs(math.log((1.0 - start.beta) / (1.0 - found.beta))) > 0.7
