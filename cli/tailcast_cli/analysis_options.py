"""The options that `forecast`, `backtest` and `compare` share, and the request that they describe."""

import inspect
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

_FILE, _REQUEST, _OUTPUT = "Reading the file", "What to measure", "Where to run, and what to write"


def option(help: str, *names: str, panel: str = _REQUEST, **more: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **{"show_default": False, **more})


@dataclass(frozen=True)
class Source:
    """The file, and the upload route's parameters."""

    file: Annotated[
        Path,
        typer.Argument(
            help="Prices or returns: CSV, a workbook, Parquet, JSON, zip or gzip. - is standard input."
        ),
    ]
    values: Annotated[
        Literal["prices", "returns"] | None, option("Needed unless the header says so.", panel=_FILE)
    ] = None
    unit: Annotated[Literal["decimal", "percent"] | None, option("Of the returns.", panel=_FILE)] = None
    return_type: Annotated[
        Literal["additive", "simple", "log"] | None, option("How returns combine.", panel=_FILE)
    ] = None
    columns: Annotated[list[str] | None, option("The series to read.", panel=_FILE, metavar="A,B")] = None
    date_format: Annotated[
        str | None, option("dmy, mdy, ymd, excel, unix, none, or a pattern like %d/%m/%Y.", panel=_FILE)
    ] = None
    decimal: Annotated[Literal[".", ","] | None, option("The decimal mark.", panel=_FILE)] = None
    sheet: Annotated[str | None, option("A sheet, or a file in a zip.", panel=_FILE)] = None
    duplicates: Annotated[
        Literal["error", "first", "last"] | None, option("For a date with two values.", panel=_FILE)
    ] = None

    def options(self) -> dict[str, Any]:
        return given({name: value for name, value in vars(self).items() if name != "file"})


@dataclass(frozen=True)
class Measure:
    levels: Annotated[
        list[str] | None,
        option("Confidence levels.", "--levels", "--level", metavar="A,B", show_default="0.975,0.99"),
    ] = None
    sides: Annotated[
        list[str] | None,
        option("long, short or both.", "--sides", "--side", metavar="A,B", show_default="long"),
    ] = None
    weights: Annotated[
        list[str] | None, option("The portfolio.", metavar="NAME=0.7,NAME=0.3", show_default="equal")
    ] = None
    start: Annotated[str | None, option("The first date to use.", metavar="DATE")] = None
    end: Annotated[str | None, option("The last date to use.", metavar="DATE")] = None
    paths: Annotated[int | None, option("Simulated paths, where needed.", show_default="100000")] = None
    seed: Annotated[int | None, option("Of all that is simulated.", show_default="0")] = None
    label: Annotated[str | None, option("Your own tag for the job.")] = None

    def request(self, value: float | None = None) -> dict[str, Any]:
        sides = items(self.sides)
        weights = None if self.weights is None else _weights(self.weights)
        value = None if value is None else number(str(value), "--value")
        return given(
            vars(self)
            | {
                "levels": [number(level, "--levels") for level in items(self.levels)] or None,
                "sides": ["long", "short"] if sides == ["both"] else sides or None,
                "weights": None,
                "portfolio": given({"weights": weights, "value": value}) or None,
            }
        )


@dataclass(frozen=True)
class Rolling:
    horizon: Annotated[int | None, option("Periods in each forecast.", show_default="1")] = None
    window: Annotated[int | None, option("Returns in each estimate.", show_default="1000")] = None
    window_type: Annotated[
        Literal["rolling", "expanding"] | None, option("How the window moves.", show_default="rolling")
    ] = None
    refit_every: Annotated[int | None, option("Periods between estimates.", show_default="20")] = None
    significance: Annotated[float | None, option("Of the tests.", show_default="0.05")] = None

    def request(self) -> dict[str, Any]:
        if self.significance is not None:
            number(str(self.significance), "--significance")
        return given(vars(self))


@dataclass(frozen=True)
class Output:
    url: Annotated[
        str | None,
        option("A running server. Without one, the work is done here.", panel=_OUTPUT, envvar="TAILCAST_URL"),
    ] = None
    api_key: Annotated[str | None, option("That server's key.", panel=_OUTPUT, envvar="TAILCAST_API_KEY")] = (
        None
    )
    as_json: Annotated[bool, option("Print the job as JSON, and nothing else.", "--json", panel=_OUTPUT)] = (
        False
    )
    report: Annotated[Path | None, option("Write an HTML report here.", panel=_OUTPUT, metavar="FILE")] = None


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer the fields of each parameter that is a dataclass, and hands the command the dataclass."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
        flat += inspect.signature(groups[name]).parameters.values() if name in groups else [parameter]

    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in group.__annotations__})
        command(**values)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    run.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in flat])  # type: ignore[attr-defined]
    return run


def given(fields: dict[str, Any]) -> dict[str, Any]:
    """What is left out takes its default."""
    return {name: value for name, value in fields.items() if value is not None}


def items(texts: list[str] | None) -> list[str]:
    """An option may be repeated, or hold a list with commas."""
    return [item.strip() for text in texts or [] for item in text.split(",")]


def number(text: str, flag: str, kind: Callable[[str], float] = float) -> float:
    try:
        if math.isfinite(value := kind(text)):
            return value
    except (ValueError, OverflowError):
        pass
    raise typer.BadParameter(f"{text!r} is not a {'whole ' if kind is int else ''}number.", param_hint=flag)


def model_spec(text: str) -> Any:
    """A type, a volatility, VOLATILITY:DISTRIBUTION, or JSON."""
    if text.lstrip().startswith("{"):
        try:
            return json.loads(text, parse_constant=str, parse_float=lambda digits: number(digits, "--model"))
        except (ValueError, RecursionError) as error:
            raise typer.BadParameter(f"The JSON is not valid: {error}.", param_hint="--model") from None
    if ":" in text:
        return dict(zip(("volatility", "distribution"), text.split(":", 1), strict=True))
    from tailcast.specs.models import SPECS, TWO_SPEED
    from tailcast.volatility import VOLATILITIES

    types = [spec.model_fields["type"].examples[0] for spec in SPECS]  # type: ignore[index]
    volatilities = [*VOLATILITIES, TWO_SPEED]
    if text in types or text in volatilities:
        return {"type" if text in types else "volatility": text}
    raise typer.BadParameter(
        f"{text!r} is no type ({', '.join(types)}) or volatility ({', '.join(volatilities)}). Give one of "
        "those, VOLATILITY:DISTRIBUTION, or JSON.",
        param_hint="--model",
    )


def named_model(text: str) -> dict[str, Any]:
    name, equals, spec = text.partition("=")
    if not equals or text.lstrip().startswith("{"):
        name, spec = " ".join(text.split())[:200], text
    return {"name": name, "model": model_spec(spec)}


def _weights(texts: list[str]) -> dict[str, float]:
    """Names may hold commas and equals signs, as `Gold, spot` and `EURUSD=X` do."""
    weights: dict[str, float] = {}
    pending: list[str] = []
    for piece in ",".join(texts).split(","):
        pending.append(piece)
        if "=" in piece:
            name, _, weight = ",".join(pending).rpartition("=")
            if name.strip() in weights:
                raise typer.BadParameter(f"{name!r} has two weights.", param_hint="--weights")
            weights[name.strip()], pending = number(weight, "--weights"), []
    if pending:
        raise typer.BadParameter("Write them as NAME=0.7,NAME=0.3.", param_hint="--weights")
    return weights
