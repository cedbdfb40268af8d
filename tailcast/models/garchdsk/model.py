"""The `garchdsk` model type."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tailcast.distributions import DISTRIBUTIONS
from tailcast.errors import FitError, InputError
from tailcast.likelihood.mean import mean_parameters, regressors
from tailcast.models.base import Model, Simulation
from tailcast.models.checks import (
    mean_warnings,
    require_no_collapse,
    require_trading,
    require_variation,
    sample_warnings,
)
from tailcast.models.diagnostics import diagnose
from tailcast.models.estimates import bound_warnings, estimates, information_criteria
from tailcast.models.garchdsk.first_step import least_squares, two_step_errors
from tailcast.models.garchdsk.moments import news
from tailcast.models.garchdsk.parameters import (
    NAMES,
    PARAMETERS,
    Box,
    check_fixed,
    held_parameters,
    mean_table,
)
from tailcast.models.garchdsk.paths import Paths
from tailcast.models.garchdsk.recursion import deviations, filter_states, shape_moments
from tailcast.models.garchdsk.search import Likelihood, search
from tailcast.models.simulation import simulate
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.optimiser.optimum import Optimum
from tailcast.predictive.base import Predictive
from tailcast.predictive.location_scale import LocationScale
from tailcast.predictive.sampled import Sampled
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice
from tailcast.specs.fits import FitResult
from tailcast.specs.models import GarchDskSpec

_STORED = ("observations", "scale", "presample", "log_likelihood", "at_bound")


@dataclass(frozen=True, eq=False)
class GarchDsk(Model[GarchDskSpec]):
    spec: GarchDskSpec
    #: The mean's, in the data's unit.
    coefficients: Floats
    #: The recursions' parameters, for residuals divided by `scale`, their root mean square at estimation.
    theta: Floats
    observations: int
    scale: float
    #: The return that stands for those before the sample.
    presample: float
    log_likelihood: float
    at_bound: list[str]
    #: Not stored: only a warm start needs it.
    optimum: Optimum | None = None

    parameter_table = (*mean_parameters("ar", 1, prefix="mean."), *PARAMETERS)

    @classmethod
    def minimum_observations(cls, spec: GarchDskSpec, columns: int) -> int:
        return max(100, 20 * spec.ar_order, 2 * spec.shape_window, 2 * spec.variance_window)

    @classmethod
    def validate(cls, spec: GarchDskSpec, sample: Sample) -> None:
        check_fixed(spec)

    @classmethod
    def fit_seconds(cls, spec: GarchDskSpec, observations: int, columns: int) -> float:
        return (1e-2 + 2e-5 * observations) * {"none": 0.4, "skewness": 1.0, "both": 5.0}[spec.dynamics]

    @classmethod
    def forecast_seconds(cls, spec: GarchDskSpec, sample: Sample, horizon: int, paths: int) -> float:
        return 0.0 if horizon == 1 else horizon * (2e-4 + 2.5e-7 * paths)

    @classmethod
    def estimate(cls, spec: GarchDskSpec, sample: Sample, warm: Self | None = None) -> Self:
        returns = sample.portfolio
        facts = require_variation(returns)
        require_trading(facts, returns.size)
        coefficients = least_squares(spec, returns, facts.mean)
        residuals = returns - _means(spec, coefficients, facts.mean, returns)[:-1]
        scale = math.sqrt(np.mean(residuals * residuals))
        if not scale > 1e-8 * facts.deviation:
            message = (
                "The ar mean explains the returns exactly, so there is no risk to estimate. Check the data."
            )
            raise FitError("no_variation", message, ("data",))
        optimum = search(spec, _scaled(residuals, scale), scale, warm.optimum if warm else None)
        box = Box(held_parameters(spec), scale)
        theta, value = box.theta(optimum.x)[0], optimum.value - returns.size * math.log(scale)
        at_bound = box.names_on_bound(optimum.x)
        model = cls(spec, coefficients, theta, returns.size, scale, facts.mean, value, at_bound, optimum)
        require_no_collapse(facts, scale * deviations(model._filter(returns)[2]).min())
        return model

    def state(self) -> dict[str, Any]:
        stored = {name: getattr(self, name) for name in _STORED}
        return stored | {"coefficients": self.coefficients.tolist(), "theta": self.theta.tolist()}

    @classmethod
    def restore(cls, spec: GarchDskSpec, state: dict[str, Any]) -> Self:
        stored = {name: state[name] for name in _STORED}
        return cls(spec, floats(state["coefficients"]), floats(state["theta"]), **stored)

    def parameters(self) -> dict[str, float]:
        names = [*(parameter.name for parameter in mean_table(self.spec)), *NAMES]
        omega, *rest = self.theta.tolist()
        values = [*self.coefficients.tolist(), omega * self.scale**2, *rest]
        return dict(zip(names, values, strict=True)) | self.spec.fixed

    @property
    def persistence(self) -> float:
        return float(self.theta[1] + self.theta[2])

    def warnings(self) -> list[Notice]:
        return bound_warnings(self.at_bound, self.persistence) + mean_warnings(self.coefficients[1:])

    def summary(self, sample: Sample) -> FitResult:
        returns, held, values = sample.portfolio, held_parameters(self.spec), self.parameters()
        law = self.predict(sample, np.arange(returns.size), 1, Simulation())
        residuals = returns - law.mean
        diagnostics, failures = diagnose(returns, residuals / law.volatility, law.cdf(returns[:, None])[:, 0])
        box = Box(held, self.scale)
        likelihood = Likelihood(self.spec, _scaled(residuals, self.scale), box)
        errors = two_step_errors(
            self.spec, likelihood, box.point(self.theta), returns, self.presample, self.scale
        )
        return FitResult(
            model=self.spec,
            observations=self.observations,
            **information_criteria(self.log_likelihood, len(values) - len(held), self.observations),
            persistence=self.persistence,
            parameters=estimates(
                list(values), list(values.values()), errors, fixed=held, at_bound=self.at_bound
            ),
            diagnostics=diagnostics,
            warnings=sample_warnings(returns) + self.warnings() + failures,
        )

    def _filter(self, returns: Floats) -> tuple[Floats, Floats, Floats]:
        """The n scaled residuals, and the mean and state of each return and of the one after the last."""
        means = _means(self.spec, self.coefficients, self.presample, returns)
        e, states = (returns - means[:-1]) / self.scale, np.empty((3, means.size))
        filter_states(self.theta, news(self.spec, e), states)
        return e, means, states

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        returns = sample.portfolio[: origins[-1]]
        e, means, states = self._filter(returns)
        if not np.isfinite(states).all():
            message = (
                "The returns are too large beside those that the model was estimated on. Check their unit."
            )
            raise InputError("forecast_not_finite", message, ("data",))
        law: Predictive
        if horizon == 1:
            states = states[:, origins]
            volatility = self.scale * deviations(states)
            law = LocationScale(means[origins], volatility, DISTRIBUTIONS["pearson_iv"], floats(states[1:].T))
            law.skewness, law.kurtosis = shape_moments(states)
            return law
        # A date at a time, since each path keeps a window of its own past.
        dates = [self._simulate(sample, t, e[:t], states[:, t], horizon, simulation) for t in origins]
        law = Sampled(np.concatenate(dates), "simulation")
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            z = (law.ordered - law.mean[:, None]) / law.volatility[:, None]
            squares = z * z
            law.skewness, law.kurtosis = (squares * z).mean(axis=1), (squares * squares).mean(axis=1)
        return law

    def _simulate(
        self, sample: Sample, origin: int, e: Floats, state: Floats, horizon: int, simulation: Simulation
    ) -> Floats:
        """(1, paths) returns over the horizon."""
        intercept, *weights = self.coefficients.tolist() or [0.0]
        known = [
            sample.portfolio[origin - j] if j <= origin else self.presample
            for j in range(1, len(weights) + 1)
        ]

        def begin(count: int) -> list[Callable[[np.ndarray], Floats]]:
            paths, lags = Paths(self.spec, self.theta, state, e, count), list(known)

            def step(seed: np.ndarray) -> Floats:
                mean = sum((weight * lag for weight, lag in zip(weights, lags, strict=True)), intercept)
                returns = mean + self.scale * paths.step(np.random.Generator(np.random.SFC64(seed)))
                lags.insert(0, returns)
                lags.pop()
                return returns

            return [step]

        # Rejection takes a varying number of uniforms, so a period's draw is the seed of its own stream.
        return simulate(
            lambda rng, _: rng.integers(2**63, size=2), begin, sample.convention, horizon, simulation
        ).ordered


def _means(spec: GarchDskSpec, coefficients: Floats, presample: float, returns: Floats) -> Floats:
    """n + 1 long. Not a matrix product, whose rounding depends on n."""
    return (coefficients[:, None] * regressors(returns, spec.mean, spec.ar_order, presample)).sum(axis=0)


def _scaled(residuals: Floats, scale: float) -> Floats:
    """Rounded to multiples of 2⁻³⁰, so that the same returns in another unit give the same search."""
    return np.round(residuals * (2.0**30 / scale)) / 2.0**30
