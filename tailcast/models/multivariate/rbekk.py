"""The `rbekk` model type: scalar rotated BEKK with covariance targeting (Braione and Scholtes, 2)."""

from typing import Any

import numpy as np

from tailcast.errors import quote_names
from tailcast.models.base import filtered_fields
from tailcast.models.checks import require_trading, require_variation, sample_warnings
from tailcast.models.diagnostics import diagnose
from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.recursion import Kind
from tailcast.models.multivariate.joint.marginals import Scaling, within
from tailcast.models.multivariate.joint.model import Joint, dependence_table
from tailcast.models.multivariate.laws.base import Law
from tailcast.models.multivariate.laws.elliptical import Elliptical
from tailcast.models.multivariate.laws.spherical import Normal, Power, Student
from tailcast.models.multivariate.laws.two_piece import TwoPiece
from tailcast.numerics.arrays import Floats, floats
from tailcast.series.sample import Sample
from tailcast.specs.fits import Diagnostic, Estimate, FilteredSeries, FitResult, FitSeries
from tailcast.specs.models import RbekkSpec

_SPHERICAL = {"student": Student(), "normal": Normal(), "ged": Power()}
LAWS: dict[str, Law] = {
    **{name: Elliptical(base) for name, base in _SPHERICAL.items()},
    **{f"skew_{name}": TwoPiece(base) for name, base in _SPHERICAL.items()},
}
_NO_MARGIN = "Under a skewed joint law a single column has no closed-form distribution, and so no pit."


class Rbekk(Joint[RbekkSpec, Scaling]):
    parameter_table = dependence_table(list(LAWS.values()))

    @classmethod
    def law(cls, spec: RbekkSpec) -> Law:
        return LAWS[spec.distribution]

    @classmethod
    def kind(cls, spec: RbekkSpec) -> Kind:
        return "bekk"

    @classmethod
    def _estimate_marginals(cls, spec: RbekkSpec, sample: Sample, warm: Scaling | None) -> Scaling:
        returns = floats(sample.returns.T)
        for name, row in zip(sample.columns, returns, strict=True):
            with within("distribution", f"Column {quote_names([name])}: "):
                require_trading(require_variation(row), row.size)
        return Scaling.estimate(returns, spec.mean == "constant")

    @classmethod
    def _restore_marginals(cls, spec: RbekkSpec, state: dict[str, Any]) -> Scaling:
        return Scaling.restore(state)

    def _filtered(self, sample: Sample) -> tuple[Floats, Floats, Floats, Floats]:
        """Each column's returns, volatility, residuals and PIT, which is NaN under a skewed law."""
        returns, law = floats(sample.returns.T), self.law(self.spec)
        scaled = self.marginals.residuals(returns)
        variances = [
            stacks.diagonal(matrices).copy() for _, matrices, _ in self.dependence.recursion.blocks(scaled)
        ]
        deviation = np.sqrt(np.hstack(variances))
        z, pit = scaled / deviation, np.full(returns.shape, np.nan)
        if isinstance(law, Elliptical):
            pit = law.spherical.margin(len(z)).cdf(np.tile(self.dependence.theta, (len(z), 1)), z)
        return returns, self.marginals.scale * deviation, z, pit

    def _marginal_summaries(self, sample: Sample) -> dict[str, FitResult]:
        returns, _, z, pit = self._filtered(sample)
        return {
            name: self._column_summary(i, returns[i], z[i], pit[i]) for i, name in enumerate(self.columns)
        }

    def _column_summary(self, index: int, returns: Floats, z: Floats, pit: Floats) -> FitResult:
        """The GARCH(1,1) that the joint recursion implies for this column."""
        recursion, has_pit = self.dependence.recursion, self.law(self.spec).projects
        values = {
            **({"mean.mu": self.marginals.mean[index, 0]} if self.spec.mean == "constant" else {}),
            "volatility.omega": recursion.constant[index, index] * self.marginals.scale[index, 0] ** 2,
            "volatility.alpha": recursion.alpha,
            "volatility.beta": recursion.beta,
        }
        reason = "It follows from the sample's moments and the dependence parameters."
        diagnostics, failures = diagnose(returns, z, pit if has_pit else np.linspace(0.0, 1.0, z.size))
        return FitResult(
            model=self.spec,
            observations=self.observations,
            persistence=self._persistence,
            reason="The columns are estimated together, so only the whole has a likelihood.",
            parameters={
                name: Estimate(value=value, fixed=True, reason=reason) for name, value in values.items()
            },
            diagnostics=diagnostics
            | ({} if has_pit else {"kolmogorov_smirnov": Diagnostic(reason=_NO_MARGIN)}),
            warnings=sample_warnings(returns) + failures,
        )

    def _marginal_parameter_count(self, marginals: dict[str, FitResult]) -> int:
        return len(self.columns) * (2 if self.spec.mean == "constant" else 1)

    def marginal_series(self, sample: Sample) -> dict[str, FilteredSeries]:
        returns, volatility, _, pit = self._filtered(sample)
        mean = np.broadcast_to(self.marginals.mean, returns.shape)
        return {
            name: FilteredSeries(**filtered_fields(returns[i], mean[i], volatility[i], pit[i]))
            for i, name in enumerate(self.columns)
        }

    def series(self, sample: Sample) -> FitSeries:
        series = super().series(sample)
        return series if self.law(self.spec).projects else series.model_copy(update={"reason": _NO_MARGIN})
