"""From a comparison's request to its backtests, and from those to its result."""

from collections.abc import Callable, Sequence

from tailcast.comparison.entry import PORTFOLIO, Entry
from tailcast.specs.backtests import BacktestOptions, BacktestRequest
from tailcast.specs.comparisons import ComparisonRequest, ComparisonResult

__all__ = ["PORTFOLIO", "Entry", "backtest_requests", "check_comparable", "compare"]


def backtest_requests(
    request: ComparisonRequest, columns: Sequence[str]
) -> list[tuple[str, str, BacktestRequest]]:
    """(series, model's name, request) of each backtest to run. `columns` are those that `data` selects."""
    if request.data is None or request.models is None:
        return []
    options = {name: getattr(request, name) for name in BacktestOptions.model_fields}
    data = {PORTFOLIO: request.data}
    if request.per_column:
        data = {column: request.data.model_copy(update={"columns": [column]}) for column in columns}
    return [
        (series, named.name, BacktestRequest(data=selected, model=named.model, label=named.name, **options))
        for series, selected in data.items()
        for named in request.models
    ]


def check_comparable(entries: Sequence[Entry]) -> None:
    """Raises InputError unless each series' backtests share returns, a horizon, dates and a level."""
    raise NotImplementedError


def compare(
    entries: Sequence[Entry], request: ComparisonRequest, tick: Callable[[float], None] | None = None
) -> ComparisonResult:
    """`tick(fraction)` is called often, and may raise to cancel."""
    raise NotImplementedError
