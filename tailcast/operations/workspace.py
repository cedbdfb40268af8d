"""What jobs rest on: one caller's datasets and earlier jobs, in a database or in memory."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from tailcast.errors import Location
from tailcast.forecasting.inputs import needed_names, prepare, resolved
from tailcast.operations.limits import check_model, check_table
from tailcast.operations.problems import Refusal, require_succeeded
from tailcast.series.sample import Sample
from tailcast.series.table import Table, table_from_inline
from tailcast.specs.backtests import BacktestRequest
from tailcast.specs.data import MEASURES, Data
from tailcast.specs.fits import FitRequest
from tailcast.specs.limits import Limits

T = TypeVar("T")
Modelled = TypeVar("Modelled", FitRequest, BacktestRequest)


class Workspace(ABC):
    @abstractmethod
    def dataset_id(self, reference: str, loc: Location) -> str:
        """The id of the dataset that a caller names. Refuses if there is none."""

    @abstractmethod
    def keep(self, table: Table) -> str:
        """The id that inline data will have once its job is stored. `table` gives it from now on."""

    @abstractmethod
    def table(self, data: Data) -> Table:
        """The dataset that a stored request names."""

    @abstractmethod
    def find(self, id: str, *columns: str) -> Any:
        """The job's `id`, `kind`, `status` and these other attributes; or None."""

    @abstractmethod
    def not_found(self, noun: str, id: str, loc: Location) -> Refusal: ...

    def cached(self, key: str, load: Callable[[], tuple[T, int]]) -> T:
        """For what is slow to rebuild from a finished job. `load` gives it and its rough size in bytes."""
        return load()[0]

    def cached_scenarios(self, key: str, load: Callable[[], tuple[T, int]]) -> T:
        """As `cached`, for a run's scenarios, which are large and have a bound of their own."""
        return load()[0]

    def succeeded(self, kind: str, id: str, *columns: str, loc: Location = ()) -> Any:
        """As `find`, but refuses unless the job is of this kind and has succeeded."""
        job = self.find(id, *columns)
        if job is None or job.kind != kind:
            raise self.not_found(kind, id, loc)
        require_succeeded(job)
        return job

    def sample(self, request: FitRequest | BacktestRequest) -> Sample:
        return requested_sample(self.table(request.data), request)

    def admit(
        self, data: Data, limits: Limits, name: str = "data", needed: Collection[str] | None = None
    ) -> tuple[Table, Data]:
        """The table in the request's field `name`, and the field as it is stored: with a dataset's id."""
        if data.dataset_id is not None:
            data = data.model_copy(
                update={"dataset_id": self.dataset_id(data.dataset_id, (name, "dataset_id"))}
            )
            return self.table(data), data
        table = table_from_inline(data, (name,), needed)
        check_table(limits, table, (name,))
        stored = {
            "dataset_id": self.keep(table),
            "returns": None,
            "prices": None,
            "dates": None,
            **dict.fromkeys(MEASURES),
        }
        return table, data.model_copy(update=stored)

    def sampled(self, request: Modelled, limits: Limits) -> tuple[Modelled, Sample]:
        """The request as it is stored, and its sample."""
        check_model(limits, request.model)
        needed = needed_names(request.data, request.portfolio, [request.model])
        table, data = self.admit(request.data, limits, needed=needed)
        stored = request.model_copy(update={"data": resolved(table, data)})
        # On the data as it was sent, so that an error names the field that the caller wrote.
        return stored, requested_sample(table, request)


def requested_sample(table: Table, request: FitRequest | BacktestRequest) -> Sample:
    aligned_with = request.aligned_with if isinstance(request, BacktestRequest) else None
    return prepare(table, request.data, request.portfolio, request.model, aligned_with or ())
