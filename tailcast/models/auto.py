"""The `auto` model type: an ensemble whose members suit the length of the sample, and what it holds."""

import functools
from dataclasses import dataclass, replace
from typing import Any, Self

from tailcast.errors import FitError
from tailcast.models import registry
from tailcast.models.base import HINDCAST, Model, Simulation
from tailcast.models.checks import require_variation
from tailcast.models.ensemble import QuantileAverage
from tailcast.models.simulation import StretchedSimulation
from tailcast.models.two_speed.inputs import best_measure, has_enough
from tailcast.numerics.arrays import Ints
from tailcast.predictive.base import Predictive
from tailcast.predictive.stretched import Stretched
from tailcast.series.sample import Sample
from tailcast.series.time_of_day import TimeOfDay
from tailcast.specs.base import Notice
from tailcast.specs.fits import FitResult
from tailcast.specs.models import TWO_SPEED, AutoSpec, ModelSpec

_FEWEST, _SHORT, _LONG = 30, 100, 500
# A mean within this many standard errors of 0 is more noise than signal.
_CLEAR_MEAN = 3.0
# `two_speed`'s weight where it has a better measure than the return, and where it has not. The others share the rest.
_MEASURED_WEIGHT, _PLAIN_WEIGHT = 0.85, 0.5
# Of the time-of-day factor in each measure.
_POWERS = {"range": 1, "realized_variance": 2, "implied_volatility": 0}
# These are about one member's fit, which averaging is there to absorb. They stay in `members`.
_OF_ONE_MEMBER = {
    "failed_diagnostics",
    "parameter_at_bound",
    "persistence_at_cap",
    "weak_volatility_dynamics",
}


def _threshold_garch(**weights: float) -> dict[str, Any]:
    fixed = {f"volatility.{name}": value for name, value in ({"delta": 1.0} | weights).items()}
    return {"volatility": "aparch", "variance_targeting": bool(weights), "fixed": fixed}


@functools.cache
def _members(length: int, mean: str) -> dict[str, ModelSpec]:
    """Weights that are set, not estimated, forecast better than they fit: they carry no estimation error."""
    slow = _threshold_garch(alpha=0.06, gamma=0.5, beta=0.945)
    quick = _threshold_garch(alpha=0.11, gamma=0.5, beta=0.9)
    ewma: dict[str, Any] = {"volatility": "ewma", "fixed": {"volatility.lambda": 0.97}}
    if length >= _LONG:
        members = {
            "slow_aparch_evt": slow | {"tail": "evt"},
            "quick_aparch_evt": quick | {"tail": "evt"},
            "aparch": _threshold_garch(),
            "ewma": ewma,
            "gjr_evt": {"mean": "constant", "tail": "evt"},
            # A Pareto tail does not rest on the distribution, and the normal is the quickest to fit.
            TWO_SPEED: {"mean": "constant", "volatility": TWO_SPEED, "distribution": "normal", "tail": "evt"},
        }
    else:
        # So few returns say little about the tails, so those are set too.
        chosen: dict[str, Any] = (
            {"slow_aparch": slow, "quick_aparch": quick, TWO_SPEED: {"volatility": TWO_SPEED}}
            if length >= _SHORT
            else {"constant": {"volatility": "constant"}}
        )
        members = {
            name: member
            | {"distribution": "student", "fixed": member.get("fixed", {}) | {"distribution.nu": 5.0}}
            for name, member in (chosen | {"ewma": ewma}).items()
        }
    return {name: registry.parse_spec({"mean": mean} | member) for name, member in members.items()}


def member_shares(names: list[str], sample: Sample) -> list[float]:
    if TWO_SPEED not in names:
        return [1.0 / len(names)] * len(names)
    own = (
        _MEASURED_WEIGHT
        if best_measure(sample) or has_enough(sample, "implied_volatility")
        else _PLAIN_WEIGHT
    )
    return [own if name == TWO_SPEED else (1.0 - own) / (len(names) - 1) for name in names]


def _length_class(observations: int) -> int:
    return max(length for length in (0, _SHORT, _LONG) if observations >= length)


def _levelled(sample: Sample, time_of_day: TimeOfDay | None) -> Sample:
    """The portfolio's returns without their daily pattern."""
    if time_of_day is None or sample.slots is None:
        return sample
    factors = time_of_day.factors[time_of_day.placed(sample.slots)]
    measures = {name: values / factors ** _POWERS[name] for name, values in sample.measures.items()}
    return replace(Sample.of(sample.portfolio / factors, sample.convention), measures=measures)


