"""The `tailcast` command. Each subcommand imports what it needs, so that `--help` is quick."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from tailcast import __version__
from tailcast_cli import analysis, history

if TYPE_CHECKING:
    from tailcast_store.settings import Settings

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

Concurrency = Annotated[
    int | None,
    typer.Option(
        min=1,
        help="Processes for studies; as many again, and at least two, serve fits and forecasts.",
        show_default="the number of cores",
    ),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(__version__)
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Forecast, backtest and compare Value-at-Risk and Expected Shortfall."""


@app.command()
def serve(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond loopback, set API keys.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")] = 8000,
    concurrency: Concurrency = None,
) -> None:
    """Serve the API. Without TAILCAST_BROKER_URL, it runs the jobs too."""
    with _configured(concurrency=concurrency) as settings:
        from tailcast_service import server

        server.serve(settings, host, port)


@app.command()
def worker(
    concurrency: Concurrency = None,
    lane: Annotated[
        Literal["quick", "study"] | None,
        typer.Option(help="Serve this lane alone, so that it can be scaled apart.", show_default="both"),
    ] = None,
    events: Annotated[
        bool,
        typer.Option("--events", help="Send Celery's task events from the start. Flower turns them on too."),
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Start nothing: exit with 0 if this host's worker is healthy.")
    ] = False,
) -> None:
    """Run jobs for an API that shares TAILCAST_DATABASE_URL and TAILCAST_BROKER_URL."""
    with _configured(concurrency=concurrency) as settings:
        from tailcast_store.tables import LANES
        from tailcast_worker import celery_worker

        lanes = [lane] if lane else LANES
        if check:
            celery_worker.check(settings, lanes)
            typer.echo("The worker is healthy.")
        else:
            celery_worker.work(settings, lanes, events=events)


@app.command()
def migrate() -> None:
    """Create or upgrade the database's tables."""
    with _configured() as settings:
        from tailcast_store import schema
        from tailcast_store.database import Database

        with closing(Database(settings)) as database:
            typer.echo(
                "Migrated the database." if schema.migrate(database) else "The database is up to date."
            )


analysis.register(app)
history.register(app)


@contextmanager
def _configured(**options: Any) -> Iterator["Settings"]:
    """The settings, with one line and a non-zero exit for whatever the operator must mend."""
    # Before NumPy loads. The processes fill the cores, and BLAS's sums depend on its number of threads.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    from tailcast_store.database import Unavailable
    from tailcast_store.settings import SetupError, load_settings
    from tailcast_worker import logs

    try:
        settings = load_settings(**{name: value for name, value in options.items() if value is not None})
        logs.configure(settings)
        yield settings
    except (SetupError, Unavailable) as error:
        cause = "Cannot use the database (TAILCAST_DATABASE_URL): " if isinstance(error, Unavailable) else ""
        typer.echo(f"Error: {cause}{error}", err=True)
        raise typer.Exit(1) from None


def main() -> None:
    app(prog_name="tailcast")
