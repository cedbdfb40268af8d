"""The per-date record of a backtest or evaluation: all that tests, series, reports and comparisons read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from tailcast.numerics.arrays import Bools, Floats, Ints, pack, unpack
from tailcast.specs.base import Side, tail_probability

#: `TailRecord.deep_var` is VaR at these fractions of the tail probability.
DEEP_FRACTIONS = np.array([1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 64, 1 / 512])


@dataclass(frozen=True, eq=False)
class TailRecord:
    """One level and side. Arrays have one row for each forecast; VaR, ES and thresholds are losses."""

    level: float
    side: Side
    var: Floats
    es: Floats | None = None
    #: (n, len(DEEP_FRACTIONS)): the forecast law beyond VaR, from which ES tests simulate.
    deep_var: Floats | None = None
    #: The window's empirical VaR. Likelihood scores look at the losses beyond it.
    threshold: Floats | None = None
    #: The forecast probability of a loss beyond the threshold.
    region_mass: Floats | None = None

    @property
    def probability(self) -> float:
        return tail_probability(self.level)

    def losses(self, realized: Floats) -> Floats:
        return -realized if self.side == "long" else realized

    def hits(self, realized: Floats) -> Bools:
        return self.losses(realized) > self.var


@dataclass(frozen=True, eq=False)
class Record:
    realized: Floats
    tails: tuple[TailRecord, ...]
    #: The date on which each realized return ends.
    dates: tuple[str, ...] | None = None
    #: The position of that date among the sample's returns. None in an evaluation.
    rows: Ints | None = None
    horizon: int = 1
    #: Whether successive realized returns share periods.
    overlap: bool = False
    mean: Floats | None = None
    volatility: Floats | None = None
    #: The forecast CDF at the realized return.
    pit: Floats | None = None
    #: At the realized return, and at the columns' returns. None without a density.
    log_density: Floats | None = None
    joint_log_density: Floats | None = None
    #: The columns of the joint density.
    joint_columns: tuple[str, ...] | None = None
    selected: Ints | None = None
    #: {"position": of its first forecast, "error": why it failed or None, "parameters": {name: value},
    #: "warnings": [codes]}. A failed refit holds the parameters that were carried on.
    refits: list[dict[str, Any]] = field(default_factory=list)
    #: {"code", "message"} and perhaps "severity", from the data and the forecasts.
    warnings: list[dict[str, str]] = field(default_factory=list)
    #: Dates that an evaluation left out for a missing value.
    missing: int = 0

    def __len__(self) -> int:
        return len(self.realized)

    def to_bytes(self) -> bytes:
        meta, arrays = _split(self, "")
        meta["format"], meta["tails"] = 2, []
        for index, tail in enumerate(self.tails):
            tail_meta, tail_arrays = _split(tail, f"{index}.")
            meta["tails"].append(tail_meta)
            arrays |= tail_arrays
        return pack(meta, arrays)

    @classmethod
    def from_bytes(cls, blob: bytes) -> "Record":
        meta, arrays = unpack(blob)
        del meta["format"]
        for name, values in arrays.items():
            index, _, key = name.rpartition(".")
            owner = meta["tails"][int(index)] if index else meta
            owner[key] = values.astype(np.int64) if key in ("rows", "selected") else values
        meta["tails"] = [TailRecord(**tail) for tail in meta["tails"]]
        for name in ("tails", "dates", "joint_columns"):
            meta[name] = None if meta[name] is None else tuple(meta[name])
        return cls(**meta)

    @classmethod
    def join(cls, parts: Sequence["Record"]) -> "Record":
        """Successive parts as one. An array that any part lacks is left out."""
        offsets = np.cumsum([0, *map(len, parts)]).tolist()
        refits = [
            {**refit, "position": refit["position"] + offset}
            for part, offset in zip(parts, offsets, strict=False)
            for refit in part.refits
        ]
        tails = zip(*(part.tails for part in parts), strict=True)
        warnings: dict[tuple[str, str], dict[str, Any]] = {}
        for warning in (each for part in parts for each in part.warnings):
            # Every window words that one differently. The first has the most filled in.
            wording = "" if warning["code"] == "history_filled" else warning["message"]
            warnings.setdefault((warning["code"], wording), warning)
        return replace(
            parts[0],
            **_joined_arrays(parts),
            tails=tuple(replace(same[0], **_joined_arrays(same)) for same in tails),
            dates=tuple(date for part in parts for date in part.dates or ()) or None,
            refits=refits,
            warnings=list(warnings.values()),
        )


def _split(record: Record | TailRecord, prefix: str) -> tuple[dict[str, Any], dict[str, Floats]]:
    values = {item.name: getattr(record, item.name) for item in fields(record)}
    arrays = {prefix + name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    return {name: value for name, value in values.items() if prefix + name not in arrays}, arrays


def _joined_arrays(parts: Sequence[Any]) -> dict[str, Any]:
    joined = {}
    for name in _split(parts[0], "")[1]:
        pieces = [getattr(part, name) for part in parts]
        joined[name] = None if any(piece is None for piece in pieces) else np.concatenate(pieces)
    return joined
