"""`tailcast run`: from a file of prices and one of positions to every group's risk."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from tailcast.interface.calls import Calls
from tailcast_cli.analysis_options import Output, Source, flattened, given, items, model_spec, number, option

_POSITIONS = "Reading the positions"


@dataclass(frozen=True)
class Holdings:
    positions: Annotated[
        Path,
        option(
            "CSV or xlsx: instrument, and quantity, value, sensitivity or cash. Other columns become tags.",
            panel=_POSITIONS,
            metavar="FILE",
            exists=True,
            dir_okay=False,
        ),
    ]
    positions_sheet: Annotated[str | None, option("Its sheet.", panel=_POSITIONS)] = None
    positions_decimal: Annotated[Literal[".", ","] | None, option("Its decimal mark.", panel=_POSITIONS)] = (
        None
    )
    instruments: Annotated[
        str | None,
        option(
            "Futures, rates, currencies and proxies, as JSON or a JSON file.",
            panel=_POSITIONS,
            metavar="JSON",
        ),
    ] = None

    def request(self) -> dict[str, Any]:
        return {
            "positions": self.positions,
            "position_options": given({"sheet": self.positions_sheet, "decimal": self.positions_decimal}),
            "instruments": _json(self.instruments, "--instruments"),
        }


def register(app: typer.Typer) -> None:
    app.command()(flattened(run))


def run(
    *,
    source: Source,
    holdings: Holdings,
    group_by: Annotated[list[str] | None, option("The tags that make groups.", metavar="A,B")] = None,
    model: Annotated[
        str | None, option("A model of the columns: a type, or JSON.", show_default="filtered")
    ] = None,
    levels: Annotated[
        list[str] | None,
        option("Confidence levels.", "--levels", "--level", metavar="A,B", show_default="0.975,0.99"),
    ] = None,
    horizons: Annotated[
        list[str] | None, option("Periods ahead.", "--horizons", "--horizon", metavar="A,B", show_default="1")
    ] = None,
    contributions: Annotated[bool, option("Each position's share.", "--contributions")] = False,
    stress: Annotated[str | None, option("Stress tests, as JSON or a JSON file.", metavar="JSON")] = None,
    stressed: Annotated[bool, option("Add VaR and ES on the worst 250 periods.", "--stressed")] = False,
    currency: Annotated[str | None, option("The base currency's name.")] = None,
    nav: Annotated[float | None, option("Net asset value, for each figure's share of it.")] = None,
    start: Annotated[str | None, option("The first date to use.", metavar="DATE")] = None,
    end: Annotated[str | None, option("The date of the run.", metavar="DATE")] = None,
    paths: Annotated[int | None, option("Simulated scenarios, where needed.", show_default="10000")] = None,
    seed: Annotated[int | None, option("Of all that is simulated.", show_default="0")] = None,
    label: Annotated[str | None, option("Your own tag for the job.")] = None,
    output: Output,
) -> None:
    """Measure the risk of a file of positions, for the whole and every group."""
    from tailcast_cli import analysis_run

    if output.report and output.report.exists() and output.report.samefile(holdings.positions):
        raise typer.BadParameter(
            "It would overwrite the positions. Give another name.", param_hint="--report"
        )
    request = {
        **holdings.request(),
        "group_by": items(group_by) or None,
        "model": model and model_spec(model),
        "levels": [number(level, "--levels") for level in items(levels)] or None,
        "horizons": [number(horizon, "--horizons", int) for horizon in items(horizons)] or None,
        "stress": _json(stress, "--stress"),
        "nav": None if nav is None else number(str(nav), "--nav"),
    }
    request |= {"contributions": contributions, "stressed": stressed, "currency": currency, "label": label}
    request |= {"start": start, "end": end, "paths": paths, "seed": seed}
    analysis_run.run(Calls.run, source, given(request), output)


def _json(text: str | None, flag: str) -> Any:
    if text is None:
        return None
    try:
        content = text if text.lstrip().startswith(("{", "[")) else Path(text).read_bytes()
        return json.loads(content, parse_constant=str, parse_float=lambda digits: number(digits, flag))
    except OSError as error:
        raise typer.BadParameter(f"Cannot read {text}: {error.strerror}.", param_hint=flag) from None
    except (ValueError, RecursionError) as error:
        raise typer.BadParameter(f"The JSON is not valid: {error}.", param_hint=flag) from None
