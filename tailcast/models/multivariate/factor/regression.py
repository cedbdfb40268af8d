"""Least squares of many stocks on the same factors."""

import math

import numpy as np

from tailcast.models.checks import describe, stale_warnings
from tailcast.models.estimates import estimates
from tailcast.models.multivariate.factor.roles import Roles
from tailcast.numerics.arrays import Floats
from tailcast.numerics.statistics import newey_west_lags
from tailcast.series.sample import Sample
from tailcast.specs.fits import Estimate, FitResult
from tailcast.specs.models import FactorSpec


def influence(factors: Floats) -> Floats:
    """(X′X)⁻¹X′, (1 + factors, rows), for X a constant and the factors (rows, factors)."""
    mean, scale = factors.mean(axis=0), factors.std(axis=0)
    slopes = np.linalg.pinv((factors - mean) / scale) / scale[:, None]
    return np.vstack([1.0 / len(factors) - mean @ slopes, slopes])


def coefficient_errors(factors: Floats, residuals: Floats) -> Floats:
    """(stocks, coefficients, 3): the classical, outer-product and Newey-West standard errors.

    Newey and West's has Bartlett weights over ⌊4 (n/100)^(2/9)⌋ lags. NaN where there is none.
    """
    rows, weights = len(factors), influence(factors)
    squares = residuals * residuals
    variance = squares.sum(axis=0) / (rows - len(weights))
    classical = np.outer(variance, (weights * weights).sum(axis=1))

    robust, lags = (weights * weights) @ squares, newey_west_lags(rows)
    for lag in range(1, lags + 1):
        products = (weights[:, lag:] * weights[:, :-lag]) @ (residuals[lag:] * residuals[:-lag])
        robust += 2.0 * (1.0 - lag / (lags + 1.0)) * products

    # In an orthonormal basis B, with coefficients = T·(B's coefficients), the outer products are well scaled.
    basis = np.linalg.qr(weights.T)[0]
    transform, outer = weights @ basis, np.full(classical.shape, math.nan)
    for stock in np.flatnonzero(variance > 0.0):
        information = (basis.T * (squares[:, stock] / squares[:, stock].mean())) @ basis
        covariance = transform @ np.linalg.pinv(information, hermitian=True) @ transform.T
        outer[stock] = squares[:, stock].mean() * covariance.diagonal()
    variances = np.stack([classical, outer, robust.T], axis=-1)
    return np.sqrt(np.where(variances > 0.0, variances, math.nan))


def stock_summaries(
    spec: FactorSpec, roles: Roles, sample: Sample, coefficients: Floats, residuals: Floats
) -> dict[str, FitResult]:
    factors, excess = roles.regression_data(sample, len(sample))
    names = ["regression.intercept", *(f"regression.loading.{name}" for name in spec.factors)]
    errors, unexplained, total = (
        coefficient_errors(factors, residuals),
        residuals.var(axis=0),
        excess.var(axis=0),
    )
    summaries = {}
    for index, (name, column) in enumerate(zip(roles.names(roles.stocks), roles.stocks, strict=True)):
        figures = {
            "regression.residual_volatility": math.sqrt(unexplained[index]),
            "regression.r_squared": 1.0 - unexplained[index] / total[index] if total[index] else 1.0,
        }
        described = {
            key: Estimate(value=value, fixed=True, reason="It describes the residuals.")
            for key, value in figures.items()
        }
        summaries[name] = FitResult(
            model=spec,
            observations=len(sample),
            reason="A regression with resampled residuals has no likelihood or persistence.",
            parameters=estimates(names, coefficients[:, index], errors[index]) | described,
            warnings=stale_warnings(describe(sample.returns[:, column]), len(sample)),
        )
    return summaries
