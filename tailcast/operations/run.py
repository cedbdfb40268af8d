"""A run: the risk of a firm's books. It stores its model's estimates, and makes its scenarios again from them."""

import hashlib
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import orjson

from tailcast.books import run as books
from tailcast.books import tables
from tailcast.books.market import Market
from tailcast.books.outlook import Outlook
from tailcast.books.sources import Estimated, Fitted
from tailcast.books.what_if import Standing, scenario_bytes
from tailcast.forecasting.inputs import resolved
from tailcast.history.evening import Evening
from tailcast.numerics import memory
from tailcast.numerics.arrays import Bools
from tailcast.operations.base import Extract, Operation, Task, succeeded
from tailcast.operations.drafts import Draft, HistoryEntry, Outcome
from tailcast.operations.fit import stored_fit
from tailcast.operations.limits import check_model, check_simulation, check_size
from tailcast.operations.workspace import Workspace
from tailcast.specs.data import Data
from tailcast.specs.limits import MIB, Limits
from tailcast.specs.runs import (
    RunGroups,
    RunPositions,
    RunRequest,
    RunResult,
    RunScenarios,
    WhatIfRequest,
    WhatIfResult,
)

if TYPE_CHECKING:
    from tailcast.reports.blocks import Report

#: Scenarios larger than this are worth handing back to the system.
_LARGE_BYTES = 64 * MIB


def opened(request: RunRequest, workspace: Workspace) -> books.Run:
    """A stored request's positions, on its data."""
    if request.fit_id is not None:
        fit = stored_fit(workspace, request.fit_id)
        market = Market.of(workspace.table(fit.request.data), fit.request.data, request.instruments)
        return books.Run.of(request, Fitted(market, fit.model.spec, fit.model, workspace.sample(fit.request)))
    assert request.data is not None
    assert request.model is not None
    market = Market.of(workspace.table(request.data), request.data, request.instruments)
    return books.Run.of(request, Estimated(market, request.model))


def standing(workspace: Workspace, run_id: str) -> Standing:
    """A finished run with its scenarios."""
    workspace.succeeded("run", run_id)  # The cache may still hold a run that has been deleted.

    def load() -> tuple[Standing, int]:
        job = workspace.succeeded("run", run_id, "request", "state")
        run = opened(_request(job), workspace)
        saved = orjson.loads(zlib.decompress(job.state)) if job.state else None
        found = Standing.of(run, run.outlook(run.needed, saved=saved))
        return found, found.size

    return workspace.cached_scenarios(run_id, load)


def what_if(workspace: Workspace, run_id: str, request: WhatIfRequest, limits: Limits) -> WhatIfResult:
    base = standing(workspace, run_id)

    def widened(needed: Bools) -> Outlook:
        def load() -> tuple[Outlook, int]:
            seconds, values = base.run.outlook_cost(needed)
            check_size(limits, seconds=seconds, values=values)
            outlook = base.run.outlook(needed).scenarios_alone()
            return outlook, scenario_bytes(outlook) + base.run.market.table.matrix.nbytes

        return workspace.cached_scenarios(f"{run_id} {hashlib.sha256(needed.tobytes()).hexdigest()}", load)

    return base.what_if(request.trades, widened)


def _data(request: RunRequest, workspace: Workspace) -> Data:
    return request.data or stored_fit(workspace, str(request.fit_id)).request.data


def _history_entry(run: books.Run, outlook: Outlook, data: Data) -> HistoryEntry | None:
    """With one-day figures, whichever horizons the run asked for. Without dates there is no history."""
    dates = run.market.table.dates
    if not dates:
        return None
    if 1 not in outlook.by_horizon:
        outlook = run.outlook(run.needed, [1], outlook.save())
    evening = Evening.of(run, dates[run.close], run.measures.risk(outlook.by_horizon[1], run.exposures))
    return HistoryEntry(
        as_of=evening.as_of,
        dataset_id=str(data.dataset_id),
        data_through=dates[-1],
        content=evening.to_bytes(),
    )


def _request(job: Any) -> RunRequest:
    return RunRequest.model_validate(orjson.loads(job.request))


def _stored(workspace: Workspace, run_id: str) -> tuple[RunRequest, RunResult]:
    job = workspace.succeeded("run", run_id, "request", "result")
    return _request(job), RunResult.model_validate(orjson.loads(job.result))


