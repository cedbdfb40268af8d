"""Checks the forecasts that a caller made elsewhere, and makes a record of them."""

from collections.abc import Iterator, Sized
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tailcast.backtesting.notices import name_position
from tailcast.backtesting.record import Record, TailRecord
from tailcast.backtesting.verdict import name_tail
from tailcast.errors import InputError, Location
from tailcast.numerics.arrays import Floats
from tailcast.series.dates import increasing_dates
from tailcast.specs.backtests import EvaluationRequest, OwnForecast

_LARGEST = 1e30
#: A typical VaR this many times a typical return, or this many times smaller, is likely in another unit.
_ODD_SCALE = 25


def record_from_request(request: EvaluationRequest) -> Record:
    n = len(request.realized)
    _require_enough(n, "realized returns")
    if request.missing == "error":
        _refuse_nulls(request)
    realized = _numbers(request.realized, n, ("realized",))
    tails: dict[tuple[float, str], TailRecord] = {}
    for index, forecast in enumerate(request.forecasts):
        tail = _tail(forecast, n, ("forecasts", index))
        if tails.setdefault((tail.probability, tail.side), tail) is not tail:
            raise InputError(
                "duplicate_forecast",
                f"There are two forecasts at {name_tail(tail.level, tail.side)}. Send each level and side "
                "once; to rank two models, evaluate each and compare them.",
                ("forecasts", index),
            )
    dates = None
    if request.dates is not None:
        _require_length(request.dates, n, ("dates",))
        dates = increasing_dates(request.dates, ("dates",))
    pit = None if request.pit is None else _pit(request.pit, n)
    sent = Record(realized, (*tails.values(),), dates, None, request.horizon, request.overlap, pit=pit)
    record = _complete_dates(replace(sent, missing=request.already_dropped))
    return replace(record, warnings=[{"code": code, "message": text} for code, text in _doubts(record)])


def _require_enough(n: int, what: str) -> None:
    if n < 2:
        raise InputError(
            "too_few_observations",
            f"An evaluation needs at least 2 {what}, and has {n}. Send more: the tests need hundreds to find "
            "most faults.",
            ("realized",),
        )


def _refuse_nulls(request: EvaluationRequest) -> None:
    lists: dict[Location, list[float | None] | None] = {
        ("realized",): request.realized,
        ("pit",): request.pit,
    }
    for index, forecast in enumerate(request.forecasts):
        lists |= {("forecasts", index, "var"): forecast.var, ("forecasts", index, "es"): forecast.es}
    for loc, values in lists.items():
        if values and None in values:
            row = values.index(None)
            raise InputError(
                "invalid_request",
                f'`{loc[-1]}` is null at position {row}. Send a number, or "missing": "drop" to leave out '
                "and count such dates.",
                (*loc, row),
            )


def _complete_dates(sent: Record) -> Record:
    """The record without the dates on which anything is missing."""
    arrays = [sent.realized, sent.pit, *(array for tail in sent.tails for array in (tail.var, tail.es))]
    kept = np.flatnonzero(~np.isnan([array for array in arrays if array is not None]).any(axis=0))
    _require_enough(kept.size, "dates on which nothing is missing")
    tails = [replace(t, var=t.var[kept], es=None if t.es is None else t.es[kept]) for t in sent.tails]
    return replace(
        sent,
        realized=sent.realized[kept],
        tails=tuple(tails),
        dates=sent.dates and tuple(sent.dates[row] for row in kept),
        pit=None if sent.pit is None else sent.pit[kept],
        missing=sent.missing + len(sent) - kept.size,
    )


def without_missing(request: EvaluationRequest, record: Record) -> EvaluationRequest:
    """A request for the same record that holds no null."""
    if len(record) == len(request.realized):
        return request

    def values(array: Floats | None) -> list[float] | None:
        return None if array is None else array.tolist()

    forecasts = [
        forecast.model_copy(update={"var": values(tail.var), "es": values(tail.es)})
        for forecast, tail in zip(request.forecasts, record.tails, strict=True)
    ]
    kept = {
        "realized": values(record.realized),
        "pit": values(record.pit),
        "dates": record.dates and list(record.dates),
    }
    return request.model_copy(update={**kept, "forecasts": forecasts, "already_dropped": record.missing})


def _require_length(values: Sized, n: int, loc: Location) -> None:
    if len(values) != n:
        raise InputError(
            "length_mismatch",
            f"`{loc[-1]}` has {len(values)} values and `realized` has {n}. Send one for each return, "
            f"so that `{loc[-1]}[t]` belongs to `realized[t]`.",
            loc,
        )


