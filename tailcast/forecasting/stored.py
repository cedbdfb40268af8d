"""The sample that a stored fit was estimated on, rebuilt from its dataset, and continued."""

from dataclasses import replace

import numpy as np

from tailcast.errors import InputError, quote_names
from tailcast.forecasting.continuation import continued
from tailcast.forecasting.inputs import (
    Source,
    daily_pattern,
    explaining,
    fills_history,
    require_rows,
    sample_of,
    source_of,
    unweighted,
)
from tailcast.models.registry import FORMAT_VERSION, model_type
from tailcast.series import gaps
from tailcast.series.sample import Sample
from tailcast.series.selection import convention_of, select
from tailcast.series.table import Table
from tailcast.series.time_of_day import TimeOfDay
from tailcast.series.weights import weight_vector
from tailcast.specs.base import Notice
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.fits import FitRequest
from tailcast.specs.models import ModelSpec, nested_models

_LOC = ("data",)


def fitted_source(table: Table, request: FitRequest, format_version: int) -> Source:
    if format_version == 1:
        return _source_in_format_1(table, request)
    return source_of(table, request.data, request.portfolio, request.model)


def inherited(portfolio: Portfolio, fitted: Portfolio) -> Portfolio:
    """What the request leaves open is the fit's."""
    return fitted.model_copy(update={name: given for name, given in portfolio if given is not None})


def continue_fit(
    table: Table,
    fit_request: FitRequest,
    new_table: Table | None,
    new_data: Data | None,
    portfolio: Portfolio,
    format_version: int = FORMAT_VERSION,
) -> tuple[Sample, Portfolio]:
    """A stored fit's sample followed by the new rows, and the portfolio with the fit's as its default."""
    portfolio = inherited(portfolio, fit_request.portfolio)
    source = fitted_source(table, fit_request, format_version)
    sample = _reweighted(source, fit_request, portfolio, tuple(fit_request.data.columns or table.columns))
    needed = (sample.weights != 0) | np.isin(sample.columns, explaining(fit_request.model))
    carry = (
        new_data.missing if new_data and new_data.missing != "error" else fit_request.data.missing
    ) == "carry"
    return continued(
        replace(source, sample=sample), new_table, new_data, needed=needed, carry=carry
    ), portfolio


def _reweighted(
    source: Source, request: FitRequest, portfolio: Portfolio, offered: tuple[str, ...]
) -> Sample:
    spec, loc = request.model, ("portfolio", "weights")
    sample = replace(source.sample, constant_leverage=bool(portfolio.constant_leverage))
    before, after = (
        weight_vector(each.weights, offered, unweighted(spec)) for each in (request.portfolio, portfolio)
    )
    if not model_type(spec.type).is_multivariate(spec):
        if not np.array_equal(before, after):
            raise InputError(
                "weights_need_refit",
                "This fit models one portfolio's own return, so it cannot take other weights. Send the data with "
                "the new weights, or fit a multivariate model such as dcc.",
                loc,
            )
        return sample.holding(sample.positions, sample.direction)
    weights = dict(zip(offered, after.tolist(), strict=True))
    absent = np.isnan(source.table.matrix)
    if fills_history(spec):
        absent &= ~gaps.unlisted(source.table.matrix)
    whole = ~absent[source.kept].any(axis=0) | (sample.weights != 0)
    known = {name for name, flag in zip(sample.columns, whole.tolist(), strict=True) if flag}
    if unknown := [
        name for name in offered if weights[name] and name not in known and name not in explaining(spec)
    ]:
        raise InputError(
            "weights_need_refit",
            f"This fit did not hold {quote_names(unknown)}, and left it out or filled it in for its gaps or its "
            "values. Send the data with the new weights.",
            (*loc, unknown[0]),
        )
    return sample.holding(np.array([weights[name] for name in sample.columns]))


def _source_in_format_1(table: Table, request: FitRequest) -> Source:
    """Every column decided the rows, a dropped row's returns were lost, and a short was modelled as it is."""
    data, spec = request.data, request.model
    chosen = select(table, data, _LOC)
    absent = np.isnan(chosen.matrix)
    kept = require_rows(
        chosen, gaps.usable_rows(absent, carry=False), np.ones(len(chosen.columns), dtype=bool)
    )
    weights = weight_vector(request.portfolio.weights, chosen.columns, explaining(spec))
    sample = sample_of(chosen, kept, weights, convention_of(table, data, _LOC), join_returns=False)
    sample = sample.holding(weights, direction=1.0)
    faults = []
    if not kept.all():
        today = source_of(table, data, request.portfolio, spec).sample
        if len(today) < len(sample) or not np.allclose(
            today.realized[: len(sample)], sample.realized, atol=0
        ):
            faults.append("dropped rows for columns that are not held, or lost the returns in dropped rows")
    if sample.holding(weights).direction < 0 and _has_auto(spec):
        faults.append("gave `auto` a short position as if it were a long one, which understates its risk")
    if spec.type == "auto" and TimeOfDay.estimate(sample.portfolio, sample.slots):
        faults.append("did not allow for the time of day")
    notices = [
        Notice(
            code="fit_outdated",
            message=f"The release that made this fit {fault}. Fit it again.",
            severity="serious",
        )
        for fault in faults
    ]
    notices += daily_pattern(sample, spec)
    return Source(replace(sample, warnings=(*sample.warnings, *notices)), chosen, kept)


def _has_auto(spec: ModelSpec) -> bool:
    return spec.type == "auto" or any(map(_has_auto, nested_models(spec)))
