"""The `univariate` model with volatility `two_speed`, estimated in two steps.

The first gives each return's volatility up to a factor. The second is a `constant` model of the returns divided by
that, which gives the factor, the distribution and the tail.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from tailcast.errors import InputError
from tailcast.models.base import Model, Simulation
from tailcast.models.checks import require_trading, require_variation, sample_warnings
from tailcast.models.diagnostics import bai_ng
from tailcast.models.estimates import information_criteria
from tailcast.models.simulation import simulate
from tailcast.models.two_speed.inputs import IMPLIED_SHARE, LONG_RUN_BESIDE_IMPLIED, WEIGHTS, Usual
from tailcast.models.two_speed.recursion import GAMMA, Weights, advance, best_leverage, level
from tailcast.models.univariate.model import Univariate
from tailcast.numerics.arrays import Floats, Ints
from tailcast.predictive.base import Predictive
from tailcast.predictive.location_scale import LocationScale, Rescaled
from tailcast.predictive.pareto import TAIL_SHARE
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice
from tailcast.specs.fits import Estimate, FitResult
from tailcast.specs.models import UnivariateSpec

_MU, _GAMMA = "mean.mu", f"volatility.{GAMMA.name}"
_FEWEST = 100
#: Simulated shocks come from this many evenly spaced quantiles of their law.
_SHOCKS = 4096
#: A Pareto that is fitted from a tenth of the way in overstates the 97.5% VaR, so a long sample's is narrower.
_NARROWEST_TAIL, _EXCEEDANCES = 0.05, 50
_FIRST_STEP = "It comes from the first step, which has no likelihood."
_USES = {
    "range": "each period's true range, from its high and low",
    "realized_variance": "the realized variance",
    "implied_volatility": "the implied volatility",
}


class _History(NamedTuple):
    """For each row and the one after the last, but for `sizes`."""

    states: Floats
    plain: Floats
    tilt: Floats
    #: The implied volatility's part of the level. The two above have lost its share.
    implied: Floats
    #: u.
    sizes: Floats

    def levels(self, leverage: float) -> Floats:
        return level(self.plain, self.tilt, leverage) + self.implied


def _history(sample: Sample, rows: int, usual: Usual, weights: Weights) -> _History:
    sizes, falls = usual.drivers(sample, rows, weights.measure_share)
    states = weights.averages(sizes, falls)
    plain, tilt = weights.parts(states)
    if not usual.implied:
        return _History(states, plain, tilt, np.zeros(rows + 1), sizes)
    implied = usual.implied_before(sample, rows)
    own = np.where(np.isnan(implied), 1.0, 1.0 - IMPLIED_SHARE)
    return _History(states, own * plain, own * tilt, IMPLIED_SHARE * np.nan_to_num(implied), sizes)


def _second_step(spec: UnivariateSpec) -> UnivariateSpec:
    fixed = {name: value for name, value in spec.fixed.items() if name not in (_MU, _GAMMA)}
    return spec.model_copy(update={"mean": "zero", "volatility": "constant", "fixed": fixed})


@dataclass(frozen=True, eq=False)
class TwoSpeed(Model[UnivariateSpec]):
    spec: UnivariateSpec
    observations: int
    usual: Usual
    #: Stored with the fit, so that it keeps its numbers if the set ones change.
    weights: Weights
    leverage: float
    shocks: Univariate

    @classmethod
    def minimum_observations(cls, spec: UnivariateSpec, columns: int) -> int:
        return max(_FEWEST, Univariate.minimum_observations(_second_step(spec), columns))

    @classmethod
    def validate(cls, spec: UnivariateSpec, sample: Sample) -> None:
        Univariate.validate(_second_step(spec), sample)
        if not GAMMA.lower <= spec.fixed.get(_GAMMA, 0.0) <= GAMMA.upper:
            message = (
                f"{_GAMMA} of two_speed lies from {GAMMA.lower:g} to {GAMMA.upper:g}. Fix it within those."
            )
            raise InputError("invalid_parameter", message, ("model", "fixed", _GAMMA))
        if _MU in spec.fixed and spec.mean == "zero":
            message = f"A zero mean has no {_MU}. Leave it out, or send a constant mean."
            raise InputError("invalid_parameter", message, ("model", "fixed", _MU))

    @classmethod
    def uses_measures(cls, spec: UnivariateSpec) -> bool:
        return True

    @classmethod
    def fit_seconds(cls, spec: UnivariateSpec, observations: int, columns: int) -> float:
        return 2e-4 + Univariate.fit_seconds(_second_step(spec), observations, columns)

    @classmethod
    def forecast_seconds(cls, spec: UnivariateSpec, sample: Sample, horizon: int, paths: int) -> float:
        return Univariate.forecast_seconds(spec, sample, horizon, paths)

    @classmethod
    def estimate(cls, spec: UnivariateSpec, sample: Sample, warm: Self | None = None) -> Self:
        returns, rows = sample.portfolio, len(sample)
        require_trading(require_variation(returns), rows)
        mu = 0.0 if spec.mean == "zero" else spec.fixed.get(_MU, float(returns.mean()))
        usual = Usual.of(sample, mu)
        weights = WEIGHTS[usual.measure]
        weights = weights._replace(long_run=LONG_RUN_BESIDE_IMPLIED) if usual.implied else weights
        history = _history(sample, rows, usual, weights)
        if (leverage := spec.fixed.get(_GAMMA)) is None:
            leverage = best_leverage(
                np.abs(returns - mu) / usual.size, history.plain, history.tilt, history.implied
            )
        scaled = Sample.of((returns - mu) / history.levels(leverage)[:-1])
        share = min(max((_EXCEEDANCES + 0.5) / rows, _NARROWEST_TAIL), TAIL_SHARE)
        shocks = Univariate.estimate_with_tail(
            _second_step(spec), scaled, warm.shocks if warm else None, share
        )
        return cls(spec, rows, usual, weights, leverage, shocks)

    def state(self) -> dict[str, Any]:
        return {
            "observations": self.observations,
            "usual": asdict(self.usual),
            "weights": self.weights._asdict(),
            "leverage": self.leverage,
            "shocks": self.shocks.state(),
        }

    @classmethod
    def restore(cls, spec: UnivariateSpec, state: dict[str, Any]) -> Self:
        usual, weights = Usual(**state["usual"]), Weights(**state["weights"])
        shocks = Univariate.restore(_second_step(spec), state["shocks"])
        return cls(spec, state["observations"], usual, weights, state["leverage"], shocks)

    def _first_step(self) -> dict[str, float]:
        return ({} if self.spec.mean == "zero" else {_MU: self.usual.mu}) | {_GAMMA: self.leverage}

    def parameters(self) -> dict[str, float]:
        return self._first_step() | self.shocks.parameters()

    def warnings(self) -> list[Notice]:
        used = [self.usual.measure, self.usual.implied and "implied_volatility"]
        return self.shocks.warnings() + [
            Notice(code=f"uses_{name}", message=f"The volatility follows {words}.", severity="info")
            for name, words in _USES.items()
            if name in used
        ]

    def _scaled(self, sample: Sample, levels: Floats) -> Sample:
        """What the second step was estimated on."""
        return Sample.of(
            (sample.portfolio[: self.observations] - self.usual.mu) / levels[: self.observations]
        )

    def _history(self, sample: Sample, rows: int) -> _History:
        return _history(sample, max(rows, self.observations), self.usual, self.weights)

    def summary(self, sample: Sample) -> FitResult:
        levels = self._history(sample, 0).levels(self.leverage)
        second = self.shocks.summary(self._scaled(sample, levels))
        at_bound = {_GAMMA: self.leverage in (GAMMA.lower, GAMMA.upper)}
        parameters = second.parameters
        first = {
            name: Estimate(
                value=value,
                fixed=name in self.spec.fixed,
                at_bound=at_bound.get(name, False),
                reason=_FIRST_STEP,
            )
            for name, value in self._first_step().items()
        }
        count = sum(
            not each.fixed for name, each in (first | parameters).items() if not name.startswith("tail.")
        )
        log_likelihood = self.shocks.log_likelihood - float(np.log(levels[:-1]).sum())
        failures = [notice for notice in second.warnings if notice.code == "failed_diagnostics"]
        return FitResult(
            model=self.spec,
            observations=self.observations,
            **information_criteria(log_likelihood, count, self.observations),
            parameters=first | parameters,
            diagnostics=second.diagnostics | {"bai_ng_returns": bai_ng(sample.portfolio)},
            warnings=sample_warnings(sample.portfolio) + self.warnings() + failures,
        )

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        history = self._history(sample, int(origins[-1]))
        levels = history.levels(self.leverage)
        scaled = self._scaled(sample, levels).portfolio
        factor = math.sqrt(self.shocks.parameters()["volatility.omega"])
        shocks = self.shocks.shock_law(scaled)
        if horizon > 1:
            table = self._joint_shocks(shocks, scaled / factor, history, levels) * [[factor], [1.0]]
            return simulate(
                lambda rng, count: np.ascontiguousarray(table[:, rng.integers(table.shape[1], size=count)]),
                lambda count: [self._paths(history, levels, origin, count) for origin in origins.tolist()],
                sample.convention,
                horizon,
                simulation,
            )
        mean, volatility = np.full(origins.size, self.usual.mu), factor * levels[origins]
        if isinstance(shocks, LocationScale):
            return LocationScale(
                mean, volatility, shocks.distribution, shocks.theta.repeat(origins.size, axis=0)
            )
        return Rescaled(mean, volatility, shocks)

    def _joint_shocks(self, law: Predictive, z: Floats, history: _History, levels: Floats) -> Floats:
        """(2, draws): quantiles of the shock's law, each with u/level of the past row whose shock had its rank."""
        p = (np.arange(_SHOCKS) + 0.5) / _SHOCKS
        drawn, rows = law.quantile(p)[0], np.argsort(z, kind="stable")[(p * z.size).astype(np.int64)]
        drawn += law.mean[0] - drawn.mean()
        # In the tails the law and the sample part, and a larger return comes with a larger movement.
        stretch = np.maximum(np.abs(drawn), 1.0) / np.maximum(np.abs(z[rows]), 1.0)
        return np.array([drawn, stretch * history.sizes[rows] / levels[rows]])

    def _paths(
        self, history: _History, levels: Floats, origin: int, count: int
    ) -> Callable[[Floats], Floats]:
        """An implied volatility is taken to move in proportion to the recursion's own level."""
        states = np.repeat(history.states[:, origin, None], count, axis=1)
        own = level(*self.weights.parts(history.states[:, origin]), self.leverage)
        terms = np.array(
            [
                *self.weights,
                self.leverage,
                levels[origin] / own,
                self.usual.mu,
                self.usual.mean,
                self.usual.size,
            ]
        )

        def step(draws: Floats) -> Floats:
            returns = np.empty(count)
            advance(terms, draws, states, returns)
            return returns

        return step
