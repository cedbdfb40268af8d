"""The `copula` model type: any univariate models, joined by a copula (Fortin, Simonato and Dionne, 3)."""

from functools import cached_property

import numpy as np

from tailcast.models.multivariate.dependence.likelihood import CopulaLikelihood
from tailcast.models.multivariate.dependence.links import CopulaLink
from tailcast.models.multivariate.joint import costs
from tailcast.models.multivariate.joint.model import dependence_table
from tailcast.models.multivariate.joint.two_step import TwoStep
from tailcast.models.multivariate.laws.base import CopulaLaw
from tailcast.models.multivariate.laws.elliptical import Elliptical
from tailcast.models.multivariate.laws.skewed_t import SkewedT
from tailcast.models.multivariate.laws.spherical import Normal, Student
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample
from tailcast.specs.fits import FitResult
from tailcast.specs.models import CopulaSpec

LAWS: dict[str, CopulaLaw] = {
    "student": Elliptical(Student()),
    "normal": Elliptical(Normal()),
    "skew_student": SkewedT(),
}


class Copula(TwoStep[CopulaSpec]):
    parameter_table = dependence_table(list(LAWS.values()))

    @classmethod
    def law(cls, spec: CopulaSpec) -> CopulaLaw:
        return LAWS[spec.copula]

    @classmethod
    def is_exact(cls, spec: CopulaSpec, sample: Sample, horizon: int) -> bool:
        return False

    @classmethod
    def fit_seconds(cls, spec: CopulaSpec, observations: int, columns: int) -> float:
        quantiles = costs.quantile_seconds(cls.law(spec), observations, columns)
        return quantiles + super().fit_seconds(spec, observations, columns)

    @classmethod
    def _likelihood(cls, spec: CopulaSpec, residuals: Floats) -> CopulaLikelihood:
        return CopulaLikelihood(cls.kind(spec), cls.law(spec), residuals)

    def _link(self, returns: Floats) -> CopulaLink:
        return self._parametric_link if self.spec.marginal.tail == "parametric" else self._link_on(returns)

    @cached_property
    def _parametric_link(self) -> CopulaLink:
        """It needs no data, so its tables serve every forecast."""
        return self._link_on(np.empty((len(self.columns), 0)))

    def _link_on(self, returns: Floats) -> CopulaLink:
        laws = {
            name: model.shock_law(row)
            for (name, model), row in zip(self._models.items(), returns, strict=True)
        }
        return CopulaLink(self.law(self.spec), self.dependence.theta, laws, self.observations)

    def _log_likelihoods(
        self, value: float, returns: Floats, marginals: dict[str, FitResult]
    ) -> dict[str, float]:
        own = sum(model.log_likelihood for model in self.marginals.models)
        return {"log_likelihood": own + value, "copula_log_likelihood": value}
