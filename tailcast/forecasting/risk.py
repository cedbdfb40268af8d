"""VaR and ES from an estimated model."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from tailcast.errors import InputError
from tailcast.forecasting.intervals import bootstrap, validate_intervals
from tailcast.forecasting.money import amount_warnings, amounts
from tailcast.forecasting.reversion import reversion_warnings
from tailcast.forecasting.self_check import self_check
from tailcast.models.base import Model, Simulation, Tails
from tailcast.models.registry import model_type
from tailcast.numerics.arrays import Floats
from tailcast.predictive.base import Predictive
from tailcast.predictive.held import held
from tailcast.series.gaps import ENDS_EARLY
from tailcast.series.sample import Sample
from tailcast.specs.base import Notice, Side, distinct_notices, tail_probability
from tailcast.specs.fits import FitResult
from tailcast.specs.forecasts import Contribution, ForecastOptions, ForecastResult, Risk
from tailcast.specs.models import ModelSpec

_NOISY = 0.05
#: The resamples share their draws, so their ratios need fewer paths than a figure does.
_RESAMPLE_PATHS = 10_000
_FAR_FROM_USUAL = 15.0


def validate_forecast(spec: ModelSpec, sample: Sample, options: ForecastOptions) -> None:
    if options.intervals:
        validate_intervals(spec)
    if options.contributions and not model_type(spec.type).is_multivariate(spec):
        raise InputError(
            "contributions_need_multivariate",
            "This model sees only the portfolio's own return, so it cannot split risk by position. Use a "
            "multivariate model such as dcc, or leave out contributions.",
            ("contributions",),
        )


def simulation_seconds(spec: ModelSpec, sample: Sample, options: ForecastOptions) -> float:
    """The rough cost of the forecast's simulations and resamples; 0 if it needs none."""
    kind = model_type(spec.type)
    seconds = kind.horizons_seconds(spec, sample, options.horizons, options.paths)
    if options.intervals is None:
        return seconds
    paths = min(options.paths, _RESAMPLE_PATHS)
    again = sum(kind.forecast_seconds(spec, sample, horizon, paths) for horizon in options.horizons)
    return seconds + options.intervals.resamples * (
        again + kind.fit_seconds(spec, len(sample), len(sample.columns))
    )


def forecast(
    model: Model[Any],
    sample: Sample,
    options: ForecastOptions,
    *,
    value: float | None,
    fit_id: str,
    fit: FitResult,
) -> ForecastResult:
    validate_forecast(model.spec, sample, options)
    simulation = Simulation(options.paths, options.seed)
    rows: list[Risk] = []
    # How old the data is, the sample knows better than the fit.
    notices = [*sample.warnings, *(notice for notice in fit.warnings if notice.code != ENDS_EARLY)]
    laws = model.predict_horizons(sample, options.horizons, simulation, _split_tails(sample, options))
    for horizon, models_law in zip(options.horizons, laws, strict=True):
        law = held(models_law, sample)
        for side in options.sides:
            rows += _rows(law, sample, options, horizon, side, value)
        notices += [notice for level in options.levels for notice in law.warnings(tail_probability(level))]
    if options.intervals:
        measure = partial(_losses, options=options)
        ends, doubts = bootstrap(model, sample, options.intervals, options.seed, measure)
        rows = [_with_intervals(row, ends[:, index], sample) for index, row in enumerate(rows)]
        notices += doubts
    notices += reversion_warnings(model, sample, options.horizons)
    notices += _doubts(rows, sample.rows(0, model.observations))
    notices += amount_warnings(rows, sample, value)
    notices += self_check(model, sample, options.levels, options.sides)
    return ForecastResult(
        fit_id=fit_id,
        as_of=sample.dates[-1] if sample.dates else None,
        risk=rows,
        warnings=distinct_notices(notices),
        selected=None if law.selected is None else int(law.selected[0]),
        correlation=model.correlation(sample),
        fit=fit,
    )


def _split_tails(sample: Sample, options: ForecastOptions) -> Tails | None:
    """Of the model's own law, whose sides are swapped where the opposite of its weights is held."""
    uppers = tuple((side == "short") == (sample.direction > 0) for side in options.sides)
    return Tails(tail_probability(min(options.levels)), uppers) if options.contributions else None


