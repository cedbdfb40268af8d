"""The `univariate` model type."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from tailcast.errors import FitError, InputError
from tailcast.likelihood.mean import mean_parameters, premium_parameter
from tailcast.likelihood.moving_average import ma_parameters
from tailcast.likelihood.search_space import check_fixed
from tailcast.likelihood.structure import Structure
from tailcast.models.base import Model, Simulation
from tailcast.models.checks import (
    STALE_RUN,
    mean_warnings,
    require_no_collapse,
    require_trading,
    require_variation,
    sample_warnings,
)
from tailcast.models.diagnostics import diagnose
from tailcast.models.estimates import bound_warnings, estimates, information_criteria
from tailcast.models.simulation import simulate
from tailcast.models.univariate.fast import preset_of, preset_warnings, unscaled_preset
from tailcast.models.univariate.history import Filter
from tailcast.models.univariate.paths import Paths, with_errors
from tailcast.models.univariate.regressors import (
    MEASURED,
    check_measure,
    measured_terms,
    regressor_names,
    regressor_values,
    restored_terms,
    terms_state,
)
from tailcast.models.univariate.setup import region_of, scale_of, structure_of
from tailcast.models.univariate.tails import tail_estimates
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.optimiser.optimum import Optimum
from tailcast.optimiser.standard_errors import standard_errors
from tailcast.predictive.base import Predictive
from tailcast.predictive.location_scale import LocationScale, Rescaled
from tailcast.predictive.pareto import TAIL_SHARE, ParetoTailed
from tailcast.predictive.sampled import Sampled
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice
from tailcast.specs.fits import Estimate, FitResult
from tailcast.specs.models import UnivariateSpec

# What searching white noise for volatility dynamics can add to the log-likelihood by chance.
_WEAK_SPREAD = 7.0
# Regressors in new data may take σ down to this share of its lowest in the estimation sample, and no further.
_LOWEST_SHARE = 0.5
_STORED = (
    "observations",
    "scale",
    "presample",
    "first_level",
    "log_likelihood",
    "at_bound",
    "kinked",
    "capped",
    "weak",
    "preset",
)


@dataclass(frozen=True, eq=False)
class Univariate(Model[UnivariateSpec]):
    spec: UnivariateSpec
    structure: Structure
    #: The search vector, for returns divided by `scale`.
    x: Floats
    observations: int
    scale: float
    #: The return that stands for those before the sample, and what the recursion starts from.
    presample: float
    first_level: float
    log_likelihood: float
    at_bound: list[str]
    kinked: bool
    capped: bool
    #: The data shows no clear movement in volatility.
    weak: bool
    #: The parameters that the fast estimator set, in the data's unit.
    preset: dict[str, float]
    #: The lowest level that regressors in the variance may bring.
    floor: float | None = None
    #: Whether a zero mean centres the residuals that a tail rests on.
    centred: bool = True
    #: Of the residuals in each `evt` tail.
    tail_share: float = TAIL_SHARE
    #: Not stored: only a warm start needs it.
    optimum: Optimum | None = None

    parameter_table = tuple(
        replace(each, name=f"mean.{each.name}")
        for each in (*mean_parameters("ar", 1), *ma_parameters(1), premium_parameter(1))
    )

    @classmethod
    def minimum_observations(cls, spec: UnivariateSpec, columns: int) -> int:
        structure = structure_of(spec)
        least = 200 if spec.tail == "evt" else 30 if spec.volatility in ("constant", "ewma") else 100
        return max(least, 20 * (structure.first - 1 + len(spec.variance_regressors)))

    @classmethod
    def unweighted_columns(cls, spec: UnivariateSpec) -> tuple[str, ...]:
        return regressor_names(spec)

    @classmethod
    def regressor_columns(cls, spec: UnivariateSpec) -> tuple[str, ...]:
        return regressor_names(spec)

    @classmethod
    def validate(cls, spec: UnivariateSpec, sample: Sample) -> None:
        structure = structure_of(spec)
        if structure.targeted and structure.volatility.integrated:
            raise InputError(
                "invalid_parameter",
                f"Volatility {spec.volatility} has no long-run level to target. Leave out variance_targeting.",
                ("model", "variance_targeting"),
            )
        check_fixed(structure, spec.fixed)
        check_measure(spec, sample)

    @classmethod
    def uses_measures(cls, spec: UnivariateSpec) -> bool:
        return spec.volatility == MEASURED

    @classmethod
    def has_density(cls, spec: UnivariateSpec, sample: Sample) -> bool:
        return spec.tail == "parametric"

    @classmethod
    def fit_seconds(cls, spec: UnivariateSpec, observations: int, columns: int) -> float:
        structure = structure_of(spec)
        slow = structure.volatility.recursion or structure.coupled or structure.stepless
        weight = (
            (6.0 if slow else 1.0)
            * (1.0 + 0.1 * structure.first)
            * (4.0 if structure.terms.ma_order else 1.0)
        )
        return 2e-4 + 4e-7 * observations * weight

    @classmethod
    def forecast_seconds(cls, spec: UnivariateSpec, sample: Sample, horizon: int, paths: int) -> float:
        # Each period of figarch weighs all the simulated ones before it.
        lags = spec.ar_order + spec.ma_order - 1 + (0.25 * horizon if spec.volatility == "figarch" else 0.0)
        return 0.0 if horizon == 1 else 2e-8 * paths * (horizon * (1.0 + 0.1 * lags) + 2)

    @classmethod
    def estimate(cls, spec: UnivariateSpec, sample: Sample, warm: Self | None = None) -> Self:
        return cls.estimate_with_tail(spec, sample, warm, TAIL_SHARE)

    @classmethod
    def estimate_with_tail(
        cls, spec: UnivariateSpec, sample: Sample, warm: Self | None, tail_share: float
    ) -> Self:
        returns = sample.portfolio
        facts = require_variation(returns)
        require_trading(facts, returns.size)
        scale = scale_of(spec, facts)
        preset, columns = preset_of(spec, returns), regressor_values(spec, sample)
        structure = structure_of(spec, preset, measured_terms(spec, columns))
        region = region_of(structure, preset | spec.fixed, returns, scale, facts.mean, columns)
        space, likelihood = region.space, region.space.likelihood
        optimum, x, at_bound = region.search(warm.optimum if warm else None)
        if spec.fixed and not likelihood.evidence(x)[1] < 1e9:
            raise FitError(
                "invalid_parameter",
                "The fixed parameters leave residuals of over 10⁹ standard deviations. Send them in the data's unit.",
                ("model", "fixed"),
            )
        if facts.run >= STALE_RUN:
            require_no_collapse(facts, scale / likelihood.filtered(x)[1].max())
        floor = None
        if spec.variance_regressors:
            lowest = _LOWEST_SHARE / float(likelihood.filtered(x)[1].max())
            floor = max(structure.floor(x), structure.level_at(x, lowest))
        model = cls(
            spec=spec,
            structure=structure,
            x=likelihood.with_target(x) if structure.targeted else x,
            observations=returns.size,
            scale=scale,
            presample=facts.mean,
            first_level=likelihood.start(x),
            log_likelihood=optimum.value - likelihood.beside_returns(x) - returns.size * math.log(scale),
            at_bound=at_bound,
            kinked=optimum.kinked,
            capped=optimum.normal is not None,
            weak=space.has_free_dynamics and likelihood.evidence(x)[0] < _WEAK_SPREAD,
            preset=preset,
            floor=floor,
            tail_share=tail_share,
            optimum=optimum,
        )
        if spec.tail == "evt":
            model.shock_law(returns, columns)  # If no Pareto tail fits, it is this estimate that fails.
        return model

    def state(self) -> dict[str, Any]:
        coordinates = dict(zip(self.structure.coordinate_names, self.x.tolist(), strict=True))
        state = {"coordinates": coordinates} | {name: getattr(self, name) for name in _STORED}
        state |= {} if self.centred else {"centred": False}
        state |= {} if self.tail_share == TAIL_SHARE else {"tail_share": self.tail_share}
        return (
            state | terms_state(self.structure.terms) | ({} if self.floor is None else {"floor": self.floor})
        )

    @classmethod
    def restore(cls, spec: UnivariateSpec, state: dict[str, Any]) -> Self:
        if "preset" not in state:
            state = state | {"preset": unscaled_preset(spec, state)}
        structure = structure_of(spec, state["preset"], restored_terms(spec, state))
        x = floats([state["coordinates"][name] for name in structure.coordinate_names])
        stored = {name: state[name] for name in _STORED}
        stored |= {name: state[name] for name in ("floor", "centred", "tail_share") if name in state}
        return cls(spec, structure, x, **stored)

    @property
    def theta(self) -> Floats:
        return self.structure.natural(self.structure.unlinked(self.x))

    def parameters(self) -> dict[str, float]:
        values = self.structure.to_parameters(self.x, self.scale).tolist()
        return dict(zip(self.structure.names, values, strict=True)) | self.spec.fixed

    def warnings(self) -> list[Notice]:
        structure = self.structure
        at_cap = self.capped or (self.at_bound and not structure.volatility.integrated)
        notices = bound_warnings(self.at_bound, structure.persistence(self.x) if at_cap else None)
        if self.weak:
            message = (
                "The data shows little or no volatility clustering, so the volatility parameters are poorly "
                "determined. Volatility constant may do as well."
            )
            notices.append(Notice(code="weak_volatility_dynamics", message=message))
        return notices + preset_warnings(self.spec, self.preset) + mean_warnings(self.x[structure.lags])

    def estimates(self, returns: Floats, columns: Floats | None = None) -> dict[str, Estimate]:
        """The parameters with their standard errors."""
        structure = self.structure
        region = region_of(
            structure, self.preset | self.spec.fixed, returns, self.scale, self.presample, columns
        )
        fixed = [*region.space.fixed, *[structure.names[structure.first]] * structure.targeted]
        space = region.holding(self.x)
        point = space.point(self.x)
        if self.kinked:
            # On a cusp one observation's score is unbounded, so step a fiftieth of a standard error off it.
            point[: structure.first] += (
                0.02 / math.sqrt(returns.size) * (space.lower < space.upper)[: structure.first]
            )
        smooth = structure.volatility.smooth and structure.distribution.smooth
        # A kink at e = 0 moves with the mean alone; one elsewhere moves with every parameter.
        all_rough = self.kinked and bool(
            structure.volatility.shift or structure.coupled or not structure.distribution.smooth
        )
        errors = standard_errors(
            space.objective,
            space.scores(point),
            point,
            space.lower,
            space.upper,
            space.with_jacobian(point, reported=True)[1],
            rough=np.arange(structure.size)
            < (structure.size if all_rough else 0 if smooth else structure.first),
            normal=space.constraint(point)[1] if self.capped else None,
        )
        values = list(self.parameters().values())
        return estimates(structure.names, values, errors, fixed=fixed, at_bound=self.at_bound)

    def summary(self, sample: Sample) -> FitResult:
        returns, structure = sample.portfolio, self.structure
        columns = regressor_values(self.spec, sample)
        z = self._residuals(returns, columns)
        pit = structure.distribution.cdf(self.theta[None, structure.last :], z[None])[0]
        diagnostics, failures = diagnose(returns, z, pit)
        # A targeted or preset ω and a trimmed mean come from the data too, so they count.
        held = {
            *structure.unestimated,
            *self.spec.fixed,
            *(self.preset.keys() - {"mean.mu", "volatility.omega"}),
        }
        return FitResult(
            model=self.spec,
            observations=self.observations,
            **information_criteria(self.log_likelihood, structure.size - len(held), self.observations),
            persistence=structure.persistence(self.x),
            parameters=self.estimates(returns, columns)
            | (tail_estimates(z, self.tail_share) if self.spec.tail == "evt" else {}),
            diagnostics=diagnostics,
            warnings=sample_warnings(returns) + self.warnings() + failures,
        )

    @property
    def _filter(self) -> Filter:
        floor = -math.inf if self.floor is None else self.floor
        return Filter(self.structure, self.theta, self.scale, self.presample, self.first_level, floor)

    def filter(self, returns: Floats, columns: Floats | None = None) -> tuple[Floats, Floats]:
        """The conditional mean and volatility of each return, and of the one after the last."""
        history = self._filter.history(returns, columns, returns.size)
        return history.mean, history.volatility

    def _residuals(self, returns: Floats, columns: Floats | None) -> Floats:
        return self._filter.history(returns, columns, self.observations).standardised

    def shock_law(self, returns: Floats, columns: Floats | None = None) -> Predictive:
        """The law of z, as one date. An empirical or evt tail rests on the estimation sample's residuals."""
        if self.spec.tail == "parametric":
            return LocationScale(
                np.zeros(1), np.ones(1), self.structure.distribution, self.theta[None, self.structure.last :]
            )
        z = self._residuals(returns, columns)
        law = ParetoTailed(z, self.tail_share) if self.spec.tail == "evt" else Sampled(z[None], "empirical")
        # Their mean would bring back the drift that a zero mean rules out.
        return law.shifted(-float(law.mean[0])) if self.spec.mean == "zero" and self.centred else law

    def _sampler(
        self, returns: Floats, columns: Floats | None
    ) -> Callable[[np.random.Generator, int], Floats]:
        if self.spec.tail == "parametric":
            return partial(self.structure.distribution.sample, self.theta[self.structure.last :])
        shocks = self.shock_law(returns, columns)
        return lambda rng, count: shocks.sample(rng, count)[0]

    def paths(self, returns: Floats, origin: int, count: int, columns: Floats | None = None) -> Paths:
        model = self._filter
        return Paths(model, model.history(returns, columns, origin), origin, count)

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        returns, columns, structure = sample.portfolio, regressor_values(self.spec, sample), self.structure
        model = self._filter
        history = model.history(returns, columns, int(origins[-1]))
        if horizon > 1:
            draw = self._sampler(returns, columns)
            return simulate(
                draw if structure.terms.measure_centre is None else with_errors(draw),
                lambda count: [Paths(model, history, origin, count).step for origin in origins.tolist()],
                sample.convention,
                horizon,
                simulation,
            )
        mean, volatility = history.mean[origins], history.volatility[origins]
        if self.spec.tail != "parametric":
            return Rescaled(mean, volatility, self.shock_law(returns, columns))
        shape = model.theta[None, structure.last :].repeat(origins.size, axis=0)
        return LocationScale(mean, volatility, structure.distribution, shape)