def _numbers(values: list[float | None], n: int, loc: Location) -> Floats:
    _require_length(values, n, loc)
    array = np.array(values, dtype=float)
    if (np.abs(array) > _LARGEST).any():
        row = int(np.argmax(np.abs(array) > _LARGEST))
        raise InputError(
            "value_too_large",
            f"`{loc[-1]}` is {array[row]:g} at position {row}. Send values within ±{_LARGEST:g}.",
            (*loc, row),
        )
    return array


def _losses(values: list[float | None], n: int, loc: Location) -> Floats:
    array = _numbers(values, n, loc)
    given = np.count_nonzero(~np.isnan(array))
    if given and (2 * np.count_nonzero(array < 0) > given or not (array > 0).any()):
        raise InputError(
            "wrong_sign",
            f"`{loc[-1]}` is negative or zero on {np.count_nonzero(array <= 0)} of {n} dates. VaR and ES are "
            "losses, positive when money is lost, on either side: for a 1% return quantile of −0.02, send "
            "0.02. Change the sign of the forecasts, and leave `realized` as it is.",
            loc,
        )
    return array


def _tail(forecast: OwnForecast, n: int, loc: Location) -> TailRecord:
    var = _losses(forecast.var, n, (*loc, "var"))
    if forecast.es is None:
        return TailRecord(forecast.level, forecast.side, var)
    es = _losses(forecast.es, n, (*loc, "es"))
    if len(below := np.flatnonzero(es < var - 1e-9 * np.abs(var))):
        row = int(below[0])
        raise InputError(
            "es_below_var",
            f"ES is below VaR on {len(below)} of {n} dates, first at position {row} ({es[row]:g} against "
            f"{var[row]:g}). ES is the mean loss beyond VaR at the same level, so it is never smaller. Check "
            "that the two are not swapped, and are at one level.",
            (*loc, "es", row),
        )
    return TailRecord(forecast.level, forecast.side, var, es)


def _pit(values: list[float | None], n: int) -> Floats:
    _require_length(values, n, ("pit",))
    pit = np.array(values, dtype=float)
    if len(outside := np.flatnonzero((pit < 0) | (pit > 1))):
        row = int(outside[0])
        raise InputError(
            "pit_out_of_range",
            f"`pit` is {pit[row]:g} at position {row}. Send the forecast probability, from 0 to 1, of a "
            "return at or below each realized one.",
            ("pit", row),
        )
    return pit


def _doubts(record: Record) -> Iterator[tuple[str, str]]:
    """(code, message) for what is possible, but likelier a mistake in the inputs."""
    n, typical = len(record), float(np.quantile(np.abs(record.realized), 0.9))
    for tail in record.tails:
        name, var = name_tail(tail.level, tail.side), float(np.median(tail.var))
        if negative := np.count_nonzero(tail.var < 0):
            yield (
                "negative_var",
                f"VaR at {name} is negative on {negative} of {n} dates, which forecasts a gain even at that "
                "level. Check their sign.",
            )
        if typical > 0 and not typical / _ODD_SCALE < var < typical * _ODD_SCALE:
            yield (
                "unit_mismatch",
                f"The median VaR at {name} is {var:.3g}, and nine returns in ten are within {typical:.3g} of "
                "zero. Check that both are in one unit: decimal, percent or money.",
            )
        if record.pit is not None:
            worse, hits = record.pit if tail.side == "long" else 1 - record.pit, tail.hits(record.realized)
            # With room for a PIT that is rounded, or comes from a sample.
            odd = np.where(hits, worse > 1.5 * tail.probability, worse < 0.5 * tail.probability)
            if odd.any():
                yield (
                    "pit_disagrees",
                    f"On {odd.sum()} dates, first at {name_position(record, int(odd.argmax()))}, `pit` and "
                    f"VaR at {name} disagree on whether there was a hit. `pit` is the CDF of the long "
                    "position's return, so a long hit has a PIT near 0. The density tests rest on it.",
                )
    for lower, higher in pairwise(sorted(record.tails, key=lambda tail: (tail.side, tail.level))):
        if lower.side == higher.side and (crossed := np.count_nonzero(higher.var < lower.var)):
            yield (
                "levels_cross",
                f"VaR at {name_tail(higher.level, higher.side)} is below VaR at "
                f"{name_tail(lower.level, lower.side)} on {crossed} of {n} dates. Check the levels.",
            )
