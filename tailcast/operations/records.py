"""What backtests and evaluations share: each stores a record of forecasts, and shows it date by date."""

from tailcast.backtesting.record import Record
from tailcast.backtesting.series import series
from tailcast.operations.base import Columns, Extract, dated
from tailcast.operations.workspace import Workspace
from tailcast.specs.backtests import BacktestSeries


def stored_record(workspace: Workspace, kind: str, job_id: str) -> Record:
    return Record.from_bytes(workspace.succeeded(kind, job_id, "state").state)


def record_series(kind: str) -> Extract:
    def load(workspace: Workspace, job_id: str) -> BacktestSeries:
        return series(stored_record(workspace, kind, job_id))

    return Extract("values for each date", BacktestSeries, load, _columns)


def _columns(series: BacktestSeries) -> Columns:
    named = [(name, getattr(series, name)) for name in ("realized", "mean", "volatility", "pit", "selected")]
    for risk in series.risk:
        values = {"var": risk.var, "es": risk.es, "hit": list(map(int, risk.hit))}
        named += [(f"{name}_{risk.side}_{risk.level}", column) for name, column in values.items()]
    present: Columns = [(name, values) for name, values in named if values is not None]
    return dated(series.dates, present + _refit_columns(series))


def _refit_columns(series: BacktestSeries) -> Columns:
    """Whether each forecast follows a refit, and the parameters in force."""
    if not series.refits:
        return []
    rows = len(series.realized)
    marks: list[str | None] = [None] * rows
    in_force: list[dict[str, float | None]] = [{}] * rows
    for refit, stop in zip(
        series.refits, [*(later.position for later in series.refits[1:]), rows], strict=True
    ):
        marks[refit.position] = "ok" if refit.error is None else "failed"
        in_force[refit.position : stop] = [refit.parameters] * (stop - refit.position)
    names = dict.fromkeys(name for refit in series.refits for name in refit.parameters)
    return [("refit", marks), *((name, [parameters.get(name) for parameters in in_force]) for name in names)]
