"""A run: positions in, and every group's risk out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any, Self

import numpy as np
import orjson
from scipy.sparse import csr_array

from tailcast.books import stress
from tailcast.books.book import Holdings, Tree, exposures
from tailcast.books.filling import filling_notices
from tailcast.books.market import NONE, Market
from tailcast.books.measures import Measures
from tailcast.books.moves import Moves
from tailcast.books.notices import data_notices, history_notices, model_notices, tag_notices
from tailcast.books.outlook import Outlook, first_accepted
from tailcast.books.revaluation import replay
from tailcast.books.sources import Source
from tailcast.books.stressed import WorstYear, stressed_closes
from tailcast.forecasting.risk import require_finite
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.numerics.arrays import Bools, Floats
from tailcast.specs.base import Notice, distinct_notices
from tailcast.specs.runs import RunRequest, RunResult, StressShocks, StressWindow

Rows = Sequence[dict[str, float]]

_WORST_SHOWN = 10
_SECONDS_PER_GAIN = 1e-9
_SECONDS_PER_STEP = 5e-9
_SECONDS_PER_ROW = 5e-6
#: The room that one row of risk takes while the result is made, in values.
_VALUES_PER_ROW = 100
_OWN, _SHARES = ("var", "es"), ("var_contribution", "es_contribution")
_STRESSED = ("stressed_var", "stressed_es")


@dataclass(frozen=True, eq=False)
class Run:
    """A request whose positions have been checked against its data."""

    request: RunRequest
    source: Source
    holdings: Holdings

    @classmethod
    def of(cls, request: RunRequest, source: Source) -> Self:
        return cls(request, source, Holdings.of(source.market, request.positions))

    @property
    def market(self) -> Market:
        return self.source.market

    @cached_property
    def needed(self) -> Bools:
        return self.holdings.needed(self.market)

    @cached_property
    def close(self) -> int:
        return int(self.source.closes(self.needed)[-1])

    @cached_property
    def amounts(self) -> Floats:
        return self.holdings.amounts(self.market, self.close)

    @cached_property
    def tree(self) -> Tree:
        return Tree.of(self.request.positions, self.request.group_by)

    @cached_property
    def exposures(self) -> csr_array:
        """(groups, columns), in the order of `tree.paths`."""
        return exposures(self.tree.members, self.holdings.columns, self.amounts, self.needed.size)

    @cached_property
    def whole(self) -> csr_array:
        return self.exposures[:1]

    @cached_property
    def measures(self) -> Measures:
        return Measures.of(self.request.levels, self.source.spec)

    @cached_property
    def values(self) -> list[float | None]:
        """Of each position; None for a rate."""
        columns = self.holdings.columns
        rates = (self.market.rates[columns] & (columns != NONE)).tolist()
        return [None if rate else amount for rate, amount in zip(rates, self.amounts.tolist(), strict=True)]

    def outlook(
        self, needed: Bools, horizons: Sequence[int] = (), saved: dict[str, Any] | None = None
    ) -> Outlook:
        request = self.request
        simulation = Simulation(request.paths, request.seed)
        return Outlook.of(self.source, needed, horizons or request.horizons, simulation, saved)

    def check(self) -> tuple[float, int]:
        """Every quick check. Gives the rough seconds of the run, and the values that it holds at once."""
        request, market, propagated = self.request, self.market, self.needed.copy()
        seconds, values = self.outlook_cost(self.needed)
        require_finite(self.amounts)
        for number, test in enumerate(request.stress):
            if isinstance(test, StressWindow):
                stress.window_closes(market, test, ("stress", number))
            else:
                propagated[stress.shocked_columns(market, test, ("stress", number))] |= test.propagate
        if self.needed.any() and (propagated != self.needed).any():
            more_seconds, more_values = self.outlook_cost(propagated, [1])
            seconds, values = seconds + more_seconds, values + more_values
        if request.stressed:
            stressed_closes(market, self.needed, self.close, request.horizons)
        rows = len(self.tree.paths) + request.contributions * len(request.positions)
        rows *= len(request.levels) * len(request.horizons)
        rows += len(self.tree.paths) * len(request.stress) // _VALUES_PER_ROW
        gains = sum(map(self._scenario_count, request.horizons)) * self.tree.members.nnz
        return seconds + _SECONDS_PER_ROW * rows + _SECONDS_PER_GAIN * gains, values + _VALUES_PER_ROW * rows

    def outlook_cost(self, needed: Bools, horizons: Sequence[int] = ()) -> tuple[float, int]:
        """The rough seconds of `outlook`, and the values in its scenarios."""
        source, kind = self.source, registry.model_type(self.source.spec.type)
        basis, seconds = first_accepted(source, needed, source.estimation_seconds)
        if basis.sample is None or seconds is None:
            return 0.0, 0
        values = 0
        for horizon in horizons or self.request.horizons:
            changes = self._scenario_count(horizon) * basis.columns.size
            simulated = kind.forecast_seconds(source.spec, basis.sample, horizon, self.request.paths)
            seconds += max(simulated, _SECONDS_PER_STEP * changes * horizon)
            values += changes
        return seconds, values

    def _scenario_count(self, horizon: int) -> int:
        lookback = self.source.lookback or 0
        return lookback if lookback and horizon == 1 else max(self.request.paths, lookback)

    def result(self, outlook: Outlook, tick: Callable[[float], None] = lambda done: None) -> RunResult:
        """Without `positions`, which `as_json` adds. `outlook` is that of `needed`."""
        request, market, measures = self.request, self.market, self.measures
        notices = [
            *history_notices(outlook, self.needed),
            *data_notices(outlook, self.needed),
            *model_notices(outlook, self.whole, request.levels),
            *tag_notices(request.positions, request.group_by),
        ]
        filled = self.needed & (outlook.basis.lent | outlook.basis.inferred)
        own, worst = [], []
        for number, (horizon, moves) in enumerate(outlook.by_horizon.items()):
            tick(0.5 + 0.4 * number / len(request.horizons))
            own.append(measures.risk(moves, self.exposures))
            if self.whole.nnz:
                worst += _worst(moves, self.whole, horizon)
            if self.needed.any():
                law = measures.law(moves, self.whole)
                notices += [notice for p in measures.p.tolist() for notice in law.warnings(p)]
        by_column = self._unit_shares(outlook)
        shares = (self.exposures @ by_column.reshape(self.needed.size, -1)).reshape(-1, *by_column.shape[1:])
        figures, names, window = [np.hstack(own), shares], [*_OWN, *_SHARES], None
        if request.stressed:
            year = WorstYear.of(
                market, self.needed, self.close, self.whole, request.horizons, measures.p.max()
            )
            figures.append(np.hstack([measures.risk(m, self.exposures) for m in year.by_horizon.values()]))
            names += _STRESSED
            window = {"start": market.date(year.first), "end": market.date(year.last)}
            notices += filling_notices(market, year.lent, year.inferred, "in the stressed window")
            filled |= year.lent | year.inferred
        gains, stress_notices, stress_filled = self._stress(outlook, tick)
        groups = self._groups(self._rows(np.concatenate(figures, axis=2), names), gains)
        if any(row["var"] < 0.0 for row in groups[0]["risk"]):
            message = (
                "The whole's VaR is negative: the model expects a gain even at that level. Check the data."
            )
            notices.append(Notice(code="var_not_positive", message=message, severity="serious"))
        return RunResult.model_validate(
            {
                "as_of": market.date(self.close),
                "currency": request.currency,
                "warnings": distinct_notices(notices + stress_notices),
                "groups": groups,
                "worst_scenarios": worst,
                "stressed_window": window,
                "filled": [market.names[column] for column in np.flatnonzero(filled | stress_filled)],
            }
        )

    def as_json(self, result: RunResult, outlook: Outlook) -> str:
        """The whole result. Typing ten thousand positions on the way would take longer than the rest of the run."""
        positions = self._positions(self._unit_shares(outlook)) if self.request.contributions else None
        return orjson.dumps(result.model_dump() | {"positions": positions}).decode()

    def _unit_shares(self, outlook: Outlook) -> Floats:
        """(columns, horizons × levels, 2): what an amount of 1 adds to the whole's VaR and ES."""
        held = np.flatnonzero(self.needed)
        held = held[np.isin(held, self.holdings.columns[self.amounts != 0.0])]
        return np.hstack(
            [self.measures.unit_shares(m, self.whole, held) for m in outlook.by_horizon.values()]
        )

    def _stress(self, outlook: Outlook, tick: Callable[[float], None]) -> tuple[Floats, list[Notice], Bools]:
        """The gains, (groups, tests); and what was filled in for them."""
        market, tests = self.market, self.request.stress
        gains, notices = np.zeros((len(self.tree.paths), len(tests))), []
        filled, today = np.zeros(self.needed.size, dtype=bool), outlook
        for number, test in enumerate(tests):
            tick(0.9)
            loc = ("stress", number)
            if isinstance(test, StressShocks):
                columns, given = stress.shocked_columns(market, test, loc), None
                if test.propagate and self.needed.any():
                    today = self._with_shocked(today, outlook, np.isin(np.arange(self.needed.size), columns))
                    given = today.by_horizon[1]
                moves = stress.shocked(market, columns, np.array(list(test.shocks.values())), given)
            else:
                start, end = stress.window_closes(market, test, loc)
                past = replay(market, self.needed, start, end, priced_at=self.close, carry=False, loc=loc)
                notices += filling_notices(market, past.lent, past.inferred, f"in the window {test.name!r}")
                moves, filled = past.moves, filled | past.lent | past.inferred
            gains[:, number] = moves.gains(self.exposures)[:, 0]
        require_finite(gains)
        return gains + 0.0, notices, filled

    def _with_shocked(self, last: Outlook, own: Outlook, shocked: Bools) -> Outlook:
        """One-period scenarios that have these columns too: the run's own if they do. `last` may be reused."""
        if (own.basis.slots[shocked] != NONE).all():
            if 1 in own.by_horizon:
                return own
            wanted, saved = self.needed, own.save()
        else:
            wanted, saved = self.needed | shocked, None
        reusable = 1 in last.by_horizon and np.array_equal(last.needed, wanted)
        return last if reusable else self.outlook(wanted, [1], saved)

    def _rows(self, figures: Floats, names: Sequence[str]) -> list[Rows]:
        """From (owners, horizons × levels, names) to each owner's `risk`."""
        request, figures = self.request, figures + 0.0
        if request.nav:
            figures = np.concatenate([figures, figures / request.nav], axis=2)
            names = [*names, *(f"{name}_of_nav" for name in names)]
        require_finite(figures)
        keys = [(level, horizon) for horizon in request.horizons for level in request.levels]
        fields, by_key = ("level", "horizon", *names), []
        for (level, horizon), columns in zip(keys, figures.transpose(1, 2, 0).tolist(), strict=True):
            rows = zip(repeat(level), repeat(horizon), *columns)
            by_key.append(map(dict, map(zip, repeat(fields), rows)))
        return list(zip(*by_key, strict=True))

    def _groups(self, risk: list[Rows], gains: Floats) -> list[dict[str, Any]]:
        columns, market, members, nav = (
            self.holdings.columns,
            self.market,
            self.tree.members,
            self.request.nav,
        )
        cash, names = columns == NONE, [test.name for test in self.request.stress]
        nets = members @ (self.amounts * (cash | market.assets[columns]))
        grosses = members @ (np.abs(self.amounts) * (~cash & ~market.rates[columns]))
        groups = []
        for path, net, gross, rows, gained in zip(self.tree.paths, nets, grosses, risk, gains, strict=True):
            group = {"path": list(path), "net": net, "gross": gross, "risk": rows}
            group["stress"] = dict(zip(names, gained.tolist(), strict=True))
            if nav:
                group |= {"net_of_nav": net / nav, "gross_of_nav": gross / nav}
                group["stress_of_nav"] = dict(zip(names, (gained / nav).tolist(), strict=True))
            groups.append(group)
        return groups

    def _positions(self, by_column: Floats) -> list[dict[str, Any]]:
        columns, nav = self.holdings.columns, self.request.nav
        shares = by_column[columns] * (self.amounts * (columns != NONE))[:, None, None]
        valued = zip(self.request.positions, self.values, self._rows(shares, _SHARES), strict=True)
        positions: list[dict[str, Any]] = [
            {"instrument": position.instrument, "value": value, "risk": rows}
            for position, value, rows in valued
        ]
        for position in positions if nav else ():
            if position["value"] is not None:
                position["value_of_nav"] = position["value"] / nav
        return positions


def _worst(moves: Moves, whole: csr_array, horizon: int) -> list[dict[str, Any]]:
    gains = moves.gains(whole)[0]
    return [
        {"horizon": horizon, "scenario": i, "date": moves.dates[i] if moves.dates else None, "gain": gains[i]}
        for i in np.argsort(gains, kind="stable")[:_WORST_SHOWN].tolist()
    ]
