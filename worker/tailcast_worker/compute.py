"""The job function: from a claimed task to its job's outcome, or to one part of a backtest."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import orjson
from pydantic import BaseModel

from tailcast.backtesting import rolling
from tailcast.backtesting.evaluation import evaluate, record_from_request
from tailcast.backtesting.record import Record
from tailcast.comparison import study
from tailcast.errors import FitError, InputError
from tailcast.forecasting.risk import forecast
from tailcast.models import registry
from tailcast.operations.drafts import Draft, Outcome, new_id
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestRequest, EvaluationRequest
from tailcast.specs.comparisons import ComparisonRequest
from tailcast.specs.data import Portfolio
from tailcast.specs.fits import FitRequest
from tailcast.specs.forecasts import ForecastRequest
from tailcast_store import jobs, tasks
from tailcast_store.problems import input_problem
from tailcast_store.tasks import Claim
from tailcast_worker import memory
from tailcast_worker.inputs import Inputs, StoredFit

#: Takes the share of the task that is done. It raises when the task is no longer wanted.
Tick = Callable[[float], None]


def run(task: Claim, inputs: Inputs, tick: Tick) -> Outcome | bytes:
    try:
        return _KINDS[task.kind](orjson.loads(task.request), task, inputs, tick)
    except InputError as error:
        return Outcome(error=input_problem(error), failed_fits=int(isinstance(error, FitError)))


def forecast_from(
    fit: StoredFit, fit_id: str, sample: Sample, portfolio: Portfolio, request: ForecastRequest
) -> Outcome:
    return _succeeded(
        forecast(fit.model, sample, request, value=portfolio.value, fit_id=fit_id, fit=fit.result)
    )


def _succeeded(result: BaseModel, state: bytes | None = None, failed_fits: int = 0) -> Outcome:
    return Outcome(
        result.model_dump_json(), state, format_version=registry.FORMAT_VERSION, failed_fits=failed_fits
    )


def _estimate(request: FitRequest, sample: Sample) -> tuple[StoredFit, Outcome]:
    model = registry.estimate(request.model, sample)
    result = registry.summarise(model, sample)
    state = orjson.dumps(registry.save(model), option=orjson.OPT_SERIALIZE_NUMPY)
    return StoredFit(request, model, result), _succeeded(result, state)


def _fit(sent: Any, task: Claim, inputs: Inputs, _: Tick) -> Outcome:
    request = FitRequest.model_validate(sent)
    return _estimate(request, inputs.sample(task.owner, request))[1]


def _forecast(sent: Any, task: Claim, inputs: Inputs, tick: Tick) -> Outcome:
    request = ForecastRequest.model_validate(sent)
    if request.fit_id is not None:
        fit = inputs.fit(task.owner, request.fit_id)
        new_table = inputs.table(task.owner, request.new_data) if request.new_data else None
        return forecast_from(
            fit, request.fit_id, *inputs.continued(task.owner, fit, request, new_table), request
        )
    began = time.monotonic()
    fit_request = FitRequest(**{name: getattr(request, name) for name in FitRequest.model_fields})
    sample = inputs.sample(task.owner, fit_request)
    fit, outcome = _estimate(fit_request, sample)
    draft = Draft(
        new_id("fit"),
        "fit",
        fit_request.model_dump_json(),
        request.label,
        registry.FORMAT_VERSION,
        dataset_ids=[str(fit_request.data.dataset_id)],
        outcome=outcome,
        seconds_spent=time.monotonic() - began,
    )
    tick(0.5)
    return replace(forecast_from(fit, draft.id, sample, request.portfolio, request), fit=draft)


def _backtest(sent: Any, task: Claim, inputs: Inputs, tick: Tick) -> Outcome | bytes:
    request = BacktestRequest.model_validate(sent)
    if task.part_start is None or task.part_stop is None:
        with inputs.database.read() as connection:
            record = Record.join([*map(Record.from_bytes, tasks.stored_parts(connection, task.job_id))])
    else:
        part = rolling.Part(task.part_start, task.part_stop, task.work)
        record = rolling.run_part(request, inputs.sample(task.owner, request), part, tick)
        if not task.final:
            return record.to_bytes()
    result = evaluate(record, request)
    memory.release()
    return _succeeded(result, record.to_bytes(), result.failed_refits)


def _evaluation(sent: Any, *_: Any) -> Outcome:
    request = EvaluationRequest.model_validate(sent)
    record = record_from_request(request)
    return _succeeded(evaluate(record, request), record.to_bytes())


def _comparison(sent: Any, task: Claim, inputs: Inputs, tick: Tick) -> Outcome:
    request = ComparisonRequest.model_validate(sent)
    by_series: dict[str, list[tuple[str, dict[str, Any]]]] = {}
    if request.data is None:
        by_series[study.PORTFOLIO] = [(id, {}) for id in request.backtest_ids or ()]
    else:
        named = study.backtest_requests(
            request, request.data.columns or inputs.table(task.owner, request.data).columns
        )
        with inputs.database.read() as connection:
            ids = jobs.compared_ids(connection, comparison_id=task.job_id)
        for id, (series, name, _) in zip(ids, named, strict=True):
            by_series.setdefault(series, []).append((id, {"series": series, "name": name}))

    def load(series: str) -> list[study.Entry]:
        return [inputs.entry(task.owner, id, **naming) for id, naming in by_series[series]]

    result = study.compare([partial(load, series) for series in by_series], request, tick)
    return Outcome(result, format_version=registry.FORMAT_VERSION)


_KINDS: dict[str, Callable[[Any, Claim, Inputs, Tick], Outcome | bytes]] = {
    "fit": _fit,
    "forecast": _forecast,
    "backtest": _backtest,
    "evaluation": _evaluation,
    "comparison": _comparison,
}
