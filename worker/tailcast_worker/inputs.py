"""Reading what jobs rest on. Datasets and finished fits never change, so each process keeps the latest."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import orjson
from cachetools import LRUCache

from tailcast.backtesting.record import Record
from tailcast.comparison.entry import Entry, trimmed
from tailcast.forecasting.inputs import continue_fit, prepare
from tailcast.models import registry
from tailcast.models.base import Model
from tailcast.series.sample import Sample
from tailcast.series.table import Table
from tailcast.specs.backtests import BacktestRequest, BacktestResult
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.fits import FitRequest, FitResult
from tailcast.specs.forecasts import ForecastRequest
from tailcast_store import datasets, jobs
from tailcast_store.database import Database
from tailcast_store.problems import not_found
from tailcast_store.settings import MIB

T = TypeVar("T")

_CACHE_BYTES = 32 * MIB
# Python objects take several times the room of their stored form.
_BYTES_PER_DATE = 70
_BYTES_PER_JSON_BYTE = 10


@dataclass(frozen=True)
class StoredFit:
    request: FitRequest
    model: Model[Any]
    result: FitResult


class Inputs:
    """What it gives may since have been deleted. If so, the store refuses a job that would rest on it."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self._cache: LRUCache[tuple[str, str], tuple[Any, int]] = LRUCache(_CACHE_BYTES, lambda kept: kept[1])
        self._lock = threading.Lock()

    def table(self, owner: str, data: Data) -> Table:
        """The dataset that a stored request names."""
        dataset_id = str(data.dataset_id)

        def load() -> tuple[Table, int]:
            with self.database.read() as connection:
                table = Table.from_bytes(datasets.content(connection, owner=owner, id=dataset_id))
            return table, table.matrix.nbytes + _BYTES_PER_DATE * len(table.dates or ()) + 2000

        return self._cached(owner, dataset_id, load)

    def sample(self, owner: str, request: FitRequest | BacktestRequest) -> Sample:
        return prepare(self.table(owner, request.data), request.data, request.portfolio, request.model)

    def fit(self, owner: str, fit_id: str) -> StoredFit:
        def load() -> tuple[StoredFit, int]:
            with self.database.read() as connection:
                columns = ("id", "kind", "status", "request", "result", "state")
                job = jobs.get(
                    connection, owner=owner, kind="fit", id=fit_id, columns=columns, loc=("fit_id",)
                )
            jobs.require_succeeded(job)
            model = registry.load(orjson.loads(job.state))
            request = FitRequest.model_validate(orjson.loads(job.request))
            fit = StoredFit(request, model, FitResult.model_validate(orjson.loads(job.result)))
            return fit, _BYTES_PER_JSON_BYTE * (len(job.state) + len(job.result))

        return self._cached(owner, fit_id, load)

    def continued(
        self, owner: str, fit: StoredFit, request: ForecastRequest, new_table: Table | None
    ) -> tuple[Sample, Portfolio]:
        """The fit's sample with the request's new data and weights."""
        table = self.table(owner, fit.request.data)
        return continue_fit(table, fit.request, new_table, request.new_data, request.portfolio)

    def entry(self, owner: str, job_id: str, *, position: int = 0, **naming: str) -> Entry:
        """A backtest or evaluation that has ended, for a comparison. Its name defaults to its label or id."""
        with self.database.read() as connection:
            columns = ("id", "kind", "label", "status", "error", "request", "result", "state")
            job = jobs.find(connection, owner=owner, id=job_id, columns=columns)
        if job is None or job.kind not in ("backtest", "evaluation"):
            raise not_found("backtest", job_id, ("backtest_ids", position))
        model = registry.parse_spec(orjson.loads(job.request)["model"]) if job.kind == "backtest" else None
        known: dict[str, Any] = {"name": job.label or job.id, "backtest_id": job.id, "model": model, **naming}
        if job.status == "failed":
            return Entry(**known, error=orjson.loads(job.error)["detail"])
        if job.status == "cancelled":
            return Entry(**known, error="It was cancelled.")
        jobs.require_succeeded(job)
        result = BacktestResult.model_validate_json(job.result)
        return Entry(**known, record=trimmed(Record.from_bytes(job.state)), result=result)

    def _cached(self, owner: str, id: str, load: Callable[[], tuple[T, int]]) -> T:
        with self._lock:
            kept = self._cache.get((owner, id))
        if kept is None:
            kept = load()
            if kept[1] <= _CACHE_BYTES:
                with self._lock:
                    self._cache[owner, id] = kept
        return kept[0]
