"""`tailcast history`: whether each evening's VaR held. A history lives on a server."""

import dataclasses
import json
from pathlib import Path
from typing import Annotated

import typer

from tailcast_cli.analysis_options import option


def register(app: typer.Typer) -> None:
    app.command()(history)


def history(
    label: Annotated[str, typer.Argument(help="The label of the runs.", show_default=False)],
    group: Annotated[
        list[str] | None, option("A group's path: repeat it for each step.", metavar="TAG")
    ] = None,
    start: Annotated[str | None, option("The first date of profit and loss.", metavar="DATE")] = None,
    end: Annotated[str | None, option("The last.", metavar="DATE")] = None,
    url: Annotated[
        str | None, option("The server.", envvar="TAILCAST_URL", show_default="http://127.0.0.1:8000")
    ] = None,
    api_key: Annotated[str | None, option("That server's key.", envvar="TAILCAST_API_KEY")] = None,
    as_json: Annotated[bool, option("Print the history as JSON, and nothing else.", "--json")] = False,
    report: Annotated[Path | None, option("Write an HTML report here.", metavar="FILE")] = None,
) -> None:
    """Show a label's exceptions and Basel zone, from the runs on a server."""
    from tailcast_cli import analysis_run

    with analysis_run.explained(), analysis_run.connected(url, api_key) as client:
        found = client.history(label, group=group or (), start=start, end=end)
        if as_json:
            typer.echo(json.dumps(dataclasses.asdict(found), indent=2))
        else:
            analysis_run.show_answer(found)
        if report:
            analysis_run.write_report(found, report)
