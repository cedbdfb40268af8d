"""A fit: an estimated model, stored for later forecasts."""

from dataclasses import dataclass
from typing import Any

import orjson

from tailcast.forecasting.stored import fitted_source
from tailcast.models import registry
from tailcast.models.base import Model
from tailcast.operations.base import Columns, Extract, Operation, Task, dated, succeeded
from tailcast.operations.drafts import Draft, Outcome
from tailcast.operations.examples import EQUITY, GARCH_T, THREE_ASSETS
from tailcast.operations.workspace import Workspace
from tailcast.reports.blocks import Report
from tailcast.series.sample import Sample
from tailcast.specs.fits import FilteredSeries, FitRequest, FitResult, FitSeries
from tailcast.specs.limits import Limits

# Python objects take several times the room of their stored form.
_BYTES_PER_JSON_BYTE = 10


@dataclass(frozen=True)
class StoredFit:
    request: FitRequest
    model: Model[Any]
    result: FitResult
    format_version: int = registry.FORMAT_VERSION

    def sample(self, workspace: Workspace) -> Sample:
        return fitted_source(workspace.table(self.request.data), self.request, self.format_version).sample


def estimate(request: FitRequest, sample: Sample) -> tuple[StoredFit, Outcome]:
    model = registry.estimate(request.model, sample)
    result = registry.summarise(model, sample)
    state = orjson.dumps(registry.save(model), option=orjson.OPT_SERIALIZE_NUMPY)
    return StoredFit(request, model, result), succeeded(result, state)


def stored_fit(workspace: Workspace, fit_id: str) -> StoredFit:
    def load() -> tuple[StoredFit, int]:
        job = workspace.succeeded("fit", fit_id, "request", "result", "state", loc=("fit_id",))
        saved = orjson.loads(job.state)
        model = registry.load(saved)
        request = FitRequest.model_validate(orjson.loads(job.request))
        fit = StoredFit(request, model, FitResult.model_validate(orjson.loads(job.result)), saved["format"])
        return fit, _BYTES_PER_JSON_BYTE * (len(job.state) + len(job.result))

    return workspace.cached(f"fit {fit_id}", load)


def checked(request: FitRequest, workspace: Workspace, limits: Limits) -> tuple[FitRequest, Sample, float]:
    """The request as it is stored, its sample, and the rough seconds of the estimate."""
    request, sample = workspace.sampled(request, limits)
    registry.validate(request.model, sample)
    kind = registry.model_type(request.model.type)
    return request, sample, kind.fit_seconds(request.model, len(sample), len(sample.columns))


def _series(workspace: Workspace, fit_id: str) -> FitSeries:
    workspace.succeeded("fit", fit_id)  # The cache may still hold a fit that has been deleted.
    fit = stored_fit(workspace, fit_id)
    return fit.model.series(fit.sample(workspace))


def _columns(series: FitSeries) -> Columns:
    columns: Columns = [(name, getattr(series, name)) for name in FilteredSeries.model_fields]
    for asset, marginal in (series.marginals or {}).items():
        columns += [(f"{name}:{asset}", getattr(marginal, name)) for name in FilteredSeries.model_fields]
    return dated(series.dates, columns)


class Fit(Operation[FitRequest, FitResult]):
    kind, prefix = "fit", "fit"
    request, result = FitRequest, FitResult
    purpose = "Estimate a model and store it"
    description = "Estimated models, stored for later forecasts."
    extracts = {"series": Extract("values for each date", FitSeries, _series, _columns)}
    examples = {
        "default": ("The default model: GJR with skewed Student shocks", {"data": EQUITY}),
        "garch": (
            "GARCH with Student shocks and an AR(1) mean",
            {"data": EQUITY, "model": {**GARCH_T, "mean": "ar"}},
        ),
        "dcc": ("Three assets with dynamic correlation", {"data": THREE_ASSETS, "model": {"type": "dcc"}}),
    }

    def plan(self, request: FitRequest, workspace: Workspace, limits: Limits) -> Draft:
        request, _, seconds = checked(request, workspace, limits)
        return self.single(request, seconds, limits)

    def run(self, request: FitRequest, workspace: Workspace, task: Task) -> Outcome:
        return estimate(request, workspace.sample(request))[1]

    def report(self, request: FitRequest, result: FitResult, workspace: Workspace, job_id: str) -> Report:
        from tailcast.reports.fit import fit_report

        fit = stored_fit(workspace, job_id)
        return fit_report(request, result, fit.model, fit.sample(workspace))


FIT = Fit()
