"""What history keeps of one run. It outlives the run, so it holds the positions and the figures themselves."""

import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailcast.books.book import GroupPath
from tailcast.books.market import NONE
from tailcast.books.run import Run
from tailcast.errors import InputError
from tailcast.numerics.arrays import Bools, Floats, Ints, pack, unpack
from tailcast.series.sample import Convention
from tailcast.specs.data import Values
from tailcast.specs.runs import Instrument

_FORMAT = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class Evening:
    as_of: str
    currency: str | None
    values: Values
    convention: Convention
    group_by: list[str]
    levels: list[float]
    paths: list[GroupPath]
    #: (paths, levels, 2): one-day VaR and ES.
    risk: Floats
    #: The columns that move the positions, and the terms of those that are not plain.
    names: list[str]
    instruments: dict[str, Instrument]
    #: For each position but cash: its place in `names`, and its lowest group's in `paths`.
    columns: Ints
    leaves: Ints
    sizes: Floats
    in_units: Bools
    #: As the run valued them.
    amounts: Floats

    @classmethod
    def of(cls, run: Run, as_of: str, risk: Floats) -> Self:
        request, market, holdings, paths = run.request, run.market, run.holdings, run.tree.paths
        used = np.flatnonzero(market.with_proxies(run.needed))
        names = [market.names[column] for column in used.tolist()]
        held = np.flatnonzero((holdings.columns != NONE) & (holdings.sizes != 0.0))
        # A group comes after those above it, so a position's last group is its lowest.
        groups = run.tree.members.tocoo()
        leaves = np.zeros(len(request.positions), dtype=np.int64)
        np.maximum.at(leaves, groups.col, groups.row)
        return cls(
            as_of=as_of,
            currency=request.currency,
            values=market.table.values,
            convention=market.convention,
            group_by=request.group_by,
            levels=request.levels,
            paths=paths,
            risk=risk,
            names=names,
            instruments={name: request.instruments[name] for name in names if name in request.instruments},
            columns=np.searchsorted(used, holdings.columns[held]),
            leaves=leaves[held],
            sizes=holdings.sizes[held],
            in_units=holdings.in_units[held],
            amounts=run.amounts[held],
        )

    def within(self, group: GroupPath) -> Bools:
        """Which positions lie in this group."""
        return np.array([path[: len(group)] == group for path in self.paths])[self.leaves]

    def to_bytes(self) -> bytes:
        plain = ("as_of", "currency", "values", "group_by", "levels", "paths", "names")
        meta = {name: getattr(self, name) for name in plain}
        meta |= {"format": _FORMAT, "convention": [self.convention.unit, self.convention.return_type]}
        meta["instruments"] = {name: terms.model_dump() for name, terms in self.instruments.items()}
        arrays = ("risk", "columns", "leaves", "sizes", "in_units", "amounts")
        return zlib.compress(pack(meta, {name: getattr(self, name) for name in arrays}), 1)

    @classmethod
    def from_bytes(cls, blob: bytes) -> Self:
        meta, arrays = unpack(zlib.decompress(blob))
        if meta.pop("format") > _FORMAT:
            raise InputError(
                "format_too_new", "A later release stored part of this history. Upgrade this service."
            )
        meta["convention"], meta["paths"] = Convention(*meta["convention"]), list(map(tuple, meta["paths"]))
        meta["instruments"] = {name: Instrument(**terms) for name, terms in meta["instruments"].items()}
        kinds = {"columns": np.int64, "leaves": np.int64, "in_units": np.bool_}
        meta |= {name: values.astype(kinds.get(name, np.float64)) for name, values in arrays.items()}
        return cls(**meta)
