"""`tailcast forecast`, `backtest` and `compare`: from a file to a table and a report."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from tailcast.interface.calls import Calls
from tailcast_cli import books
from tailcast_cli.analysis_options import (
    Measure,
    Output,
    Rolling,
    Source,
    flattened,
    given,
    items,
    model_spec,
    named_model,
    number,
    option,
)

#: What banks use most, the textbook models, this service's default, and its best.
DEFAULT_MODELS = {
    "historical": {"type": "historical"},
    "riskmetrics": {"mean": "zero", "volatility": "ewma", "distribution": "normal"},
    "garch:normal": {"volatility": "garch", "distribution": "normal"},
    "garch:student": {"volatility": "garch", "distribution": "student"},
    "gjr:skew_student": {"volatility": "gjr", "distribution": "skew_student"},
    "auto": {"type": "auto"},
}

_MODEL_FORMS = "a type (auto), a volatility (garch), VOLATILITY:DISTRIBUTION, or JSON"
Model = Annotated[str | None, option(f"The model: {_MODEL_FORMS}.", show_default="gjr:skew_student")]


def register(app: typer.Typer) -> None:
    for command in (forecast, backtest, compare):
        app.command()(flattened(command))
    books.register(app)


def forecast(
    *,
    source: Source,
    model: Model = None,
    horizons: Annotated[
        list[str] | None, option("Periods ahead.", "--horizons", "--horizon", metavar="A,B", show_default="1")
    ] = None,
    value: Annotated[float | None, option("The portfolio's value, for VaR and ES in money.")] = None,
    contributions: Annotated[
        bool, option("Each position's share, with a multivariate model.", "--contributions")
    ] = False,
    measure: Measure,
    output: Output,
) -> None:
    """Forecast VaR and ES from a file of prices or returns."""
    request = {
        "model": model and model_spec(model),
        "horizons": [number(horizon, "--horizons", int) for horizon in items(horizons)] or None,
        "contributions": contributions,
    }
    _run(Calls.forecast, source, given(request) | measure.request(value), output)


def backtest(
    *, source: Source, model: Model = None, rolling: Rolling, measure: Measure, output: Output
) -> None:
    """Test a model's out-of-sample forecasts on a file of prices or returns."""
    request = given({"model": model and model_spec(model)})
    _run(Calls.backtest, source, request | rolling.request() | measure.request(), output)


def compare(
    *,
    source: Source,
    models: Annotated[
        list[str] | None,
        option(
            f"Once for each model: {_MODEL_FORMS}. NAME= before it gives it a name.",
            "--model",
            show_default=", ".join(DEFAULT_MODELS),
        ),
    ] = None,
    per_column: Annotated[
        bool, option("Rank on each column, not on their portfolio.", "--per-column")
    ] = False,
    rolling: Rolling,
    measure: Measure,
    output: Output,
) -> None:
    """Rank several models on a file of prices or returns."""
    if models and len(models) < 2:
        raise typer.BadParameter("Give it once for each of two or more models.", param_hint="--model")
    defaults = [{"name": name, "model": model} for name, model in DEFAULT_MODELS.items()]
    request = {"models": list(map(named_model, models or [])) or defaults, "per_column": per_column}
    _run(Calls.compare, source, request | rolling.request() | measure.request(), output)


def _run(call: Callable[..., Any], source: Source, request: dict[str, Any], output: Output) -> None:
    from tailcast_cli.analysis_run import run

    run(call, source, request, output)
