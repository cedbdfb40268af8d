"""One set of scenarios for every group of a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np

from tailcast.books.market import NONE
from tailcast.books.moves import Moves
from tailcast.books.sources import Basis, Source
from tailcast.errors import InputError
from tailcast.models import registry
from tailcast.models.base import Model, Simulation
from tailcast.numerics.arrays import Bools, floats
from tailcast.series.sample import Sample

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Outlook:
    source: Source
    #: The columns that it was made for.
    needed: Bools
    basis: Basis
    model: Model[Any] | None
    by_horizon: dict[int, Moves]

    @classmethod
    def of(
        cls,
        source: Source,
        needed: Bools,
        horizons: Sequence[int],
        simulation: Simulation,
        saved: dict[str, Any] | None = None,
    ) -> Self:
        """`saved` is what `save` gave for the same source and columns. It spares the estimate."""
        market = source.market

        def estimate(sample: Sample) -> Model[Any] | None:
            if saved is None:
                return source.model(sample, None)
            return source.model(sample, saved["model"]) if saved["columns"] == len(sample.columns) else None

        basis, model = first_accepted(source, needed, estimate)
        if basis.sample is None or model is None:
            still = Moves(market, np.zeros((0, 1)), basis.slots)
            return cls(source, needed, basis, None, dict.fromkeys(horizons, still))
        sample, by_horizon = basis.sample, {}
        rates = np.flatnonzero(market.rates[basis.columns] & (basis.slots[basis.columns] != NONE)).tolist()
        for horizon, found in zip(
            horizons, model.scenarios(sample, horizons, simulation, rates), strict=True
        ):
            returns = floats(found.returns)
            returns = returns.copy() if np.may_share_memory(returns, sample.returns) else returns
            changes = market.relative(returns, basis.columns, int(basis.closes[-1]))
            dates = None
            if sample.dates and found.rows is not None:
                dates = [sample.dates[row] for row in found.rows.tolist()]
            by_horizon[horizon] = Moves(market, changes, basis.slots, dates, simulated=found.rows is None)
        return cls(source, needed, basis, model, by_horizon)

    @property
    def close(self) -> int:
        """The row of the run's date."""
        return int(self.basis.closes[-1])

    def save(self) -> dict[str, Any]:
        """The estimates alone, from which `of` makes the same scenarios again."""
        return {"columns": self.basis.columns.size, "model": self.model and registry.save(self.model)}

    def serves(self, needed: Bools) -> bool:
        """Whether `of` would give these very scenarios for more columns."""
        if not (added := needed & ~self.needed).any():
            return True
        if self.basis.narrowed or (self.basis.slots[added] == NONE).any():
            return False
        return np.array_equal(self.source.closes(needed), self.basis.closes)

    def scenarios_alone(self) -> Self:
        """Without the sample and the model, which take room and are not needed to value positions."""
        return replace(self, basis=replace(self.basis, sample=None), model=None)


def first_accepted(
    source: Source, needed: Bools, attempt: Callable[[Sample], T | None]
) -> tuple[Basis, T | None]:
    """The first basis that `attempt` takes. So a column that is not held never causes a refusal."""
    refusal = None
    for basis in source.bases(needed):
        if basis.sample is None:
            return basis, None
        try:
            if (outcome := attempt(basis.sample)) is not None:
                return basis, outcome
        except InputError as error:
            refusal = error
    raise refusal or InputError(
        "run_outdated", "This release chooses other columns for this run than it was made on. Post it again."
    )