def _time_of_day_used(time_of_day: TimeOfDay | None) -> list[Notice]:
    if time_of_day is None:
        return []
    message = (
        "Each bar's volatility has a factor for its time of day. The members describe the returns divided by "
        "those factors, and a forecast is of the bars that usually come next."
    )
    return [Notice(code="time_of_day_used", message=message, severity="info")]


@dataclass(frozen=True, eq=False)
class Auto(QuantileAverage[AutoSpec]):
    """A stored fit keeps its members' own specs, so it gives the same numbers when the recipe changes."""

    names: list[str]
    #: Why each member that is missing could not be estimated.
    failures: dict[str, str]
    weights: list[float]
    #: Of intraday bars. The members then see the returns divided by their factors.
    time_of_day: TimeOfDay | None = None

    @classmethod
    def member_specs(cls, spec: AutoSpec) -> list[ModelSpec]:
        return list(_members(_LONG, "zero").values())

    @classmethod
    def minimum_observations(cls, spec: AutoSpec, columns: int) -> int:
        return _FEWEST

    @classmethod
    def validate(cls, spec: AutoSpec, sample: Sample) -> None:
        """Any sample will do."""

    @classmethod
    def estimate(cls, spec: AutoSpec, sample: Sample, warm: Self | None = None) -> Self:
        time_of_day = TimeOfDay.estimate(sample.portfolio, sample.slots)
        sample = _levelled(sample, time_of_day)
        facts = require_variation(sample.portfolio)
        clear_mean = abs(facts.mean) * len(sample) ** 0.5 > _CLEAR_MEAN * facts.deviation
        hints = dict(zip(warm.names, warm.members, strict=True)) if warm else {}
        fitted: dict[str, Model[Any]] = {}
        errors: dict[str, FitError] = {}
        for name, member in _members(
            _length_class(len(sample)), "constant" if clear_mean else "zero"
        ).items():
            hint = hints[name] if name in hints and hints[name].spec == member else None
            try:
                fitted[name] = registry.model_type(member.type).estimate(member, sample, hint)
            except FitError as error:
                errors[name] = error
        if len(fitted) <= len(errors):
            raise next(iter(errors.values()))
        failures = {name: error.message for name, error in errors.items()}
        return cls(
            spec,
            len(sample),
            list(fitted.values()),
            list(fitted),
            failures,
            member_shares(list(fitted), sample),
            time_of_day,
        )

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        if self.time_of_day is None or sample.slots is None:
            return super().predict(sample, origins, horizon, simulation)
        factors = self.time_of_day.ahead(self.time_of_day.placed(sample.slots), origins, horizon)
        stretched = StretchedSimulation(simulation.paths, simulation.seed, factors=factors)
        law = super().predict(_levelled(sample, self.time_of_day), origins, horizon, stretched)
        return Stretched(law, factors[:, 0]) if horizon == 1 else law

    def hindcast(self, sample: Sample, origins: Ints) -> Predictive:
        return (
            self.predict(sample, origins, 1, HINDCAST)
            if self.time_of_day
            else super().hindcast(sample, origins)
        )

    def summary(self, sample: Sample) -> FitResult:
        return super().summary(_levelled(sample, self.time_of_day))

    def state(self) -> dict[str, Any]:
        intraday = {"time_of_day": self.time_of_day.state()} if self.time_of_day else {}
        return (
            super().state()
            | {"names": self.names, "failures": self.failures, "weights": self.weights}
            | intraday
        )

    @classmethod
    def restore(cls, spec: AutoSpec, state: dict[str, Any]) -> Self:
        # In format 1 its recipe kept the residuals' mean, and a stored fit keeps its recipe.
        members = [
            registry.load(
                saved | {"state": saved["state"] | {"centred": False}} if saved["format"] == 1 else saved
            )
            for saved in state["members"]
        ]
        time_of_day = TimeOfDay.restore(state["time_of_day"]) if "time_of_day" in state else None
        weights = state.get("weights", [1.0 / len(members)] * len(members))
        return cls(
            spec, state["observations"], members, state["names"], state["failures"], weights, time_of_day
        )

    def member_name(self, index: int) -> str:
        return self.names[index]

    def member_weights(self) -> list[float]:
        return self.weights

    def attributed(self, by_member: list[list[Notice]]) -> list[Notice]:
        kept = [[notice for notice in notices if notice.code not in _OF_ONE_MEMBER] for notices in by_member]
        return (
            super().attributed(kept)
            + _time_of_day_used(self.time_of_day)
            + [
                Notice(code="member_dropped", message=f"The member {name} was left out. {message}")
                for name, message in sorted(self.failures.items())
            ]
        )
