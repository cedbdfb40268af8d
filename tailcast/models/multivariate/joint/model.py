"""What rbekk, dcc and copula share: marginals, then one recursion and one joint law for their residuals."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from tailcast.errors import FitError, InputError
from tailcast.models.base import HINDCAST, Model, Scenarios, Simulation, Tails
from tailcast.models.estimates import bound_warnings, estimates, information_criteria
from tailcast.models.multivariate.dependence import stacks
from tailcast.models.multivariate.dependence.likelihood import Likelihood
from tailcast.models.multivariate.dependence.links import Link
from tailcast.models.multivariate.dependence.recursion import OWN_PARAMETERS, Kind, Recursion
from tailcast.models.multivariate.dependence.search import (
    ALPHA,
    BETA,
    GAMMA,
    Dependence,
    Search,
    highest_gamma,
)
from tailcast.models.multivariate.joint import checks, costs
from tailcast.models.multivariate.joint.marginals import Marginals, by_column
from tailcast.models.multivariate.laws.base import Law
from tailcast.models.multivariate.scenarios.columns import column_scenarios
from tailcast.models.multivariate.scenarios.horizons import horizon_groups, shared_laws
from tailcast.models.multivariate.scenarios.outlook import Outlook
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.numerics.parameter import Parameter
from tailcast.predictive.base import Predictive
from tailcast.predictive.location_scale import Rescaled
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice
from tailcast.specs.fits import Estimate, FilteredSeries, FitResult, FitSeries, Matrix
from tailcast.specs.models import CopulaSpec, DccSpec, RbekkSpec

JointSpec = TypeVar("JointSpec", bound=RbekkSpec | DccSpec | CopulaSpec)
MarginalsT = TypeVar("MarginalsT", bound=Marginals)
MAX_COLUMNS = 150


def dependence_table(laws: Sequence[Law], own: Sequence[Parameter] = (ALPHA, BETA)) -> tuple[Parameter, ...]:
    """The parameters that any of these laws has, under their full names, with the first one's bounds."""
    rows: dict[str, Parameter] = {}
    for parameter in (*own, *(row for law in laws for row in law.parameters(["<column>"]))):
        rows.setdefault(parameter.name, replace(parameter, name=f"dependence.{parameter.name}"))
    return tuple(rows.values())


def correlation_matrix(columns: Sequence[str], covariance: Floats) -> Matrix:
    values = stacks.normalised(covariance[:, :, None])[:, :, 0]
    values = np.clip(0.5 * (values + values.T), -1.0, 1.0)
    np.fill_diagonal(values, 1.0)
    return Matrix(columns=list(columns), values=values.tolist())


