"""The `factor` model type: stocks regressed on factors that follow a joint model (Fortin et al., 2 and 6).

A stock's simple return is the risk-free one + a + b′f + e. Paths draw f from the factors' model and, apart
from it, a whole past row of the residuals, which keeps the dependence between those.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Self

import numpy as np

from tailcast.errors import FitError, InputError
from tailcast.models import base
from tailcast.models.base import HINDCAST, Model, Simulation, Tails
from tailcast.models.multivariate.copula import Copula
from tailcast.models.multivariate.dcc import Dcc
from tailcast.models.multivariate.factor.regression import influence, stock_summaries
from tailcast.models.multivariate.factor.residuals import Filters, Refiltered, Resampled, Residuals
from tailcast.models.multivariate.factor.roles import Roles
from tailcast.models.multivariate.joint import checks, costs
from tailcast.models.multivariate.joint.marginals import by_column, within
from tailcast.models.multivariate.joint.model import MAX_COLUMNS, correlation_matrix
from tailcast.models.multivariate.joint.two_step import TwoStep
from tailcast.models.multivariate.scenarios.columns import column_scenarios
from tailcast.models.multivariate.scenarios.draws import Draws
from tailcast.models.multivariate.scenarios.horizons import horizon_groups, shared_laws
from tailcast.models.multivariate.scenarios.outlook import Outlook
from tailcast.models.multivariate.scenarios.simulated import Period, Scenarios, Simulated, Step, linear
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.predictive.base import Predictive
from tailcast.predictive.location_scale import Rescaled
from tailcast.series.sample import REMNANT, Sample
from tailcast.specs.base import Notice
from tailcast.specs.fits import FitResult, FitSeries, Matrix
from tailcast.specs.models import CopulaSpec, FactorSpec


def _factor_model(spec: FactorSpec) -> tuple[type[TwoStep[Any]], Any]:
    """Its type and spec. A lone factor has no dependence to estimate."""
    inner = spec.factor_model
    if len(spec.factors) == 1:
        no_copula = {"copula": "normal"} if isinstance(inner, CopulaSpec) else {}
        inner = inner.model_copy(update={"correlation": "constant", **no_copula})
    return (Copula if isinstance(inner, CopulaSpec) else Dcc), inner


def _exposures(
    roles: Roles, loadings: Floats, residuals: Residuals, weights: Floats, origins: Ints
) -> Floats:
    """(origins, factors): a portfolio's loadings."""
    estimated, on_stocks = weights @ loadings, weights[roles.stocks]
    return np.array([estimated + residuals.drift(origin, on_stocks) for origin in origins.tolist()])


