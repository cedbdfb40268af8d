"""The likelihoods of models that are more than a linear mean and a one-step volatility, and the choice among them."""

import math

import numpy as np

from tailcast.likelihood.coupled import coupled_slopes, run_coupled
from tailcast.likelihood.forward import sum_forwards
from tailcast.likelihood.gradient import start_and_filter
from tailcast.likelihood.kernel_layout import D_Z, FIRST_LEVEL, LEVEL, PRECISION, RESIDUAL, STEP_ROWS, WEIGHT
from tailcast.likelihood.mean import weighted_rows
from tailcast.likelihood.moving_average import fill_residuals, slopes_of_mean, write_lags
from tailcast.likelihood.objective import Likelihood
from tailcast.likelihood.structure import Structure
from tailcast.numerics.arrays import Floats
from tailcast.numerics.special import LOG_SQRT_2PI
from tailcast.volatility.base import DIRECT
from tailcast.volatility.long_memory import LongMemory
from tailcast.volatility.realized_garch import NOISE, RealizedGarch


class Linearised(Likelihood):
    """A mean with a moving average is, near any one point, a linear mean of other data on another design."""

    def __init__(self, structure: Structure, y: Floats, presample: float, known: Floats | None) -> None:
        super().__init__(structure, y, presample, known)
        self._chain: Floats | None = None

    def objective(self, x: Floats) -> tuple[float, Floats]:
        structure = self.structure
        if structure.targeted:
            self._long_run = structure.long_run(x)
        weights, self._chain = structure.unlinked_with_slopes(x)
        with np.errstate(all="ignore"):
            self._linearise(weights)
            value, gradient = self._evaluate(weights)
            self._evaluated, self._weights = x, weights
            return value, gradient if self._chain is None else self._chain @ gradient

    def scores(self, x: Floats) -> Floats:
        self._move_to(x)
        with np.errstate(all="ignore"):
            scores = self._scores(self._weights)
            return scores if self._chain is None else self._chain @ scores

    def residuals(self, x: Floats) -> Floats:
        weights = self.structure.unlinked(x)
        self._evaluated = None
        with np.errstate(all="ignore"):
            self._linearise(weights)
            return super().residuals(weights)

    def _linearise(self, weights: Floats) -> None:
        if order := self.structure.terms.ma_order:
            theta = weights[: self.structure.first]
            e = fill_residuals(theta, order, self.y, self.design)
            self._mean_slopes = slopes_of_mean(theta[-order:], self.design)
            self._explained = e + theta @ self._mean_slopes[:, :-1]


class Forward(Linearised):
    """Derivatives run forwards: a subclass gives those of eₜ and ln σₜ in each parameter."""

    def __init__(self, structure: Structure, y: Floats, presample: float, known: Floats | None) -> None:
        super().__init__(structure, y, presample, known)
        self._d_e, self._d_log_sigma = np.zeros((2, structure.size, y.size))
        self._d_shape = np.empty((structure.size - structure.last, y.size))

    def _run(self, weights: Floats, theta: Floats) -> None:
        """Fills the workspace's residuals, levels and 1/σ, and the derivatives in theta."""
        raise NotImplementedError

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        structure, gradient = self.structure, np.empty(x.size)
        theta = structure.natural(x)
        self._run(x, theta)
        value = sum_forwards(
            structure.layout, theta, self._d_e, self._d_log_sigma, self._d_shape, self._work, gradient
        )
        return value if value > -math.inf else -math.inf, self._in_coordinates(x, gradient)

    def _scores(self, x: Floats) -> Floats:
        scores = (
            self._d_e * self._work[D_Z, : self.y.size] + self._d_log_sigma * self._work[WEIGHT, : self.y.size]
        )
        scores[self.structure.last :] += self._d_shape
        return self._in_coordinates(x, scores)

    def _in_coordinates(self, x: Floats, slopes: Floats) -> Floats:
        for j in self.structure.reciprocals:
            slopes[j] *= -1.0 / x[j] ** 2
        if self.structure.targeted:
            slopes[self.structure.first] = 0.0
        return slopes


