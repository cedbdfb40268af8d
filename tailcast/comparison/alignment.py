"""Cuts backtests of one series down to the dates and levels that they share."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import reduce
from typing import Any

import numpy as np

from tailcast.backtesting.notices import name_position
from tailcast.backtesting.record import Record
from tailcast.backtesting.verdict import name_tail
from tailcast.errors import InputError
from tailcast.numerics.arrays import Ints
from tailcast.specs.base import Side

_LOC = ("backtest_ids",)
#: Returns may differ by this share of their typical size, as they do when rounded for a file.
_ROUNDING = 1e-3


def align(records: dict[str, Record]) -> dict[str, Record]:
    """The records, by name, with the same returns, and the same tails in the same order."""
    _require_one_horizon(records)
    shared = _shared_tails(records)
    positions = _shared_positions(records)
    first = next(iter(records))
    realized = records[first].realized[positions[first]]
    dates = next((tuple(r.dates[i] for i in positions[name]) for name, r in records.items() if r.dates), None)
    overlap = all(record.overlap for record in records.values())
    aligned = {}
    for name, record in records.items():
        tails = {(tail.probability, tail.side): tail for tail in record.tails}
        aligned[name] = replace(
            _cut(record, positions[name]),
            realized=realized,
            dates=dates,
            overlap=overlap,
            tails=tuple(_cut(tails[key], positions[name]) for key in shared),
        )
    return aligned


def _cut(record: Any, positions: Ints) -> Any:
    values = {item.name: getattr(record, item.name) for item in fields(record)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    return replace(record, **{k: v if len(v) == len(positions) else v[positions] for k, v in arrays.items()})


def _require_one_horizon(records: dict[str, Record]) -> None:
    horizons = {record.horizon: name for name, record in records.items()}
    if len(horizons) > 1:
        found = ", ".join(f"{name!r} has {horizon}" for horizon, name in horizons.items())
        raise InputError("different_horizons", f"The horizons differ: {found}. Compare at one horizon.", _LOC)


def _shared_tails(records: dict[str, Record]) -> list[tuple[float, Side]]:
    shared: list[tuple[float, Side]] | None = None
    for name, record in records.items():
        own: list[tuple[float, Side]] = [(tail.probability, tail.side) for tail in record.tails]
        shared = own if shared is None else [key for key in shared if key in own]
        if not shared:
            has = ", ".join(name_tail(tail.level, tail.side) for tail in record.tails)
            raise InputError(
                "no_common_level",
                f"The backtests have no level and side in common: {name!r} has only {has}, which not all "
                "before it have. Run them at a common level and side.",
                _LOC,
            )
    return shared or []


def _shared_positions(records: dict[str, Record]) -> dict[str, Ints]:
    """Each record's positions of the common dates, by the first labelling under which the returns agree."""
    faults = []
    for labels in _labellings(list(records.values())):
        positions = [np.arange(len(labels[0]))] * len(labels)
        if not all(own is labels[0] or np.array_equal(own, labels[0]) for own in labels):
            common = reduce(np.intersect1d, labels)
            positions = [np.searchsorted(own, common) for own in labels]
        named = dict(zip(records, positions, strict=True))
        fault = _disagreement(records, named) if len(positions[0]) else _no_common_dates(records)
        if fault is None:
            return named
        faults.append(fault)
    raise faults[0]


def _labellings(records: Sequence[Record]) -> Iterator[list[Any]]:
    """By date. Without dates: by row of the data, else counting back from the last, else from the first."""
    if all(record.dates for record in records):
        arrays = {dates: np.array(dates) for dates in {record.dates for record in records}}
        yield [arrays[record.dates] for record in records]
        return
    if all(record.rows is not None for record in records):
        yield [record.rows for record in records]
    yield [np.arange(-len(record), 0) for record in records]
    yield [np.arange(len(record)) for record in records]


def _no_common_dates(records: dict[str, Record]) -> InputError:
    spans = {
        f"{r.dates[0]} to {r.dates[-1]}" if r.dates else f"{len(r)} undated forecasts": name
        for name, r in records.items()
    }
    found = "; ".join(f"{name!r} has {span}" for span, name in list(spans.items())[:4])
    return InputError(
        "no_common_dates",
        f"The backtests have no common dates: {found}. Run them over the same span, and with a horizon above "
        "1, with the same window.",
        _LOC,
    )


def _disagreement(records: dict[str, Record], positions: dict[str, Ints]) -> InputError | None:
    first, *others = records
    reference = records[first].realized[positions[first]]
    tolerance = _ROUNDING * np.abs(reference).mean()
    for name in others:
        own = records[name].realized[positions[name]]
        if len(differ := np.flatnonzero(np.abs(own - reference) > tolerance)):
            at = differ[0]
            return InputError(
                "different_data",
                f"{first!r} and {name!r} are on different data: their returns differ on {len(differ)} of "
                f"{len(own)} common dates, first at {name_position(records[first], positions[first][at])} "
                f"({reference[at]:.8g} against {own[at]:.8g}). Compare forecasts of the same returns, in one "
                "unit and return type, and send dates so that they can be aligned.",
                _LOC,
            )
    return None
