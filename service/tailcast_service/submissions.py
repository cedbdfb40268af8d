"""From a body to a stored job. Every quick check comes first, so a refusal leaves nothing behind."""

import hashlib
import time
from dataclasses import replace
from typing import Any

from tailcast.backtesting import rolling
from tailcast.backtesting.evaluation import record_from_request
from tailcast.comparison import study
from tailcast.errors import InputError
from tailcast.forecasting.inputs import prepare, resolved
from tailcast.forecasting.risk import simulation_seconds, validate_forecast
from tailcast.models import registry
from tailcast.operations import limits
from tailcast.operations.drafts import Draft, Outcome, Step, new_id
from tailcast.series.sample import Sample
from tailcast.series.table import Table, table_from_inline
from tailcast.specs.backtests import BacktestOptions, BacktestRequest, EvaluationRequest
from tailcast.specs.base import Labelled
from tailcast.specs.comparisons import ComparisonRequest
from tailcast.specs.data import Data
from tailcast.specs.fits import FitRequest
from tailcast.specs.forecasts import ForecastRequest
from tailcast.specs.models import ModelSpec
from tailcast_service import bodies
from tailcast_service.context import Caller
from tailcast_service.schemas import REQUESTS
from tailcast_service.tables import new_dataset
from tailcast_store import datasets, jobs
from tailcast_store.database import AnyRow
from tailcast_store.datasets import NewDataset
from tailcast_store.jobs import Idempotency
from tailcast_store.problems import input_problem
from tailcast_store.tables import Kind, Lane
from tailcast_worker import logs
from tailcast_worker.compute import forecast_from

#: A fit or forecast that is expected to take longer is a study itself, and must not hold up the quick ones.
QUICK_SECONDS = 5.0
_LEAST_SECONDS = 1e-3


def submit(caller: Caller, kind: Kind, job_id: str, body: bytes, key: str | None) -> AnyRow:
    """Gives the new job, or the one that was first sent with this idempotency key."""
    began = time.monotonic()
    request = bodies.validate(REQUESTS[kind], bodies.parse(body, caller.settings))
    parsed, idempotency = time.monotonic(), None
    if key is not None:
        idempotency = Idempotency(
            key, hashlib.sha256(f"{kind}{request.model_dump_json()}".encode()).hexdigest()
        )
        with caller.database.read() as connection:
            if first := jobs.replayed(connection, owner=caller.owner, idempotency=idempotency):
                return first
    planner = _Planner(caller)
    draft = replace(getattr(planner, kind)(request), id=job_id)
    checked = time.monotonic()
    job = jobs.submit(
        caller.database,
        draft,
        owner=caller.owner,
        inline=planner.inline,
        idempotency=idempotency,
        max_queued=caller.settings.max_queued_jobs,
    )
    spans = {"parse_ms": parsed - began, "check_ms": checked - parsed, "store_ms": time.monotonic() - checked}
    logs.info(
        "Job accepted", job_id=job.id, kind=kind, **{name: round(1000 * s, 2) for name, s in spans.items()}
    )
    if draft.outcome is None:
        caller.bus.ring(draft.lane)
    return job


