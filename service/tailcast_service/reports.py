"""A finished job as one self-contained, printable page."""

import functools
from collections.abc import Callable

from tailcast.backtesting.record import Record
from tailcast.operations.drafts import PREFIXES
from tailcast.reports.backtest import backtest_report, evaluation_report
from tailcast.reports.blocks import Report
from tailcast.reports.comparison import comparison_report
from tailcast.reports.differences import Backtests
from tailcast.reports.fit import fit_report
from tailcast.reports.forecast import forecast_report
from tailcast.reports.page import POLICY, FinishedJob, as_html
from tailcast.reports.rankings import pairs_with_the_best
from tailcast_service import stored
from tailcast_service.context import Caller
from tailcast_store.tables import Kind

__all__ = ["POLICY", "render"]


def render(caller: Caller, kind: Kind, id: str) -> str:
    """Blocks. Refuses with a 404, or with a 409 unless the job has succeeded.

    The data, fit and backtests that a job rests on cannot be deleted before it, so all can be read.
    """
    job = stored.finished(caller, kind, id, trim=pairs_with_the_best if kind == "comparison" else dict)
    return as_html(job, _REPORTS[kind](caller, job))


def _fit(caller: Caller, job: FinishedJob) -> Report:
    model = caller.inputs.fit(caller.owner, job.id).model
    return fit_report(job.request, job.result, model, caller.inputs.sample(caller.owner, job.request))


def _forecast(caller: Caller, job: FinishedJob) -> Report:
    request, inputs, owner = job.request, caller.inputs, caller.owner
    fit = inputs.fit(owner, job.result.fit_id)
    new_table = request.new_data and inputs.table(owner, request.new_data)
    sample, portfolio = inputs.continued(owner, fit, request, new_table)
    return forecast_report(request, job.result, fit.model, fit.request.data, sample, portfolio.value)


def _backtest(caller: Caller, job: FinishedJob) -> Report:
    record, sample = (
        stored.record(caller, "backtest", job.id),
        caller.inputs.sample(caller.owner, job.request),
    )
    return backtest_report(job.request, job.result, record, sample)


def _evaluation(caller: Caller, job: FinishedJob) -> Report:
    return evaluation_report(job.request, job.result, stored.record(caller, "evaluation", job.id))


def _comparison(caller: Caller, job: FinishedJob) -> Report:
    @functools.cache
    def load(id: str) -> Record:
        kind: Kind = "evaluation" if id.startswith(f"{PREFIXES['evaluation']}_") else "backtest"
        return stored.record(caller, kind, id)

    backtests = Backtests(job.result.backtests, load, same_dates=job.request.backtest_ids is None)
    return comparison_report(job.request, job.result, backtests)


_REPORTS: dict[Kind, Callable[[Caller, FinishedJob], Report]] = {
    "fit": _fit,
    "forecast": _forecast,
    "backtest": _backtest,
    "evaluation": _evaluation,
    "comparison": _comparison,
}
