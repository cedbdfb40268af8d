"""The columns that explain a one-series model's mean or variance."""

from typing import Any

import numpy as np

from tailcast.errors import FitError, quote_names
from tailcast.likelihood.terms import NO_TERMS, Regressor, Terms
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample
from tailcast.specs.models import UnivariateSpec

_PREMIUM = {"none": 0, "volatility": 1, "variance": 2}


def regressor_names(spec: UnivariateSpec) -> tuple[str, ...]:
    return (*spec.mean_regressors, *spec.variance_regressors)


def regressor_values(spec: UnivariateSpec, sample: Sample) -> Floats | None:
    """(regressors, rows), or None if the model has none."""
    names = regressor_names(spec)
    return np.array([sample.regressors[name] for name in names]) if names else None


def measured_regressors(spec: UnivariateSpec, values: Floats | None) -> list[Regressor]:
    if values is None:
        return []
    regressors = [Regressor.of(name, row) for name, row in zip(regressor_names(spec), values, strict=True)]
    if flat := [each.column for each in regressors if not each.spread > max(1e-10 * abs(each.centre), 1e-60)]:
        raise FitError(
            "no_variation",
            f"The regressor {quote_names(flat)} has no values that vary in these {values.shape[1]} rows, so its "
            "weight cannot be estimated. Leave it out, or use a longer sample.",
            ("data",),
        )
    return regressors


def terms_of(spec: UnivariateSpec, regressors: list[Regressor] | None = None) -> Terms:
    """Without `regressors`, as measured on a sample, each stands as it is."""
    if spec.mean != "arma" and spec.in_mean == "none" and not regressor_names(spec):
        return NO_TERMS
    listed, count = (
        regressors or [Regressor(name) for name in regressor_names(spec)],
        len(spec.mean_regressors),
    )
    return Terms(
        ma_order=spec.ma_order if spec.mean == "arma" else 0,
        premium=_PREMIUM[spec.in_mean],
        mean_regressors=tuple(listed[:count]),
        variance_regressors=tuple(listed[count:]),
    )


def regressors_state(terms: Terms) -> dict[str, Any]:
    return {"regressors": [each._asdict() for each in terms.regressors]} if terms.regressors else {}


def restored_regressors(state: dict[str, Any]) -> list[Regressor]:
    return [Regressor(**each) for each in state.get("regressors", ())]