def _groups(workspace: Workspace, run_id: str) -> RunGroups:
    request, result = _stored(workspace, run_id)
    return RunGroups(group_by=request.group_by, groups=result.groups)


def _positions(workspace: Workspace, run_id: str) -> RunPositions:
    request, result = _stored(workspace, run_id)
    return tables.positions(opened(request, workspace), result)


def _scenarios(workspace: Workspace, run_id: str) -> RunScenarios:
    return tables.scenarios(standing(workspace, run_id))


def _holding(instrument: str, value: int, desk: str, book: str) -> dict[str, Any]:
    return {"instrument": instrument, "value": value, "tags": {"desk": desk, "book": book}}


_FIRM: Sequence[dict[str, Any]] = [
    _holding("EQUITY", 4_000_000, "equities", "core"),
    _holding("TECH", 1_500_000, "equities", "core"),
    _holding("TECH", 2_000_000, "equities", "pairs"),
    _holding("EQUITY", -2_500_000, "equities", "pairs"),
    _holding("BOND", 6_000_000, "macro", "bonds"),
    _holding("GOLD", 1_200_000, "macro", "metals"),
    {"cash": 1_000_000, "tags": {"desk": "treasury", "book": "cash"}},
]


class Run(Operation[RunRequest, RunResult]):
    kind, prefix = "run", "run"
    request, result = RunRequest, RunResult
    purpose = "Measure the risk of positions in money, for the whole and every group"
    description = "A firm's positions in, every desk's risk out; and what a trade would change."
    extracts = {
        "groups": Extract("groups, as a table", RunGroups, _groups, tables.group_columns),
        "positions": Extract(
            "positions, with values and tags", RunPositions, _positions, tables.position_columns
        ),
        "scenarios": Extract(
            "scenarios, for your own pricer", RunScenarios, _scenarios, tables.scenario_columns
        ),
    }
    examples = {
        "firm": (
            "A small firm: desks and books, contributions and stress tests",
            {
                "data": {"dataset_id": "sample"},
                "currency": "USD",
                "instruments": {"GOLD": {"kind": "future"}},
                "positions": _FIRM,
                "group_by": ["desk", "book"],
                "horizons": [1, 10],
                "contributions": True,
                "stressed": True,
                "stress": [
                    {"name": "sell-off", "start": "2018-11-07", "end": "2018-12-05"},
                    {"name": "crash", "shocks": {"EQUITY": -0.2}, "propagate": True},
                ],
            },
        ),
        "fund": (
            "A fund's 20-day VaR as a share of its value",
            {
                "data": {"dataset_id": "sample"},
                "positions": [
                    {"instrument": "EQUITY", "value": 600_000},
                    {"instrument": "BOND", "value": 400_000},
                ],
                "levels": [0.99],
                "horizons": [20],
                "nav": 1_000_000,
            },
        ),
    }

    def plan(self, request: RunRequest, workspace: Workspace, limits: Limits) -> Draft:
        longest = max(request.horizons)
        check_simulation(limits, request.paths, longest, ("horizons", request.horizons.index(longest)))
        if request.data is not None and request.model is not None:
            check_model(limits, request.model)
            table, data = workspace.admit(request.data.model_copy(update={"missing": "carry"}), limits)
            request = request.model_copy(update={"data": resolved(table, data)})
        seconds, values = opened(request, workspace).check()
        check_size(limits, values=values)
        return self.single(request, seconds, limits, job_ids=[request.fit_id] if request.fit_id else [])

    def run(self, request: RunRequest, workspace: Workspace, task: Task) -> Outcome:
        run = opened(request, workspace)
        outlook = run.outlook(run.needed)
        result, large = run.result(outlook, task.tick), scenario_bytes(outlook) > _LARGE_BYTES
        saved = None if request.fit_id else orjson.dumps(outlook.save(), option=orjson.OPT_SERIALIZE_NUMPY)
        text = run.as_json(result, outlook)
        history = _history_entry(run, outlook, _data(request, workspace)) if request.label else None
        del run, outlook
        if large:
            memory.release()
        return succeeded(text, saved and zlib.compress(saved, 1), history=history)

    def reported(self, result: dict[str, Any]) -> RunResult:
        """The report splits risk by instrument, not by position."""
        return super().reported({**result, "positions": None})

    def report(self, request: RunRequest, result: RunResult, workspace: Workspace, job_id: str) -> "Report":
        from tailcast.reports.run import run_report

        return run_report(result, standing(workspace, job_id), _data(request, workspace))


RUN = Run()
