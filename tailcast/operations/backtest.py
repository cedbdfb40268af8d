"""A backtest: one model's rolling forecasts, made in parts and then joined and tested."""

from tailcast.backtesting import rolling
from tailcast.backtesting.evaluation import evaluate
from tailcast.backtesting.record import Record
from tailcast.numerics import memory
from tailcast.operations.base import Operation, Task, succeeded
from tailcast.operations.drafts import Draft, Outcome, Step
from tailcast.operations.examples import EQUITY, GARCH_T
from tailcast.operations.limits import check_simulation, check_size
from tailcast.operations.records import record_series, stored_record
from tailcast.operations.workspace import Workspace
from tailcast.reports.blocks import Report
from tailcast.series.sample import Sample
from tailcast.specs.backtests import BacktestOptions, BacktestRequest, BacktestResult
from tailcast.specs.limits import Limits

# What is kept for each forecast at one level and side.
_VALUES_PER_FORECAST = 10


class Backtest(Operation[BacktestRequest, BacktestResult]):
    kind, prefix = "backtest", "bt"
    request, result = BacktestRequest, BacktestResult
    purpose = "Test one model's rolling out-of-sample forecasts"
    description = "How a model would have done."
    extracts = {"series": record_series(kind)}
    examples = {
        "default": ("The default model, refitted every 20 days on the last 1,000", {"data": EQUITY}),
        "daily": (
            "GARCH refitted daily, for both sides at 99%",
            {
                "data": EQUITY,
                "model": GARCH_T,
                "refit_every": 1,
                "levels": [0.99],
                "sides": ["long", "short"],
            },
        ),
    }

    def plan(self, request: BacktestRequest, workspace: Workspace, limits: Limits) -> Draft:
        check_simulation(limits, request.paths, request.horizon, ("horizon",))
        request, sample = workspace.sampled(request, limits)
        check_size(limits, values=record_values(request, sample))
        draft = self.in_parts(request, sample)
        check_size(limits, seconds=draft.work)
        return draft

    def in_parts(self, request: BacktestRequest, sample: Sample) -> Draft:
        parts = rolling.plan(request, sample)
        return self.draft(request, steps=[Step.of(part.seconds, part.start, part.stop) for part in parts])

    def run(self, request: BacktestRequest, workspace: Workspace, task: Task) -> Outcome | bytes:
        step = task.step
        if step.part_start is None or step.part_stop is None:
            record = Record.join([*map(Record.from_bytes, task.parts)])
        else:
            part = rolling.Part(step.part_start, step.part_stop, step.work)
            record = rolling.run_part(request, workspace.sample(request), part, task.tick)
            if not task.final:
                return record.to_bytes()
        result = evaluate(record, request)
        memory.release()
        return succeeded(result, record.to_bytes(), failed_fits=result.failed_refits)

    def report(
        self, request: BacktestRequest, result: BacktestResult, workspace: Workspace, job_id: str
    ) -> Report:
        from tailcast.reports.backtest import backtest_report

        record = stored_record(workspace, self.kind, job_id)
        return backtest_report(request, result, record, workspace.sample(request))


def forecast_count(options: BacktestOptions, sample: Sample) -> int:
    return max(len(sample) - options.window, 0) // (1 if options.overlap else options.horizon)


def record_values(options: BacktestOptions, sample: Sample) -> int:
    return forecast_count(options, sample) * len(options.levels) * len(options.sides) * _VALUES_PER_FORECAST


BACKTEST = Backtest()
