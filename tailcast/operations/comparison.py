"""A comparison: models ranked by backtests that it runs, or by finished backtests and evaluations."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import orjson

from tailcast.backtesting.record import Record
from tailcast.comparison import study
from tailcast.comparison.entry import Entry, trimmed
from tailcast.errors import InputError
from tailcast.forecasting.inputs import (
    explaining,
    fills_history,
    needed_names,
    prepare,
    regressor_names,
    resolved,
    unweighted,
)
from tailcast.models import registry
from tailcast.operations.backtest import BACKTEST, forecast_count, record_values
from tailcast.operations.base import Operation, Task, succeeded
from tailcast.operations.drafts import Draft, Outcome, Step
from tailcast.operations.examples import EQUITY, GARCH_T, THREE_ASSETS
from tailcast.operations.limits import check_model, check_simulation, check_size, require
from tailcast.operations.problems import input_problem, require_succeeded
from tailcast.operations.workspace import Workspace, requested_sample
from tailcast.reports.blocks import Report
from tailcast.series.sample import Sample
from tailcast.series.selection import select
from tailcast.series.table import Table
from tailcast.specs.backtests import BacktestRequest, BacktestResult
from tailcast.specs.comparisons import ComparisonRequest, ComparisonResult
from tailcast.specs.data import Data
from tailcast.specs.limits import Limits

# What is kept for each pair of models in one ranking.
_VALUES_PER_PAIR = 100
_USUAL_LOSSES = 6
_SECONDS_PER_BOOTSTRAP_STEP = 5e-9


class Comparison(Operation[ComparisonRequest, ComparisonResult]):
    kind, prefix = "comparison", "cmp"
    request, result = ComparisonRequest, ComparisonResult
    purpose = "Rank several models, on one series or many"
    description = "Which model to trust."
    examples = {
        "three_models": (
            "Three models on one series",
            {
                "data": EQUITY,
                "models": [
                    {"name": "gjr", "model": {}},
                    {"name": "garch", "model": GARCH_T},
                    {"name": "historical", "model": {"type": "historical"}},
                ],
            },
        ),
        "per_column": (
            "Two models on each of three series",
            {
                "data": THREE_ASSETS,
                "per_column": True,
                "models": [{"name": "gjr", "model": {}}, {"name": "garch", "model": GARCH_T}],
                "losses": ["tick", "fz0"],
            },
        ),
    }

    def plan(self, request: ComparisonRequest, workspace: Workspace, limits: Limits) -> Draft:
        if request.data is None:
            ids = request.backtest_ids or []
            return self.draft(request, job_ids=ids, steps=[_stored_step(request, ids, workspace, limits)])
        models = request.models or []
        check_simulation(limits, request.paths, request.horizon, ("horizon",))
        require(limits, "max_models", len(models), "The number of models", ("models",))
        for index, named in enumerate(models):
            check_model(limits, named.model, ("models", index, "model"))
        needed = needed_names(request.data, request.portfolio, [named.model for named in models])
        table, data = workspace.admit(request.data, limits, needed=needed)
        request = request.model_copy(update={"data": resolved(table, data)})
        return self.draft(request, members=_members(request, table, data.columns or table.columns, limits))

    def run(self, request: ComparisonRequest, workspace: Workspace, task: Task) -> Outcome:
        by_series: dict[str, list[tuple[str, dict[str, Any]]]] = {}
        if request.data is None:
            by_series[study.PORTFOLIO] = [(id, {}) for id in request.backtest_ids or ()]
        else:
            columns = request.data.columns or workspace.table(request.data).columns
            named = study.backtest_requests(request, columns)
            for id, (series, name, _) in zip(task.member_ids, named, strict=True):
                by_series.setdefault(series, []).append((id, {"series": series, "name": name}))

        def load(series: str) -> list[Entry]:
            return [_entry(workspace, id, **naming) for id, naming in by_series[series]]

        return succeeded(
            study.compare([functools.partial(load, name) for name in by_series], request, task.tick)
        )

    def reported(self, result: dict[str, Any]) -> ComparisonResult:
        """Typing all the pairs of a large comparison would take seconds."""
        from tailcast.reports.rankings import pairs_with_the_best

        return super().reported(pairs_with_the_best(result))

    def report(
        self, request: ComparisonRequest, result: ComparisonResult, workspace: Workspace, job_id: str
    ) -> Report:
        from tailcast.reports.comparison import comparison_report
        from tailcast.reports.differences import Backtests

        @functools.cache
        def load(id: str) -> Record:
            return Record.from_bytes(_compared(workspace, id, 0, "state").state)

        in_step = request.backtest_ids is None and not any(
            fills_history(m.model) for m in request.models or ()
        )
        backtests = Backtests(result.backtests, load, same_dates=in_step)
        return comparison_report(request, result, backtests)


def _members(request: ComparisonRequest, table: Table, columns: Sequence[str], limits: Limits) -> list[Draft]:
    """A backtest for each series and model. One that is refused has failed already, and the rest go on."""
    models, series = len(request.models or ()), len(columns) if request.per_column else 1
    require(limits, "max_backtests", series * models, "The number of backtests", ("models",))
    wanted = [backtest for _, _, backtest in study.backtest_requests(request, columns)]
    wanted = wanted if request.per_column else _aligned(wanted, table)
    # Data that is at fault whatever the model refuses the whole request.
    samples = [
        prepare(table, _priced(first, columns), first.portfolio, None, first.aligned_with or ())
        for first in wanted[::models]
    ]
    forecasts = max(forecast_count(request, sample) for sample in samples)
    tails = len(request.levels) * len(request.sides)
    seconds, values = _ranking_size(request, series=series, models=models, tails=tails, forecasts=forecasts)
    values += models * sum(record_values(request, sample) for sample in samples)
    check_size(limits, seconds=seconds, values=values)
    members, errors = [], []
    for index, backtest in enumerate(wanted):
        try:
            members.append(
                BACKTEST.in_parts(backtest, _sample_for(backtest, table, samples[index // models]))
            )
        except InputError as error:
            errors.append(error)
            members.append(BACKTEST.draft(backtest, outcome=Outcome(error=input_problem(error))))
        seconds += members[-1].work
        check_size(limits, seconds=seconds)
    if len(errors) == len(members):
        raise errors[0]
    return members


def _priced(request: BacktestRequest, columns: Sequence[str]) -> Data:
    """Without the regressors, which would otherwise be held by default and read as prices or returns."""
    regressors = regressor_names(request.model) if request.portfolio.weights is None else ()
    others = [name for name in request.data.columns or columns if name not in regressors]
    return request.data.model_copy(update={"columns": others}) if regressors and others else request.data


def _aligned(requests: Sequence[BacktestRequest], table: Table) -> list[BacktestRequest]:
    """A gap in a factor would otherwise drop a row only for the models that need it."""
    if not (factors := {name for request in requests for name in explaining(request.model)}):
        return list(requests)
    chosen = select(table, requests[0].data, ("data",))
    columns = zip(chosen.columns, chosen.matrix.T, strict=True)
    gappy = [name for name, values in columns if name in factors and np.isnan(values).any()]
    return [request.model_copy(update={"aligned_with": gappy or None}) for request in requests]


def _sample_for(request: BacktestRequest, table: Table, plain: Sample) -> Sample:
    """The model matters to the sample only where some columns are not held, or it fills in history."""
    unheld = len(plain.columns) < len(request.data.columns or table.columns)
    if unheld or unweighted(request.model) or fills_history(request.model):
        return requested_sample(table, request)
    return plain


def _stored_step(request: ComparisonRequest, ids: list[str], workspace: Workspace, limits: Limits) -> Step:
    require(limits, "max_models", len(ids), "The number of backtests", ("backtest_ids",))
    entries = [_entry(workspace, id, position=index) for index, id in enumerate(ids)]
    study.check_comparable(entries)
    records = [entry.record for entry in entries if entry.record is not None]
    tails, forecasts = min(len(record.tails) for record in records), min(map(len, records))
    seconds, values = _ranking_size(request, series=1, models=len(ids), tails=tails, forecasts=forecasts)
    check_size(limits, seconds=seconds, values=values)
    return Step.of(seconds)


def _ranking_size(
    request: ComparisonRequest, *, series: int, models: int, tails: int, forecasts: int
) -> tuple[float, float]:
    """The rough seconds and values of ranking backtests that have been run."""
    rankings = series * tails * (len(request.losses) if request.losses else _USUAL_LOSSES)
    blocks = forecasts / (request.block_length or max(math.isqrt(forecasts), 1))
    seconds = rankings * request.resamples * models * (models + blocks) * _SECONDS_PER_BOOTSTRAP_STEP
    return seconds, rankings * math.comb(models, 2) * (_VALUES_PER_PAIR + forecasts / request.moving_step)


def _compared(workspace: Workspace, job_id: str, position: int, *columns: str) -> Any:
    job = workspace.find(job_id, *columns)
    if job is None or job.kind not in ("backtest", "evaluation"):
        raise workspace.not_found("backtest", job_id, ("backtest_ids", position))
    return job


def _entry(workspace: Workspace, job_id: str, *, position: int = 0, **naming: str) -> Entry:
    """A backtest or evaluation that has ended. Its name defaults to its label or id."""
    job = _compared(workspace, job_id, position, "label", "error", "request", "result", "state")
    model = registry.parse_spec(orjson.loads(job.request)["model"]) if job.kind == "backtest" else None
    known: dict[str, Any] = {"name": job.label or job.id, "backtest_id": job.id, "model": model, **naming}
    if job.status == "failed":
        return Entry(**known, error=orjson.loads(job.error)["detail"])
    if job.status == "cancelled":
        return Entry(**known, error="It was cancelled.")
    require_succeeded(job)
    result = BacktestResult.model_validate_json(job.result)
    return Entry(**known, record=trimmed(Record.from_bytes(job.state)), result=result)


COMPARISON = Comparison()
