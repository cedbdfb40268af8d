"""The sample that a request describes."""

from dataclasses import replace

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.forecasting.continuation import append_new_data
from tailcast.models.registry import model_type
from tailcast.series.plausibility import plausibility_warnings
from tailcast.series.quality import price_warnings
from tailcast.series.sample import Sample
from tailcast.series.selection import convention_of, returns_of, select
from tailcast.series.table import Table
from tailcast.series.weights import weight_vector
from tailcast.specs.base import Notice
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.fits import FitRequest
from tailcast.specs.models import ModelSpec

_LOC = ("data",)


def resolved(table: Table, data: Data) -> Data:
    """The request's data with its unit and return type filled in."""
    convention = convention_of(table, data, _LOC)
    return data.model_copy(update={"unit": convention.unit, "return_type": convention.return_type})


def prepare(table: Table, data: Data, portfolio: Portfolio, spec: ModelSpec | None) -> Sample:
    convention = convention_of(table, data, _LOC)
    chosen, notices = select(table, data, _LOC)
    returns, from_prices = returns_of(chosen, convention, _LOC), table.values == "prices"
    unweighted = model_type(spec.type).unweighted_columns(spec) if spec else ()
    weights = weight_vector(portfolio.weights, chosen.columns, unweighted)
    sample = Sample(returns, chosen.columns, weights, convention, chosen.dates and chosen.dates[from_prices:])
    notices += price_warnings(chosen) + plausibility_warnings(sample, from_prices=from_prices)
    return replace(sample, warnings=(*notices, *_unheld(portfolio, chosen.columns, unweighted)))


def continue_fit(
    table: Table,
    fit_request: FitRequest,
    new_table: Table | None,
    new_data: Data | None,
    portfolio: Portfolio,
) -> tuple[Sample, Portfolio]:
    """A stored fit's sample followed by the new rows, and the portfolio with the fit's as its default."""
    spec, fitted = fit_request.model, fit_request.portfolio
    weights = fitted.weights if portfolio.weights is None else portfolio.weights
    portfolio = Portfolio(
        weights=weights, value=portfolio.value or fitted.value, currency=portfolio.currency or fitted.currency
    )
    sample, kind = prepare(table, fit_request.data, portfolio, spec), model_type(spec.type)
    before = weight_vector(fitted.weights, sample.columns, kind.unweighted_columns(spec))
    if not kind.is_multivariate(spec) and not np.array_equal(before, sample.weights):
        raise InputError(
            "weights_need_refit",
            "This fit models one portfolio's own return, so it cannot take other weights. Send the data with "
            "the new weights, or fit a multivariate model such as dcc.",
            ("portfolio", "weights"),
        )
    if new_table is not None and new_data is not None:
        sample = append_new_data(sample, select(table, fit_request.data, _LOC)[0], new_table, new_data)
    return sample, portfolio


def _unheld(portfolio: Portfolio, columns: tuple[str, ...], unweighted: tuple[str, ...]) -> list[Notice]:
    named = portfolio.weights or columns
    if left_out := [name for name in columns if name not in named and name not in unweighted]:
        message = f"No weight was given for {quote_names(left_out)}, so it is 0."
        return [Notice(code="columns_not_held", message=message)]
    return []