@dataclass(frozen=True, eq=False)
class Factor(Model[FactorSpec]):
    spec: FactorSpec
    observations: int
    columns: tuple[str, ...]
    factor_model: TwoStep[Any]
    #: (1 + factors, stocks): the intercepts, then the loadings.
    coefficients: Floats
    filters: Filters | None = None

    max_columns = 1000
    parameter_table = tuple(dict.fromkeys(Copula.parameter_table + Dcc.parameter_table))

    @classmethod
    def unweighted_columns(cls, spec: FactorSpec) -> tuple[str, ...]:
        return (*spec.factors, *filter(None, [spec.risk_free]))

    @classmethod
    def minimum_observations(cls, spec: FactorSpec, columns: int) -> int:
        kind, inner = _factor_model(spec)
        return kind.minimum_observations(inner, len(spec.factors))

    @classmethod
    def validate(cls, spec: FactorSpec, sample: Sample) -> None:
        roles, (kind, inner) = Roles.of(spec, sample.columns), _factor_model(spec)
        checks.require_rows(sample, spec.type, cls.minimum_observations(spec, len(sample.columns)))
        with within("factor_model"):
            kind.validate_any_width(inner, roles.factor_sample(sample))
        checks.require_distinct(sample.returns[:, roles.risky], roles.names(roles.risky), InputError)

    @classmethod
    def fit_seconds(cls, spec: FactorSpec, observations: int, columns: int) -> float:
        kind, inner = _factor_model(spec)
        regressions = (
            observations
            * columns
            * (3e-8 + 5e-11 * columns + (1e-7 if spec.residuals == "filtered" else 0.0))
        )
        return regressions + kind.fit_seconds(inner, observations, len(spec.factors))

    @classmethod
    def forecast_seconds(cls, spec: FactorSpec, sample: Sample, horizon: int, paths: int) -> float:
        kind, inner = _factor_model(spec)
        stocks = len(sample.columns) if spec.residuals == "filtered" and horizon > 1 else 0
        factors = costs.simulation_seconds(
            inner.correlation, kind.law(inner), len(spec.factors) + 1, horizon, paths
        )
        return factors + 3e-9 * paths * horizon * stocks

    @classmethod
    def horizons_seconds(cls, spec: FactorSpec, sample: Sample, horizons: Sequence[int], paths: int) -> float:
        return sum(
            cls.forecast_seconds(spec, sample, max(group), paths) for group in horizon_groups(horizons, paths)
        )

    @classmethod
    def estimate(cls, spec: FactorSpec, sample: Sample, warm: Self | None = None) -> Self:
        roles, (kind, inner) = Roles.of(spec, sample.columns), _factor_model(spec)
        checks.require_distinct(sample.returns[:, roles.risky], roles.names(roles.risky), FitError)
        with within("factor_model"):
            factor_model = kind.estimate(
                inner, roles.factor_sample(sample), warm.factor_model if warm else None
            )
        factors, excess = roles.regression_data(sample, len(sample))
        model = cls(spec, len(sample), sample.columns, factor_model, floats(influence(factors) @ excess))
        if spec.residuals == "resampled":
            return model
        return replace(model, filters=Filters.fit(*model._past(sample, len(sample))))

    def state(self) -> dict[str, Any]:
        return {
            "columns": list(self.columns),
            "factor_model": self.factor_model.state(),
            "coefficients": self.coefficients.tolist(),
            **({"filters": self.filters.state()} if self.filters else {}),
        }

    @classmethod
    def restore(cls, spec: FactorSpec, state: dict[str, Any]) -> Self:
        kind, inner = _factor_model(spec)
        factor_model = kind.restore(inner, state["factor_model"])
        coefficients = floats(state["coefficients"])
        filters = Filters.restore(state["filters"]) if spec.residuals == "filtered" else None
        return cls(
            spec, factor_model.observations, tuple(state["columns"]), factor_model, coefficients, filters
        )

    @cached_property
    def _roles(self) -> Roles:
        return Roles.of(self.spec, self.columns)

    def _past(self, sample: Sample, rows: int) -> tuple[Floats, Floats]:
        """The first rows of the factors' simple returns, and of the residuals."""
        factors, excess = self._roles.regression_data(sample, rows)
        return factors, excess - self.coefficients[0] - factors @ self.coefficients[1:]

    def _outlooks(self, sample: Sample, origins: Ints) -> tuple[Outlook, Residuals]:
        """The factors' and the residuals'."""
        factors = self.factor_model.outlook(sample.returns[:, self._roles.factors], origins)
        if self.filters is None:
            return factors, Resampled(self._past(sample, self.observations)[1])
        past = self._past(sample, max(int(origins[-1]), self.observations))
        return factors, Refiltered(self.filters, *past, self.observations)

    def _loadings(self, residuals: Residuals, origin: int) -> Floats:
        """(columns, factors)."""
        loadings = self._roles.exposures(self.coefficients)[1]
        loadings[self._roles.stocks] += residuals.drift(origin)
        return loadings

    @property
    def _dimension(self) -> int:
        """Blocks are sized for paths that hold a matrix each. Filtered ones hold a few values for each stock."""
        return max(self._roles.factors.size, math.isqrt(2 * self._roles.stocks.size) if self.filters else 0)

    def parameters(self) -> dict[str, float]:
        return self.factor_model.parameters()

    def warnings(self) -> list[Notice]:
        return self.factor_model.warnings()

    def summary(self, sample: Sample) -> FitResult:
        roles = self._roles
        joint = self.factor_model.summary(roles.factor_sample(sample))
        stocks = stock_summaries(
            self.spec, roles, sample, self.coefficients, self._past(sample, self.observations)[1]
        )
        marginals = (joint.marginals or {}) | stocks
        return FitResult(
            model=self.spec,
            observations=self.observations,
            persistence=joint.persistence,
            reason="Resampled residuals have no likelihood. The factors' own is in `members`.",
            parameters=joint.parameters,
            marginals={name: marginals[name] for name in roles.names(roles.risky)},
            copula_log_likelihood=joint.copula_log_likelihood,
            correlation=self.correlation(sample),
            members=[joint.model_copy(update={"marginals": None})],
            warnings=joint.warnings + by_column({name: fit.warnings for name, fit in stocks.items()}),
        )

    @property
    def first_origin(self) -> int:
        return 0 if self.spec.risk_free is None else 1

    def predict(self, sample: Sample, origins: Ints, horizon: int, simulation: Simulation) -> Predictive:
        outlooks = self._outlooks(sample, origins)
        return Simulated(
            self._portfolio_paths(sample, origins, outlooks, simulation, horizon), None, outlooks[0].warnings
        )

    def predict_horizons(
        self, sample: Sample, horizons: Sequence[int], simulation: Simulation, tails: Tails | None = None
    ) -> Iterator[Predictive]:
        origins = np.array([len(sample)])
        outlooks = self._outlooks(sample, origins)
        scenarios_to = partial(self._portfolio_paths, sample, origins, outlooks, simulation)
        return shared_laws(
            scenarios_to, horizons, simulation.paths, tails, len(self.columns), outlooks[0].warnings
        )

    def _portfolio_paths(
        self,
        sample: Sample,
        origins: Ints,
        outlooks: tuple[Outlook, Residuals],
        simulation: Simulation,
        horizon: int,
    ) -> Scenarios:
        """Loadings are summed over the stocks first, so they cost a path no more for more."""
        roles, weights, convention, (outlook, residuals) = (
            self._roles,
            sample.weights,
            sample.convention,
            outlooks,
        )
        intercepts, estimated, on_cash = roles.exposures(self.coefficients)
        cash, exposures = (
            roles.risk_free_returns(sample),
            _exposures(roles, estimated, residuals, weights, origins),
        )
        loadings_at = lru_cache(1)(partial(self._loadings, residuals))
        start_own = residuals.weighted(weights[roles.stocks], origins, horizon)

        def start(date: int, count: int) -> Step:
            move, move_own = outlook.paths(date, horizon, count), start_own(int(origins[date]), count)
            # The coming risk-free return is not in the data yet, so the last one holds.
            level = intercepts + cash[origins[date] - 1] * on_cash

            def step(draws: Draws) -> Period:
                factors, own = linear(convention, move(draws)), move_own(draws.rows(self.observations))

                def parts(chosen: Ints) -> Floats:
                    shares = weights[:, None] * (
                        level[:, None] + loadings_at(origins[date]) @ factors[:, chosen]
                    )
                    shares[roles.stocks] += own.parts(chosen)
                    return shares

                return Period(exposures[date] @ factors + own.total + weights @ level, parts)

            return step

        starts = [partial(start, date) for date in range(origins.size)]
        return Scenarios(starts, self._dimension, convention, horizon, simulation)

    def hindcast(self, sample: Sample, origins: Ints) -> Predictive:
        roles, weights, (outlook, residuals) = self._roles, sample.weights, self._outlooks(sample, origins)
        _, loadings, on_cash = roles.exposures(self.coefficients)
        mean, variance = outlook.moments(_exposures(roles, loadings, residuals, weights, origins).T)
        mean += roles.risk_free_returns(sample)[origins - 1] * (weights @ on_cash)
        variance += residuals.variances(weights[roles.stocks], origins)
        return Rescaled.like(self.predict(sample, origins[-1:], 1, HINDCAST), mean, np.sqrt(variance))

    def scenarios(
        self, sample: Sample, horizons: Sequence[int], simulation: Simulation, differences: Sequence[int] = ()
    ) -> list[base.Scenarios]:
        roles, convention = self._roles, sample.convention
        outlook, residuals = self._outlooks(sample, np.array([len(sample)]))
        (intercepts, _, on_cash), loadings = (
            roles.exposures(self.coefficients),
            self._loadings(residuals, len(sample)),
        )
        level = intercepts + roles.risk_free_returns(sample)[-1] * on_cash

        def start(count: int) -> Callable[[Draws], Floats]:
            move, move_own = outlook.paths(0, max(horizons), count), residuals.paths(len(sample), count)

            def step(draws: Draws) -> Floats:
                returns = level[:, None] + loadings @ linear(convention, move(draws))
                returns[roles.stocks] += move_own(draws.rows(self.observations)).T
                if convention.return_type != "log":
                    return returns
                return convention.one * np.log1p(np.maximum(returns / convention.one, REMNANT - 1.0))

            return step

        return column_scenarios(start, self._dimension, sample, horizons, simulation, differences)

    def correlation(self, sample: Sample) -> Matrix:
        """From BΣB′ and the residuals' covariance; of the factors alone where the stocks are too many."""
        roles, (outlook, own) = self._roles, self._outlooks(sample, np.array([len(sample)]))
        factors = outlook.covariance(0)
        if roles.risky.size > MAX_COLUMNS:
            return correlation_matrix(self.spec.factors, factors)
        loadings, residuals = self._loadings(own, len(sample)), own.rows(len(sample))
        covariance = loadings @ factors @ loadings.T
        covariance[np.ix_(roles.stocks, roles.stocks)] += residuals.T @ residuals / len(residuals)
        return correlation_matrix(roles.names(roles.risky), covariance[np.ix_(roles.risky, roles.risky)])

    def series(self, sample: Sample) -> FitSeries:
        """Its marginals are the factors'."""
        marginals = self.factor_model.marginal_series(self._roles.factor_sample(sample))
        return super().series(sample).model_copy(update={"marginals": marginals})
