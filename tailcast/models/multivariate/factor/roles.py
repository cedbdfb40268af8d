"""Which of a factor model's columns are factors, stocks and the risk-free return."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.models.multivariate.joint.model import MAX_COLUMNS
from tailcast.models.multivariate.scenarios.simulated import linear
from tailcast.numerics.arrays import Floats, Ints, floats
from tailcast.series.sample import Sample
from tailcast.specs.models import FactorSpec


@dataclass(frozen=True, eq=False)
class Roles:
    """Positions among the columns. The factors are in the spec's order."""

    columns: tuple[str, ...]
    factors: Ints
    stocks: Ints
    risk_free: int | None

    @classmethod
    def of(cls, spec: FactorSpec, columns: tuple[str, ...]) -> Self:
        cash = [spec.risk_free] if spec.risk_free else []
        for field, names in (("factors", spec.factors), ("risk_free", cash)):
            if unknown := [name for name in names if name not in columns]:
                message = f"There is no {quote_names(unknown)} among the columns {quote_names(columns)}."
                raise InputError("unknown_column", message, ("model", field))
        if spec.risk_free in spec.factors:
            message = (
                f"{quote_names(cash)} is both a factor and the risk-free return. Give it one of the roles."
            )
            raise InputError("duplicate_columns", message, ("model", "risk_free"))
        if len(spec.factors) > MAX_COLUMNS:
            message = (
                f"A factor model takes at most {MAX_COLUMNS} factors, not {len(spec.factors)}. Send fewer."
            )
            raise InputError("too_many_columns", message, ("model", "factors"))
        named = {*spec.factors, *cash}
        stocks = [index for index, name in enumerate(columns) if name not in named]
        if not stocks:
            raise InputError(
                "too_few_columns",
                f"The columns {quote_names(columns)} leave no stock to regress on the factors. Send the "
                "stocks too, or model the factors alone with a copula or dcc model.",
                ("model", "factors"),
            )
        factors = [columns.index(name) for name in spec.factors]
        return cls(columns, np.array(factors), np.array(stocks), columns.index(cash[0]) if cash else None)

    @property
    def risky(self) -> Ints:
        return np.sort(np.concatenate([self.factors, self.stocks]))

    def names(self, positions: Ints) -> tuple[str, ...]:
        return tuple(self.columns[index] for index in positions.tolist())

    def factor_sample(self, sample: Sample) -> Sample:
        returns, weights = floats(sample.returns[:, self.factors]), np.full(self.factors.size, 1.0)
        return Sample(returns, self.names(self.factors), weights, sample.convention, sample.dates)

    def risk_free_returns(self, sample: Sample) -> Floats:
        if self.risk_free is None:
            return np.zeros(len(sample))
        return linear(sample.convention, sample.returns[:, self.risk_free])

    def regression_data(self, sample: Sample, rows: int) -> tuple[Floats, Floats]:
        """The first rows of the factors' simple returns, and of the stocks' less the risk-free one."""
        with np.errstate(over="ignore"):
            returns = linear(sample.convention, sample.returns[:rows])
        if not np.isfinite(returns).all():
            names = quote_names(self.names(np.flatnonzero(~np.isfinite(returns).all(axis=0))))
            message = f"The log returns of {names} overflow. Check data.unit and data.return_type."
            raise InputError("forecast_not_finite", message, ("data",))
        return returns[:, self.factors], returns[:, self.stocks] - self.risk_free_returns(sample)[:rows, None]

    def exposures(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Every column's intercept, loadings (columns, factors) and loading on the risk-free return."""
        count = len(self.columns)
        intercepts, loadings, on_cash = np.zeros(count), np.zeros((count, self.factors.size)), np.ones(count)
        intercepts[self.stocks], loadings[self.stocks] = coefficients[0], coefficients[1:].T
        loadings[self.factors], on_cash[self.factors] = np.eye(self.factors.size), 0.0
        return intercepts, loadings, on_cash
