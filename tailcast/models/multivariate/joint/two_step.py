"""Joint models that estimate a univariate model for each column first."""

from dataclasses import dataclass
from typing import Any, TypeVar

from tailcast.errors import InputError
from tailcast.models.base import filtered_fields
from tailcast.models.multivariate.dependence.recursion import Kind
from tailcast.models.multivariate.joint.marginals import Univariates, by_column, within
from tailcast.models.multivariate.joint.model import Joint
from tailcast.models.univariate.model import Univariate
from tailcast.numerics.arrays import floats
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice
from tailcast.specs.fits import FilteredSeries, FitResult
from tailcast.specs.models import CopulaSpec, DccSpec

TwoStepSpec = TypeVar("TwoStepSpec", bound=DccSpec | CopulaSpec)


@dataclass(frozen=True, eq=False)
class TwoStep(Joint[TwoStepSpec, Univariates]):
    @classmethod
    def kind(cls, spec: TwoStepSpec) -> Kind:
        return spec.correlation

    @classmethod
    def minimum_observations(cls, spec: TwoStepSpec, columns: int) -> int:
        return max(
            super().minimum_observations(spec, columns), Univariate.minimum_observations(spec.marginal, 1)
        )

    @classmethod
    def validate_any_width(cls, spec: TwoStepSpec, sample: Sample) -> None:
        with within("marginal"):
            if Univariate.unweighted_columns(spec.marginal):
                message = (
                    "A marginal sees its own column alone. Leave out its regressors, or use a factor model."
                )
                raise InputError("invalid_parameter", message, ("model",))
            Univariate.validate(spec.marginal, sample.column(0))
        super().validate_any_width(spec, sample)

    @classmethod
    def fit_seconds(cls, spec: TwoStepSpec, observations: int, columns: int) -> float:
        first_step = columns * Univariate.fit_seconds(spec.marginal, observations, 1)
        return first_step + super().fit_seconds(spec, observations, columns)

    @classmethod
    def _estimate_marginals(cls, spec: TwoStepSpec, sample: Sample, warm: Univariates | None) -> Univariates:
        return Univariates.estimate(spec.marginal, sample, warm)

    @classmethod
    def _restore_marginals(cls, spec: TwoStepSpec, state: dict[str, Any]) -> Univariates:
        return Univariates.restore(spec.marginal, state)

    @property
    def _models(self) -> dict[str, Univariate]:
        return dict(zip(self.columns, self.marginals.models, strict=True))

    def parameters(self) -> dict[str, float]:
        return super().parameters() | {
            f"{name}.{column}": value
            for column, model in self._models.items()
            for name, value in model.parameters().items()
        }

    def warnings(self) -> list[Notice]:
        return super().warnings() + by_column(
            {name: model.warnings() for name, model in self._models.items()}
        )

    def _marginal_summaries(self, sample: Sample) -> dict[str, FitResult]:
        return {name: model.summary(sample.column(i)) for i, (name, model) in enumerate(self._models.items())}

    def marginal_series(self, sample: Sample) -> dict[str, FilteredSeries]:
        series = {}
        for (name, model), returns in zip(self._models.items(), floats(sample.returns.T), strict=True):
            mean, volatility = (values[:-1] for values in model.filter(returns))
            pit = model.shock_law(returns).cdf(((returns - mean) / volatility)[None])[0]
            series[name] = FilteredSeries(**filtered_fields(returns, mean, volatility, pit))
        return series

    def _marginal_parameter_count(self, marginals: dict[str, FitResult]) -> int:
        # Each marginal's AIC is 2 (count − ln L).
        return sum(round(0.5 * (fit.aic or 0.0) + (fit.log_likelihood or 0.0)) for fit in marginals.values())
