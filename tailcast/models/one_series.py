"""The `univariate` model type has two estimators. Its volatility says which."""

from typing import Any

from tailcast.models.base import Model
from tailcast.models.two_speed.model import TwoSpeed
from tailcast.models.univariate.model import Univariate
from tailcast.series.sample import Sample
from tailcast.specs.models import TWO_SPEED, UnivariateSpec


def _kind(spec: UnivariateSpec) -> type[Model[UnivariateSpec]]:
    return TwoSpeed if spec.volatility == TWO_SPEED else Univariate


class OneSeries(Univariate):
    """It has no instances of its own."""

    @classmethod
    def minimum_observations(cls, spec: UnivariateSpec, columns: int) -> int:
        return _kind(spec).minimum_observations(spec, columns)

    @classmethod
    def validate(cls, spec: UnivariateSpec, sample: Sample) -> None:
        _kind(spec).validate(spec, sample)

    @classmethod
    def uses_measures(cls, spec: UnivariateSpec) -> bool:
        return _kind(spec).uses_measures(spec)

    @classmethod
    def fit_seconds(cls, spec: UnivariateSpec, observations: int, columns: int) -> float:
        return _kind(spec).fit_seconds(spec, observations, columns)

    @classmethod
    def estimate(cls, spec: UnivariateSpec, sample: Sample, warm: Any = None) -> Any:
        return _kind(spec).estimate(spec, sample, warm)

    @classmethod
    def restore(cls, spec: UnivariateSpec, state: dict[str, Any]) -> Any:
        return _kind(spec).restore(spec, state)