class Coupled(Forward):
    """For a volatility in the mean, or regressors in the variance.

    The first level is that of the model without the regressors, and with the sample's σ in the mean.
    """

    def __init__(self, structure: Structure, y: Floats, presample: float, known: Floats | None) -> None:
        super().__init__(structure, y, presample, known)
        self._drivers = structure.drivers(known, y.size)
        self._whole = self.design.copy()
        row = STEP_ROWS + DIRECT + structure.own.stop - structure.first
        self._work[row : row + len(self._drivers), : y.size] = self._drivers[:, 1:]

    def _run(self, weights: Floats, theta: Floats) -> None:
        structure, work, count, terms = self.structure, self._work, self.y.size, self.structure.terms
        layout, linear, slopes = structure.layout, structure.linear, self._slopes
        theta[structure.first] = start_and_filter(
            layout, weights, self._explained, self._mean_slopes, self._long_run, slopes, work
        )
        if structure.targeted and not structure.log_level and theta[structure.first] <= 0:
            work[LEVEL, 0] = math.nan
        slopes[FIRST_LEVEL, structure.own.stop : structure.last] = 0.0
        settings = layout, theta, terms.ma_order, terms.premium, structure.floor(theta)
        drive = weighted_rows(theta[structure.own.stop :], self._drivers)
        run_coupled(
            *settings,
            structure.quadratic(theta),
            self.y,
            drive,
            weighted_rows(theta, self.design[:linear]),
            work,
        )
        if terms.premium:
            precision = work[PRECISION, : count + 1]
            np.divide(
                1.0, precision if terms.premium == 1 else precision * precision, out=self._whole[linear]
            )
        if terms.ma_order:
            write_lags(work[RESIDUAL, :count], self._whole[structure.first - terms.ma_order :])
        # The distribution moves the volatility only through a targeted ω.
        moving = structure.size if structure.targeted else structure.last
        coupled_slopes(*settings, self._whole, slopes, work, self._d_e[:moving], self._d_log_sigma[:moving])


class WholeSeries(Forward):
    """For a volatility that weighs all past squared residuals. Those before the sample equal their mean, v."""

    def _run(self, weights: Floats, theta: Floats) -> None:
        structure, count, first = self.structure, self.y.size, self.structure.first
        volatility, own = structure.volatility, theta[structure.own]
        assert isinstance(volatility, LongMemory)
        d_e = self._d_e[:first] = -self._mean_slopes[:, :-1]
        e = self._work[RESIDUAL, :count] = self._explained + weighted_rows(theta, d_e)
        squares, d_squares = e * e, d_e * (2.0 * e)
        start, d_start = float(e @ e) / count, d_e @ e * (2.0 / count)
        if structure.targeted:
            own[0] = start * (1.0 - theta[structure.memory])
        level, d_level = volatility.with_slopes(own, squares, start, d_squares, d_start)
        if structure.targeted:
            d_level[:first] += np.outer((1.0 - theta[structure.memory]) * d_start, d_level[first])
            d_level[structure.memory] -= start * d_level[first]
        self._work[LEVEL, : count + 1], self._work[PRECISION, : count + 1] = level, 1.0 / np.sqrt(level)
        np.multiply(d_level[:, :-1], 0.5 / level[:-1], out=self._d_log_sigma[: structure.last])

    def start(self, x: Floats) -> float:
        return float(np.mean(self.residuals(x) ** 2))


class Measured(Forward):
    """Realized GARCH: the joint likelihood of the returns and of their log realized variances."""

    def __init__(self, structure: Structure, y: Floats, presample: float, known: Floats | None) -> None:
        super().__init__(structure, y, presample, known)
        assert known is not None
        self._measure = known[-1, 1:]
        self._seen, self._noise_at = 1.0 - np.isnan(self._measure), structure.first + NOISE

    def _run(self, weights: Floats, theta: Floats) -> None:
        structure, count, first = self.structure, self.y.size, self.structure.first
        assert isinstance(structure.volatility, RealizedGarch)
        d_e = self._d_e[:first] = -self._mean_slopes[:, :-1]
        e = self._work[RESIDUAL, :count] = self._explained + weighted_rows(theta, d_e)
        (level, _, error), (d_level, self._d_error) = structure.volatility.run(
            theta[structure.own], e, self._measure, d_e
        )
        self._work[LEVEL, : count + 1], self._work[PRECISION, : count + 1] = level, np.exp(-0.5 * level)
        np.multiply(d_level, 0.5, out=self._d_log_sigma[: structure.last])
        self._noise = theta[self._noise_at]
        self._u = error[:-1] / self._noise

    def _evaluate(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = super()._evaluate(x)
        squares, seen = float(self._u @ self._u), float(self._seen.sum())
        gradient[: self.structure.last] -= self._d_error @ self._u / self._noise
        gradient[self._noise_at] += (squares - seen) / self._noise
        self._of_measures = -0.5 * squares - seen * (LOG_SQRT_2PI + math.log(self._noise))
        return value + self._of_measures, gradient

    def _scores(self, x: Floats) -> Floats:
        scores = super()._scores(x)
        scores[: self.structure.last] -= self._d_error * (self._u / self._noise)
        scores[self._noise_at] += (self._u**2 - self._seen) / self._noise
        return scores

    def beside_returns(self, x: Floats) -> float:
        self._move_to(x)
        return self._of_measures


def likelihood_of(
    structure: Structure, y: Floats, presample: float, known: Floats | None = None
) -> Likelihood:
    """The quickest that serves this model. `known` is what `Terms.known_before` gives."""
    if isinstance(structure.volatility, LongMemory):
        return WholeSeries(structure, y, presample, known)
    if isinstance(structure.volatility, RealizedGarch):
        return Measured(structure, y, presample, known)
    if structure.coupled:
        return Coupled(structure, y, presample, known)
    return (Linearised if structure.terms.ma_order else Likelihood)(structure, y, presample, known)
