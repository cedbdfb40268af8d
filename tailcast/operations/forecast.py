"""A forecast: VaR and ES from data and a model, or from a stored fit and what is new since."""

import time
from dataclasses import replace

import numpy as np
import orjson

from tailcast.forecasting.inputs import needed_names
from tailcast.forecasting.risk import forecast, simulation_seconds, validate_forecast
from tailcast.forecasting.stored import continue_fit, inherited
from tailcast.operations.base import Operation, Task, succeeded
from tailcast.operations.drafts import Draft, Outcome
from tailcast.operations.examples import EQUITY, PORTFOLIO, PROFITS, THREE_ASSETS
from tailcast.operations.fit import FIT, StoredFit, checked, estimate, stored_fit
from tailcast.operations.limits import check_simulation
from tailcast.operations.workspace import Workspace
from tailcast.reports.blocks import Report
from tailcast.series.patch_checks import outdated_fit
from tailcast.series.sample import Sample
from tailcast.series.selection import select
from tailcast.specs.data import Portfolio
from tailcast.specs.fits import FitRequest
from tailcast.specs.forecasts import ForecastRequest, ForecastResult
from tailcast.specs.limits import Limits

#: How the stored result of a forecast from a stored fit ends. That fit cannot be deleted before it.
_WITHOUT_FIT = ',"fit":null}'


class Forecast(Operation[ForecastRequest, ForecastResult]):
    kind, prefix = "forecast", "fc"
    request, result = ForecastRequest, ForecastResult
    purpose = "Forecast VaR and ES, from data and a model or from a stored fit"
    description = "VaR and ES for the periods ahead."
    examples = {
        "auto": (
            "Tomorrow's VaR and ES from the best all-round model",
            {"data": EQUITY, "model": {"type": "auto"}},
        ),
        "ten_days": (
            "One and ten days, long and short, in money",
            {
                "data": EQUITY,
                "horizons": [1, 10],
                "sides": ["long", "short"],
                "portfolio": {"value": 1_000_000},
            },
        ),
        "portfolio": (
            "A portfolio, with each position's contribution",
            {"data": THREE_ASSETS, "model": {"type": "dcc"}, "portfolio": PORTFOLIO, "contributions": True},
        ),
        "inline": (
            "Historical simulation on profits and losses in the request",
            {"data": {"returns": PROFITS}, "model": {"type": "historical", "lookback": 40}, "levels": [0.9]},
        ),
    }

    def plan(self, request: ForecastRequest, workspace: Workspace, limits: Limits) -> Draft:
        longest = max(request.horizons)
        check_simulation(limits, request.paths, longest, ("horizons", request.horizons.index(longest)))
        if request.fit_id is not None:
            return self._plan_from_fit(request, request.fit_id, workspace, limits)
        fit, sample, seconds = checked(_fit_request(request), workspace, limits)
        validate_forecast(fit.model, sample, request)
        seconds += simulation_seconds(fit.model, sample, request)
        return self.single(request.model_copy(update={"data": fit.data}), seconds, limits)

    def _plan_from_fit(
        self, request: ForecastRequest, fit_id: str, workspace: Workspace, limits: Limits
    ) -> Draft:
        """With nothing to simulate, answering is quicker than queueing."""
        began, fit = time.monotonic(), stored_fit(workspace, fit_id)
        if request.new_data is not None:
            # Not `resolved`: what new data leaves open is taken from the fit, not from the defaults.
            portfolio = inherited(request.portfolio, fit.request.portfolio)
            needed = needed_names(fit.request.data, portfolio, [fit.request.model])
            carried = fit.request.data.missing == "carry"
            _, new_data = workspace.admit(request.new_data, limits, "new_data", () if carried else needed)
            request = request.model_copy(update={"new_data": new_data})
        sample, portfolio = _continued(fit, request, workspace)
        validate_forecast(fit.model.spec, sample, request)
        if seconds := simulation_seconds(fit.model.spec, sample, request):
            return self.single(request, seconds, limits, job_ids=[fit_id])
        outcome = _forecast(fit, fit_id, request, sample, portfolio)
        return self.draft(request, job_ids=[fit_id], outcome=outcome, seconds_spent=time.monotonic() - began)

    def run(self, request: ForecastRequest, workspace: Workspace, task: Task) -> Outcome:
        if request.fit_id is not None:
            fit = stored_fit(workspace, request.fit_id)
            return _forecast(fit, request.fit_id, request, *_continued(fit, request, workspace))
        began, fit_request = time.monotonic(), _fit_request(request)
        sample = workspace.sample(fit_request)
        fit, outcome = estimate(fit_request, sample)
        draft = FIT.draft(fit_request, outcome=outcome, seconds_spent=time.monotonic() - began)
        task.tick(0.5)
        return replace(_forecast(fit, draft.id, request, sample, request.portfolio), by_product=draft)

    def whole(self, result: str, workspace: Workspace) -> str:
        if not result.endswith(_WITHOUT_FIT):
            return result
        fit_id = orjson.loads(result)["fit_id"]

        def load() -> tuple[str, int]:
            text = stored_fit(workspace, fit_id).result.model_dump_json()
            return text, len(text)

        return f'{result.removesuffix(_WITHOUT_FIT)},"fit":{workspace.cached(f"result {fit_id}", load)}}}'

    def report(
        self, request: ForecastRequest, result: ForecastResult, workspace: Workspace, job_id: str
    ) -> Report:
        from tailcast.reports.forecast import forecast_report

        fit = stored_fit(workspace, result.fit_id)
        sample, portfolio = _continued(fit, request, workspace)
        return forecast_report(request, result, fit.model, fit.request.data, sample, portfolio)


def _fit_request(request: ForecastRequest) -> FitRequest:
    return FitRequest(**{name: value for name, value in request if name in FitRequest.model_fields})


def _continued(fit: StoredFit, request: ForecastRequest, workspace: Workspace) -> tuple[Sample, Portfolio]:
    """The fit's sample with the request's new data and weights."""
    new_table = None if request.new_data is None else workspace.table(request.new_data)
    table = workspace.table(fit.request.data)
    sample, portfolio = continue_fit(
        table, fit.request, new_table, request.new_data, request.portfolio, fit.format_version
    )
    if new_table and new_table.dates and table.dates and new_table.dates[0] <= table.dates[-1]:
        fitted = select(table, fit.request.data, ("data",))
        notices = outdated_fit(fitted.with_columns(np.isin(fitted.columns, sample.columns)), new_table)
        sample = replace(sample, warnings=(*sample.warnings, *notices))
    return sample, portfolio


def _forecast(
    fit: StoredFit, fit_id: str, request: ForecastRequest, sample: Sample, portfolio: Portfolio
) -> Outcome:
    result = forecast(fit.model, sample, request, value=portfolio.value, fit_id=fit_id, fit=fit.result)
    if request.fit_id is None:
        return succeeded(result)
    return succeeded(result.model_dump_json(exclude={"fit"}).removesuffix("}") + _WITHOUT_FIT)


FORECAST = Forecast()
