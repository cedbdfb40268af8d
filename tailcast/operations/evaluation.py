"""An evaluation: a backtest's tests on forecasts that were made elsewhere."""

from tailcast.backtesting.evaluation import evaluate, record_from_request
from tailcast.backtesting.own_forecasts import without_missing
from tailcast.operations.base import Operation, Task, succeeded
from tailcast.operations.drafts import Draft, Outcome, Step
from tailcast.operations.examples import PROFITS
from tailcast.operations.records import record_series, stored_record
from tailcast.operations.workspace import Workspace
from tailcast.reports.blocks import Report
from tailcast.specs.backtests import BacktestResult, EvaluationRequest, StoredEvaluationRequest
from tailcast.specs.limits import Limits


class Evaluation(Operation[EvaluationRequest, BacktestResult]):
    kind, prefix = "evaluation", "ev"
    request, result = EvaluationRequest, BacktestResult
    stored_request = StoredEvaluationRequest
    purpose = "Test forecasts that you made elsewhere"
    description = "The same tests on your own forecasts."
    extracts = {"series": record_series(kind)}
    examples = {
        "var_and_es": (
            "Your own VaR and ES at 95%",
            {"realized": PROFITS, "forecasts": [{"level": 0.95, "var": [16] * 40, "es": [21] * 40}]},
        ),
        "var_only": (
            "Your own VaR at 90%",
            {"realized": PROFITS, "forecasts": [{"level": 0.9, "var": [11.5] * 40}]},
        ),
    }

    def plan(self, request: EvaluationRequest, workspace: Workspace, limits: Limits) -> Draft:
        return self.draft(without_missing(request, record_from_request(request)), steps=[Step(1.0)])

    def run(self, request: EvaluationRequest, workspace: Workspace, task: Task) -> Outcome:
        record = record_from_request(request)
        return succeeded(evaluate(record, request), record.to_bytes())

    def report(
        self, request: EvaluationRequest, result: BacktestResult, workspace: Workspace, job_id: str
    ) -> Report:
        from tailcast.reports.backtest import evaluation_report

        return evaluation_report(request, result, stored_record(workspace, self.kind, job_id))


EVALUATION = Evaluation()
