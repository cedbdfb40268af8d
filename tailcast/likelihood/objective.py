"""One series' log-likelihood as a function of the search vector."""

import math

import numpy as np

from tailcast.likelihood.filtering import spread_and_outlier
from tailcast.likelihood.gradient import log_likelihood, observation_scores, start_and_filter
from tailcast.likelihood.kernel_layout import LEVEL, PRECISION
from tailcast.likelihood.long_run import DRIFT, PERSISTENCE
from tailcast.likelihood.structure import Structure
from tailcast.numerics.arrays import Floats
from tailcast.volatility.base import MAX_PERSISTENCE

# The search may end 1e-10 beyond its constraint.
_AIM = MAX_PERSISTENCE - 1e-9


class Likelihood:
    """For `y` of unit variance. It reuses one workspace, so it serves one thread."""

    def __init__(
        self, structure: Structure, y: Floats, presample: float, known: Floats | None = None
    ) -> None:
        self.structure, self.y, self.presample, self.known = structure, y, presample, known
        self.design = structure.design(y, presample, known)
        # The residuals are `_explained` − x′`_mean_slopes`.
        self._explained, self._mean_slopes = y, self.design
        self._work = structure.workspace(y.size)
        self._slopes = np.empty((2, structure.size))
        self._long_run = self._slopes
        self._evaluated: Floats | None = None
        self._evidence: tuple[Floats, tuple[float, float]] | None = None

    def objective(self, x: Floats) -> tuple[float, Floats]:
        if self.structure.targeted:
            self._long_run = self.structure.long_run(x)
        self._evaluated = x
        return self._evaluate(x)

    def scores(self, x: Floats) -> Floats:
        self._move_to(x)
        return self._scores(x)

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.zeros(x.size)
        value = log_likelihood.dispatcher(
            start_and_filter.address,
            self.structure.layout,
            x,
            self._explained,
            self._mean_slopes,
            self._long_run,
            self._slopes,
            self._work,
            gradient,
        )
        return value, gradient

    def _scores(self, x: Floats) -> Floats:
        scores = np.empty((x.size, self.y.size))
        observation_scores(self.structure.layout, x, self._mean_slopes, self._slopes, self._work, scores)
        return scores

    def constraint(self, x: Floats) -> tuple[float, Floats]:
        """ln((1 + persistence)/(1 + cap)): the logarithm tames a moment that is close to diverging."""
        known = self.structure.targeted and x is self._evaluated
        row = (self._long_run if known else self.structure.long_run(x))[PERSISTENCE]
        total = 1.0 + float(row[-1])
        return math.log(total / (1.0 + _AIM)), row[:-1] / min(total, 1e300)

    def excess(self, x: Floats) -> float:
        """The constraint without its gradient."""
        return math.log((1.0 + self.structure.long_run(x)[PERSISTENCE, -1]) / (1.0 + _AIM))

    def filtered(self, x: Floats) -> tuple[Floats, Floats]:
        """The n + 1 levels and values of 1/σ. The next evaluation overwrites them."""
        self._move_to(x)
        return self._work[LEVEL, : self.y.size + 1], self._work[PRECISION, : self.y.size + 1]

    def evidence(self, x: Floats) -> tuple[float, float]:
        """Σ (ln σₜ − mean)², which is about what moving volatility adds to the log-likelihood; and max |z|."""
        if self._evidence is None or self._evidence[0] is not x:
            self._move_to(x)
            self._evidence = x, spread_and_outlier(self._work, self.y.size)
        return self._evidence[1]

    def start(self, x: Floats) -> float:
        """What a stored fit's recursion starts from: the first level."""
        self._move_to(x)
        return float(self._work[LEVEL, 0])

    def beside_returns(self, x: Floats) -> float:
        """The part of the log-likelihood that is not the returns' own."""
        return 0.0

    def residuals(self, x: Floats) -> Floats:
        """Those that set the start and the target."""
        first = self.structure.first
        return self._explained - x[:first] @ self._mean_slopes[:, :-1] if first else self.y

    def with_target(self, x: Floats) -> Floats:
        """x with the ω that makes the long-run level that of its residuals' mean square."""
        structure, x = self.structure, x.copy()
        e = self.residuals(x)
        variance, long_run = float(e @ e) / e.size, structure.long_run(x)
        level = math.log(variance) if structure.log_level else variance ** (0.5 * structure.power(x))
        x[structure.first] = level * (1.0 - long_run[PERSISTENCE, -1]) - long_run[DRIFT, -1]
        return x

    def _move_to(self, x: Floats) -> None:
        if x is not self._evaluated:
            self.objective(x)