@dataclass(frozen=True, eq=False)
class Joint(Model[JointSpec], Generic[JointSpec, MarginalsT]):
    spec: JointSpec
    observations: int
    columns: tuple[str, ...]
    marginals: MarginalsT
    dependence: Dependence
    idle_rows: int

    max_columns: ClassVar[int | None] = MAX_COLUMNS

    @classmethod
    @abstractmethod
    def law(cls, spec: JointSpec) -> Law: ...

    @classmethod
    @abstractmethod
    def kind(cls, spec: JointSpec) -> Kind: ...

    @classmethod
    @abstractmethod
    def _estimate_marginals(cls, spec: JointSpec, sample: Sample, warm: MarginalsT | None) -> MarginalsT: ...

    @classmethod
    @abstractmethod
    def _restore_marginals(cls, spec: JointSpec, state: dict[str, Any]) -> MarginalsT: ...

    @abstractmethod
    def _marginal_summaries(self, sample: Sample) -> dict[str, FitResult]: ...

    @abstractmethod
    def marginal_series(self, sample: Sample) -> dict[str, FilteredSeries]: ...

    @abstractmethod
    def _marginal_parameter_count(self, marginals: dict[str, FitResult]) -> int:
        """Those estimated before the dependence on which the joint density depends."""

    @classmethod
    def _likelihood(cls, spec: JointSpec, residuals: Floats) -> Likelihood:
        return Likelihood(cls.kind(spec), cls.law(spec), residuals)

    def _link(self, returns: Floats) -> Link:
        return Link(self.law(self.spec), self.dependence.theta)

    @classmethod
    def minimum_observations(cls, spec: JointSpec, columns: int) -> int:
        return max(100, 2 * columns)

    @classmethod
    def validate(cls, spec: JointSpec, sample: Sample) -> None:
        checks.require_several(sample, spec.type)
        cls.validate_any_width(spec, sample)

    @classmethod
    def validate_any_width(cls, spec: JointSpec, sample: Sample) -> None:
        """All checks but that of having two columns, for a factor model may have one factor."""
        checks.require_rows(sample, spec.type, cls.minimum_observations(spec, len(sample.columns)))
        checks.require_independent(sample.returns, sample.columns, InputError)

    @classmethod
    def is_exact(cls, spec: JointSpec, sample: Sample, horizon: int) -> bool:
        return horizon == 1 and cls.law(spec).projects and sample.convention.return_type != "log"

    @classmethod
    def fit_seconds(cls, spec: JointSpec, observations: int, columns: int) -> float:
        return costs.search_seconds(cls.kind(spec), cls.law(spec), observations, columns)

    @classmethod
    def forecast_seconds(cls, spec: JointSpec, sample: Sample, horizon: int, paths: int) -> float:
        if cls.is_exact(spec, sample, horizon):
            return 0.0
        return costs.simulation_seconds(cls.kind(spec), cls.law(spec), len(sample.columns), horizon, paths)

    @classmethod
    def horizons_seconds(cls, spec: JointSpec, sample: Sample, horizons: Sequence[int], paths: int) -> float:
        return sum(
            cls.forecast_seconds(spec, sample, max(group), paths) for group in horizon_groups(horizons, paths)
        )

    @classmethod
    def estimate(cls, spec: JointSpec, sample: Sample, warm: Self | None = None) -> Self:
        checks.require_independent(sample.returns, sample.columns, FitError)
        marginals = cls._estimate_marginals(spec, sample, warm.marginals if warm else None)
        residuals = marginals.residuals(floats(sample.returns.T))
        checks.require_independent(residuals.T, sample.columns, FitError)
        search = Search(cls._likelihood(spec, residuals), sample.columns)
        dependence, shape = search.estimate(warm.dependence if warm else None), cls.law(spec).shared
        idle = checks.count_idle_rows(sample.returns) if shape else 0
        if shape:
            checks.require_no_collapse(idle, dependence.theta[0], shape[0].lower)
        return cls(spec, len(sample), sample.columns, marginals, dependence, idle)

    def state(self) -> dict[str, Any]:
        return {
            "observations": self.observations,
            "columns": list(self.columns),
            "marginals": self.marginals.state(),
            "recursion": self.dependence.recursion.state(),
            "theta": self.dependence.theta.tolist(),
            "idle_rows": self.idle_rows,
        }

    @classmethod
    def restore(cls, spec: JointSpec, state: dict[str, Any]) -> Self:
        dependence = Dependence(Recursion.restore(cls.kind(spec), state["recursion"]), floats(state["theta"]))
        marginals = cls._restore_marginals(spec, state["marginals"])
        columns = tuple(state["columns"])
        return cls(spec, state["observations"], columns, marginals, dependence, state["idle_rows"])

    def _dependence_rows(self) -> list[tuple[str, float, bool]]:
        """Each parameter's name and value, and whether it lies on a bound."""
        recursion, table = self.dependence.recursion, self.law(self.spec).parameters(self.columns)
        (alpha, _, gamma), share = recursion.dynamics, recursion.fall_share
        own = (
            ALPHA,
            replace(BETA, upper=BETA.upper - alpha - share * gamma),
            replace(GAMMA, upper=highest_gamma(share)),
        )
        pairs = list(zip(own, recursion.dynamics, strict=True))[: OWN_PARAMETERS[recursion.kind]]
        pairs += zip(table, self.dependence.theta.tolist(), strict=True)
        return [
            (f"dependence.{p.name}", x, min(x - p.lower, p.upper - x) <= 1e-12 * abs(x)) for p, x in pairs
        ]

    def parameters(self) -> dict[str, float]:
        return {name: value for name, value, _ in self._dependence_rows()}

    @property
    def _persistence(self) -> float:
        return self.dependence.recursion.persistence

    def _own_warnings(self) -> list[Notice]:
        at_bound = [name for name, _, is_bound in self._dependence_rows() if is_bound]
        size = self.observations, len(self.columns)
        of_data = checks.size_warnings(*size) + checks.idle_warnings(self.idle_rows, *size)
        return bound_warnings(at_bound, self._persistence) + of_data

    def warnings(self) -> list[Notice]:
        return self._own_warnings()

    def summary(self, sample: Sample) -> FitResult:
        returns, k, recursion = floats(sample.returns.T), len(self.columns), self.dependence.recursion
        marginals = self._marginal_summaries(sample)
        likelihood = self._likelihood(self.spec, self.marginals.residuals(returns))
        value = likelihood.value(recursion.dynamics, self.dependence.theta)
        parameters = self._estimates(Search(likelihood, self.columns))
        totals = self._log_likelihoods(value, returns, marginals)
        count = len(parameters) + k * (k - 1) // 2 + self._marginal_parameter_count(marginals)
        return FitResult(
            model=self.spec,
            observations=self.observations,
            **totals | information_criteria(totals["log_likelihood"], count, self.observations),
            persistence=self._persistence,
            parameters=parameters,
            marginals=marginals,
            correlation=self.correlation(sample),
            warnings=self._own_warnings()
            + by_column({name: fit.warnings for name, fit in marginals.items()}),
        )

    def _estimates(self, search: Search) -> dict[str, Estimate]:
        rows = self._dependence_rows()
        names, values = [row[0] for row in rows], [row[1] for row in rows]
        at_bound = {name for name, _, is_bound in rows if is_bound}
        return estimates(names, values, search.errors(self.dependence), at_bound=at_bound)

    def _log_likelihoods(
        self, value: float, returns: Floats, marginals: dict[str, FitResult]
    ) -> dict[str, float]:
        """The summary's, given the dependence's."""
        return {"log_likelihood": value - float(np.log(self.marginals.filter(returns)[1][:, :-1]).sum())}

    def outlook(self, returns: Floats, origins: Ints) -> Outlook:
        """From returns (rows, columns)."""
        by_row = floats(returns[: max(origins[-1], self.observations)].T)
        return Outlook(self.marginals, self.dependence.recursion, self._link(by_row), by_row, origins)

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        outlook = self.outlook(sample.returns, origins)
        if self.is_exact(self.spec, sample, horizon):
            return outlook.exact(sample.weights)
        return outlook.simulated(sample, horizon, simulation)

    def predict_horizons(
        self, sample: Sample, horizons: Sequence[int], simulation: Simulation, tails: Tails | None = None
    ) -> Iterator[Predictive]:
        outlook = self.outlook(sample.returns, np.array([len(sample)]))
        drawn = [horizon for horizon in horizons if not self.is_exact(self.spec, sample, horizon)]
        scenarios_to = partial(outlook.scenarios, sample, simulation=simulation)
        laws = shared_laws(scenarios_to, drawn, simulation.paths, tails, len(self.columns), outlook.warnings)
        return (next(laws) if horizon in drawn else outlook.exact(sample.weights) for horizon in horizons)

    def hindcast(self, sample: Sample, origins: Ints) -> Predictive:
        outlook = self.outlook(sample.returns, origins)
        if self.is_exact(self.spec, sample, 1):
            return outlook.exact(sample.weights)
        mean, variance = outlook.moments(sample.weights)
        return Rescaled.like(
            outlook.simulated(sample, 1, HINDCAST, origins.size - 1), mean, np.sqrt(variance)
        )

    def scenarios(
        self, sample: Sample, horizons: Sequence[int], simulation: Simulation, differences: Sequence[int] = ()
    ) -> list[Scenarios]:
        start = partial(self.outlook(sample.returns, np.array([len(sample)])).paths, 0, max(horizons))
        return column_scenarios(start, len(self.columns), sample, horizons, simulation, differences)

    def correlation(self, sample: Sample) -> Matrix:
        return correlation_matrix(
            self.columns, self.outlook(sample.returns, np.array([len(sample)])).shock_covariance(0)
        )

    def series(self, sample: Sample) -> FitSeries:
        return super().series(sample).model_copy(update={"marginals": self.marginal_series(sample)})
