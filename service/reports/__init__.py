"""A finished job as one self-contained, printable page."""

import functools
from collections.abc import Callable

from service import stored
from service.context import Caller
from service.reports.backtest import backtest_report, evaluation_report
from service.reports.blocks import Report
from service.reports.comparison import comparison_report
from service.reports.differences import Backtests
from service.reports.fit import fit_report
from service.reports.forecast import forecast_report
from service.reports.page import POLICY, as_html
from service.reports.rankings import pairs_with_the_best
from service.stored import FinishedJob
from store.drafts import PREFIXES
from store.tables import Kind
from tailcast.backtesting.record import Record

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
    record, sample = stored.record(caller, job.kind, job.id), caller.inputs.sample(caller.owner, job.request)
    return backtest_report(job.request, job.result, record, sample)


def _evaluation(caller: Caller, job: FinishedJob) -> Report:
    return evaluation_report(job.request, job.result, stored.record(caller, job.kind, job.id))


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