class _Planner:
    """One method for each kind of job, which checks its request and drafts it."""

    def __init__(self, caller: Caller) -> None:
        self.caller, self.settings = caller, caller.settings
        #: The inline data that the drafts rest on.
        self.inline: list[NewDataset] = []

    def fit(self, request: FitRequest) -> Draft:
        request, sample = self._estimable(request)
        return self._single("fit", request, _fit_seconds(request.model, sample))

    def forecast(self, request: ForecastRequest) -> Draft:
        longest = max(request.horizons)
        limits.check_simulation(
            self.settings, request.paths, longest, ("horizons", request.horizons.index(longest))
        )
        if request.fit_id is not None:
            return self._forecast_from_fit(request, request.fit_id)
        request, sample = self._estimable(request)
        validate_forecast(request.model, sample, request)
        seconds = _fit_seconds(request.model, sample) + simulation_seconds(request.model, sample, request)
        return self._single("forecast", request, seconds)

    def backtest(self, request: BacktestRequest) -> Draft:
        limits.check_simulation(self.settings, request.paths, request.horizon, ("horizon",))
        request, sample = self._sampled(request)
        limits.check_size(self.settings, values=_record_values(request, sample))
        draft = _backtest_draft(request, sample)
        limits.check_size(self.settings, seconds=draft.work)
        return draft

    def evaluation(self, request: EvaluationRequest) -> Draft:
        record_from_request(request)
        return _draft("evaluation", request, steps=[Step(1.0)])

    def comparison(self, request: ComparisonRequest) -> Draft:
        if request.backtest_ids is not None:
            return self._comparison_of_stored(request, request.backtest_ids)
        models = request.models or []
        limits.check_simulation(self.settings, request.paths, request.horizon, ("horizon",))
        limits.require(self.settings, "max_models", len(models), "The number of models", ("models",))
        for index, named in enumerate(models):
            limits.check_model(self.settings, named.model, ("models", index, "model"))
        table, request = self._with_dataset(request, "data")
        columns = request.data.columns or table.columns
        series = len(columns) if request.per_column else 1
        limits.require(
            self.settings, "max_backtests", series * len(models), "The number of backtests", ("models",)
        )
        wanted = [backtest for _, _, backtest in study.backtest_requests(request, columns)]
        # Data that is at fault whatever the model refuses the whole request.
        samples = [prepare(table, first.data, first.portfolio, None) for first in wanted[:: len(models)]]
        forecasts, tails = max(_forecasts(request, sample) for sample in samples), _tails(request)
        seconds, values = limits.ranking_size(
            request, series=series, models=len(models), tails=tails, forecasts=forecasts
        )
        values += len(models) * sum(_record_values(request, sample) for sample in samples)
        limits.check_size(self.settings, seconds=seconds, values=values)
        members, errors = [], []
        for index, backtest in enumerate(wanted):
            try:
                members.append(
                    _backtest_draft(backtest, _sample_for(backtest, table, samples[index // len(models)]))
                )
            except InputError as error:
                errors.append(error)
                members.append(_draft("backtest", backtest, outcome=Outcome(error=input_problem(error))))
            seconds += members[-1].work
            limits.check_size(self.settings, seconds=seconds)
        if len(errors) == len(members):
            raise errors[0]
        return _draft("comparison", request, members=members)

    def _comparison_of_stored(self, request: ComparisonRequest, ids: list[str]) -> Draft:
        limits.require(self.settings, "max_models", len(ids), "The number of backtests", ("backtest_ids",))
        entries = [
            self.caller.inputs.entry(self.caller.owner, id, position=index) for index, id in enumerate(ids)
        ]
        study.check_comparable(entries)
        records = [entry.record for entry in entries if entry.record is not None]
        tails, forecasts = min(len(record.tails) for record in records), min(map(len, records))
        seconds, values = limits.ranking_size(
            request, series=1, models=len(ids), tails=tails, forecasts=forecasts
        )
        limits.check_size(self.settings, seconds=seconds, values=values)
        return _draft("comparison", request, job_ids=ids, steps=[Step(max(seconds, _LEAST_SECONDS))])

    def _forecast_from_fit(self, request: ForecastRequest, fit_id: str) -> Draft:
        began, owner, inputs = time.monotonic(), self.caller.owner, self.caller.inputs
        fit, new_table = inputs.fit(owner, fit_id), None
        if request.new_data is not None:
            new_table, request = self._with_dataset(request, "new_data")
        sample, portfolio = inputs.continued(owner, fit, request, new_table)
        validate_forecast(fit.model.spec, sample, request)
        if seconds := simulation_seconds(fit.model.spec, sample, request):
            return self._single("forecast", request, seconds, job_ids=[fit_id])
        outcome = forecast_from(fit, fit_id, sample, portfolio, request)
        return _draft(
            "forecast", request, job_ids=[fit_id], outcome=outcome, seconds_spent=time.monotonic() - began
        )

    def _single(self, kind: Kind, request: Labelled, seconds: float, **more: Any) -> Draft:
        limits.check_size(self.settings, seconds=seconds)
        lane: Lane = "quick" if seconds <= QUICK_SECONDS else "study"
        return _draft(kind, request, lane=lane, steps=[Step(max(seconds, _LEAST_SECONDS))], **more)

    def _estimable(self, request: Any) -> tuple[Any, Sample]:
        request, sample = self._sampled(request)
        registry.validate(request.model, sample)
        return request, sample

    def _sampled(self, request: Any) -> tuple[Any, Sample]:
        limits.check_model(self.settings, request.model)
        sent = request.data
        table, request = self._with_dataset(request, "data")
        # On the data as it was sent, so that an error names the field that the caller wrote.
        return request, prepare(table, sent, request.portfolio, request.model)

    def _with_dataset(self, request: Any, name: str) -> tuple[Table, Any]:
        """The table in this field, and the request as it is stored: with a dataset's id in its place."""
        data: Data = getattr(request, name)
        if data.dataset_id is None:
            table = table_from_inline(data, (name,))
            limits.check_table(self.settings, table, (name,))
            self.inline.append(new_dataset(table, self.caller.owner, uploaded=False))
            data = data.model_copy(
                update={"dataset_id": self.inline[-1].id, "returns": None, "prices": None, "dates": None}
            )
        else:
            with self.caller.database.read() as connection:
                datasets.get(
                    connection, owner=self.caller.owner, id=data.dataset_id, loc=(name, "dataset_id")
                )
            table = self.caller.inputs.table(self.caller.owner, data)
        # What new data leaves open is taken from the fit, not from the defaults.
        return table, request.model_copy(update={name: resolved(table, data) if name == "data" else data})


def _draft(kind: Kind, request: Labelled, **more: Any) -> Draft:
    named = [getattr(request, name, None) for name in ("data", "new_data")]
    dataset_ids = [data.dataset_id for data in named if data is not None]
    return Draft(
        new_id(kind),
        kind,
        request.model_dump_json(),
        request.label,
        registry.FORMAT_VERSION,
        dataset_ids,
        **more,
    )


def _backtest_draft(request: BacktestRequest, sample: Sample) -> Draft:
    steps = [
        Step(max(part.seconds, _LEAST_SECONDS), part.start, part.stop)
        for part in rolling.plan(request, sample)
    ]
    return _draft("backtest", request, steps=steps)


def _sample_for(request: BacktestRequest, table: Table, plain: Sample) -> Sample:
    """The model matters to the sample only where it leaves columns unweighted."""
    if registry.model_type(request.model.type).unweighted_columns(request.model):
        return prepare(table, request.data, request.portfolio, request.model)
    return plain


def _fit_seconds(spec: ModelSpec, sample: Sample) -> float:
    return registry.model_type(spec.type).fit_seconds(spec, len(sample), len(sample.columns))


def _forecasts(options: BacktestOptions, sample: Sample) -> int:
    return max(len(sample) - options.window, 0) // (1 if options.overlap else options.horizon)


def _tails(options: BacktestOptions) -> int:
    return len(options.levels) * len(options.sides)


def _record_values(options: BacktestOptions, sample: Sample) -> int:
    return _forecasts(options, sample) * _tails(options) * limits.VALUES_PER_FORECAST