def require_finite(*arrays: Floats) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError(
            "forecast_not_finite",
            "The model has no finite forecast here: its paths explode, or lose all of a portfolio in log "
            "returns. Check the data, its unit and the weights, or use a shorter horizon or another model.",
            ("model",),
        )


def _rows(
    law: Predictive, sample: Sample, options: ForecastOptions, horizon: int, side: Side, value: float | None
) -> list[Risk]:
    p = np.array([tail_probability(level) for level in options.levels])
    upper, sign = side == "short", 1.0 if side == "short" else -1.0
    require_finite(law.mean, law.volatility)
    figures = {"var": sign * law.quantile(p, upper)[0], "es": sign * law.tail_mean(p, upper)[0]}
    if errors := law.standard_errors(p, upper):
        figures |= {"var_std_error": errors[0][0], "es_std_error": errors[1][0]}
    if value is not None:
        figures |= amounts(law, p, upper, figures["var"], figures["es"], sample.convention, value)
    require_finite(*figures.values())
    moments = {
        name: float(moment[0])
        for name in ("mean", "volatility", "skewness", "kurtosis")
        if (moment := getattr(law, name)) is not None and np.isfinite(moment[0])
    }
    shares = law.contributions(p, upper) if options.contributions else None
    return [
        Risk(
            level=level,
            side=side,
            horizon=horizon,
            method=law.method,
            contributions=shares and _by_column(sample, sign * shares[0][0, j], sign * shares[1][0, j]),
            **moments,
            **{name: float(values[j]) for name, values in figures.items()},
        )
        for j, level in enumerate(options.levels)
    ]


def _losses(model: Model[Any], sample: Sample, options: ForecastOptions) -> Floats:
    """(rows, 2): VaR and ES, in the order of a forecast's rows."""
    p, found = np.array([tail_probability(level) for level in options.levels]), []
    simulation = Simulation(min(options.paths, _RESAMPLE_PATHS), options.seed)
    for horizon in options.horizons:
        law = held(model.predict(sample, np.array([len(sample)]), horizon, simulation), sample)
        for upper in (side == "short" for side in options.sides):
            found.append(
                (1.0 if upper else -1.0) * np.vstack([law.quantile(p, upper), law.tail_mean(p, upper)]).T
            )
    return np.concatenate(found)


def _with_intervals(row: Risk, multiples: Floats, sample: Sample) -> Risk:
    """`multiples` is (lower and upper, VaR and ES)."""
    upper = (row.side == "short") == (sample.direction > 0)
    most = abs(sample.bounds[upper]) if sample.convention.return_type == "simple" else np.inf
    ends = np.minimum(multiples * [row.var, row.es], most).T
    var, es = (tuple(pair.tolist()) if np.isfinite(pair).all() and pair[0] > 0 else None for pair in ends)
    return row.model_copy(update={"var_interval": var, "es_interval": es})


def _by_column(sample: Sample, var: Floats, es: Floats) -> dict[str, Contribution]:
    # Adding 0 turns −0 into 0.
    shares = {name: Contribution(var=var[i] + 0.0, es=es[i] + 0.0) for i, name in enumerate(sample.columns)}
    return shares | dict.fromkeys(sample.left_out, Contribution(var=0.0, es=0.0))


def _doubts(rows: list[Risk], sample: Sample) -> Iterable[Notice]:
    if any(row.var <= 0 for row in rows):
        message = "A VaR is not positive: the model expects no loss even at that level. Check the data."
        yield Notice(code="var_not_positive", message=message)
    if any((row.es_std_error or 0.0) > _NOISY * abs(row.es) for row in rows):
        message = (
            f"A simulated ES has a Monte Carlo error of over {_NOISY:.0%}. Send more paths; if it stays, a "
            "few explosive paths drive it, and another model or a shorter horizon is safer."
        )
        yield Notice(code="noisy_simulation", message=message)
    usual = float(sample.portfolio[sample.first_held_row :].std())
    ratios = [row.volatility / (usual * row.horizon**0.5) for row in rows if usual > 0]
    if far := [ratio for ratio in ratios if not 1.0 / _FAR_FROM_USUAL < ratio < _FAR_FROM_USUAL]:
        message = (
            f"The forecast volatility is {far[0]:.2g} times the sample's. Check the latest returns for errors "
            "or stale prices."
        )
        yield Notice(code="extreme_volatility", message=message)
