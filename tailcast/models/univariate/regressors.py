"""What explains a one-series model's mean or variance besides its returns: regressors, and a realized variance."""

from typing import Any

import numpy as np

from tailcast.errors import FitError, InputError, quote_names
from tailcast.likelihood.terms import NO_TERMS, Regressor, Terms
from tailcast.numerics.arrays import Floats
from tailcast.series.sample import Sample
from tailcast.specs.models import UnivariateSpec
from tailcast.volatility.realized_garch import RealizedGarch

_PREMIUM = {"none": 0, "volatility": 1, "variance": 2}
MEASURED = RealizedGarch.name
_FEWEST_MEASURES = 50


def regressor_names(spec: UnivariateSpec) -> tuple[str, ...]:
    return (*spec.mean_regressors, *spec.variance_regressors)


def check_measure(spec: UnivariateSpec, sample: Sample) -> None:
    if spec.volatility == MEASURED and "realized_variance" not in sample.measures:
        raise InputError(
            "no_realized_variance",
            "Volatility realized_garch needs one series and its realized variance. Hold one column and send "
            "data.realized_variance, or use another volatility.",
            ("data", "realized_variance"),
        )


def regressor_values(spec: UnivariateSpec, sample: Sample) -> Floats | None:
    """(regressors, rows), then any log realized variance; or None if the model takes neither."""
    if not (spec.mean_regressors or spec.variance_regressors or spec.volatility == MEASURED):
        return None
    rows = [sample.regressors[name] for name in regressor_names(spec)]
    if spec.volatility == MEASURED:
        check_measure(spec, sample)
        measure = sample.measures["realized_variance"]
        rows.append(np.log(np.where(measure > 0, measure, np.nan)))
    return np.array(rows)


def measured_terms(spec: UnivariateSpec, values: Floats | None) -> Terms:
    """With the regressors as this sample shows them."""
    if values is None:
        return terms_of(spec)
    regressors = [Regressor.of(name, row) for name, row in zip(regressor_names(spec), values, strict=False)]
    if flat := [each.column for each in regressors if not each.spread > max(1e-10 * abs(each.centre), 1e-60)]:
        raise FitError(
            "no_variation",
            f"The regressor {quote_names(flat)} has no values that vary in these {values.shape[1]} rows, so its "
            "weight cannot be estimated. Leave it out, or use a longer sample.",
            ("data",),
        )
    return terms_of(spec, regressors, _measure_centre(values[-1]) if spec.volatility == MEASURED else None)


def _measure_centre(logs: Floats) -> float:
    seen = logs[~np.isnan(logs)]
    if seen.size < _FEWEST_MEASURES or not seen.std() > 1e-3:
        raise FitError(
            "no_realized_variance",
            f"Volatility realized_garch needs {_FEWEST_MEASURES} positive realized variances that vary, and these "
            f"{logs.size} rows have {np.unique(seen).size} different one(s). Send more, or use another volatility.",
            ("data", "realized_variance"),
        )
    return float(seen.mean())


def terms_of(
    spec: UnivariateSpec, regressors: list[Regressor] | None = None, measure_centre: float | None = None
) -> Terms:
    """Without `regressors`, each stands as it is."""
    if (
        spec.mean != "arma"
        and spec.in_mean == "none"
        and not regressor_names(spec)
        and measure_centre is None
    ):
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
        measure_centre=measure_centre,
    )


def terms_state(terms: Terms) -> dict[str, Any]:
    state = {"regressors": [each._asdict() for each in terms.regressors]} if terms.regressors else {}
    return state | ({} if terms.measure_centre is None else {"measure_centre": terms.measure_centre})


def restored_terms(spec: UnivariateSpec, state: dict[str, Any]) -> Terms:
    return terms_of(
        spec, [Regressor(**each) for each in state.get("regressors", ())], state.get("measure_centre")
    )
