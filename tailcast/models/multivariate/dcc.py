"""The `dcc` model type: Engle's two steps, with laws that are closed under weighting (Diks and Fang, 4)."""

from tailcast.errors import InputError
from tailcast.models.multivariate.dependence.search import ALPHA, BETA, GAMMA
from tailcast.models.multivariate.joint.model import dependence_table
from tailcast.models.multivariate.joint.two_step import TwoStep
from tailcast.models.multivariate.laws.azzalini import Azzalini
from tailcast.models.multivariate.laws.base import Law
from tailcast.models.multivariate.laws.elliptical import Elliptical
from tailcast.models.multivariate.laws.spherical import Normal, Student
from tailcast.series.sample import Sample
from tailcast.specs.fits import FitResult
from tailcast.specs.models import DccSpec

LAWS: dict[str, Law] = {
    "student": Elliptical(Student()),
    "normal": Elliptical(Normal()),
    "azzalini_skew_normal": Azzalini(heavy=False),
    "azzalini_skew_t": Azzalini(heavy=True),
}


class Dcc(TwoStep[DccSpec]):
    parameter_table = dependence_table(list(LAWS.values()), (ALPHA, BETA, GAMMA))

    @classmethod
    def law(cls, spec: DccSpec) -> Law:
        return LAWS[spec.distribution]

    @classmethod
    def validate_any_width(cls, spec: DccSpec, sample: Sample) -> None:
        if spec.marginal.tail != "parametric":
            raise InputError(
                "unsupported_option",
                f"A dcc model takes every column's tails from its joint distribution, so tail "
                f"{spec.marginal.tail} would have no effect. Leave it out, or use a copula model.",
                ("model", "marginal", "tail"),
            )
        super().validate_any_width(spec, sample)

    def _marginal_parameter_count(self, marginals: dict[str, FitResult]) -> int:
        first_step_only = sum(
            name.startswith("distribution.") and not estimate.fixed
            for fit in marginals.values()
            for name, estimate in fit.parameters.items()
        )
        return super()._marginal_parameter_count(marginals) - first_step_only
