"""A caller's finished jobs as typed objects, for the series and report routes. All of these block."""

from collections.abc import Callable
from typing import Any

import orjson

from tailcast.backtesting.record import Record
from tailcast.reports.page import FinishedJob
from tailcast.specs.fits import FitSeries
from tailcast_service.context import Caller
from tailcast_service.schemas import REQUESTS, RESULTS
from tailcast_store import jobs
from tailcast_store.tables import Kind


def finished(
    caller: Caller, kind: Kind, id: str, *, trim: Callable[[Any], Any] = lambda result: result
) -> FinishedJob:
    """Refuses with a 404, or with a 409 unless the job has succeeded; so do the others here.

    `trim` may cut down the parsed result before it is typed, which takes seconds for a large comparison.
    """
    job = _succeeded(caller, kind, id, "label", "finished_at", "version", "request", "result")
    request = REQUESTS[kind].model_validate(orjson.loads(job.request))
    result = RESULTS[kind].model_validate(trim(orjson.loads(job.result)))
    return FinishedJob(id, kind, job.label, job.finished_at, job.version, request, result)


def record(caller: Caller, kind: Kind, id: str) -> Record:
    """Of a backtest or an evaluation."""
    return Record.from_bytes(_succeeded(caller, kind, id, "state").state)


def fit_series(caller: Caller, id: str) -> FitSeries:
    _succeeded(caller, "fit", id)
    fit = caller.inputs.fit(caller.owner, id)
    return fit.model.series(caller.inputs.sample(caller.owner, fit.request))


def _succeeded(caller: Caller, kind: Kind, id: str, *columns: str) -> Any:
    with caller.database.read() as connection:
        job = jobs.get(
            connection, owner=caller.owner, kind=kind, id=id, columns=("id", "kind", "status", *columns)
        )
    jobs.require_succeeded(job)
    return job
