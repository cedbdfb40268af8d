"""Runs one command: uploads the file, follows the job, and shows what came of it."""

import dataclasses
import json
import re
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Literal

import typer

from tailcast.client import Client, Dataset, Job, TailcastError
from tailcast.interface import text as analysis_tables
from tailcast.interface.terminal import Failure, console, printable, progress_bar
from tailcast_cli import analysis_server
from tailcast_cli.analysis_options import Output, Source

Kind = Literal["forecast", "backtest", "comparison"]

_FILE_OPTION = re.compile(r"(?<= )(values|unit|return_type|columns|date_format|decimal|sheet|duplicates)=")
_INTERRUPTED = 130


def run(kind: Kind, source: Source, request: dict[str, Any], output: Output) -> None:
    try:
        _check_report(output.report, source.file)
        content = _content(source.file)
        with ExitStack() as stack:
            if output.url:
                client = stack.enter_context(_connect(output.url, output.api_key))
            else:
                _check_file(content, source)
                if analysis_server.must_compile():
                    _check_request(kind, request)
                client = stack.enter_context(_connect(*stack.enter_context(analysis_server.private_server())))
            dataset = _upload(client, content, source)
            job = _follow(client, kind, dataset, request, cancel=bool(output.url))
            _show(source, dataset, job, output)
            if output.report:
                _write_report(client.report(job), output.report)
    except (Failure, TailcastError) as error:
        cure = " Here, use --api-key or TAILCAST_API_KEY." if getattr(error, "status", None) == 401 else ""
        console(stderr=True).print(f"Error: {printable(error.message)}{cure}", soft_wrap=True)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        console(stderr=True).print("Interrupted.")
        raise typer.Exit(_INTERRUPTED) from None


def _connect(url: str, api_key: str | None) -> Client:
    try:
        return Client(url, api_key=api_key, retries=4)
    except ValueError as error:
        raise Failure(str(error)) from None


def _content(file: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        raise Failure(f"Cannot read {file}: {error.strerror}.") from None


def _check_report(report: Path | None, file: Path) -> None:
    """Now, rather than after the work."""
    if report is None:
        return
    if report.is_dir() or not report.parent.is_dir():
        raise Failure(f"Cannot write {report}. Give --report a file's name in a folder that exists.")
    if report.exists() and file.exists() and report.samefile(file):
        raise Failure(f"The report would overwrite {file}. Give --report another name.")


def _check_file(content: bytes, source: Source) -> None:
    """Reads the file here, so that a bad one need not wait for a server to start."""
    from pydantic import ValidationError

    from tailcast.errors import InputError
    from tailcast.files import read_table
    from tailcast.specs.files import FileOptions
    from tailcast_store.settings import SetupError, load_settings

    try:
        limits = load_settings(database_url=None, broker_url=None, api_keys=None)
        read_table(
            content,
            FileOptions(**source.options()),
            max_unpacked_bytes=limits.max_unpacked_bytes,
            max_rows=limits.max_observations,
            max_columns=limits.max_columns,
        )
    except SetupError as error:
        raise Failure(str(error)) from None
    except ValidationError as error:
        fault = error.errors()[0]
        raise Failure(
            f"{_flag(str(fault['loc'][0]))}: {fault['msg'].removeprefix('Value error, ')}."
        ) from None
    except InputError as error:
        raise _bad_file(source, error.message) from None


def _check_request(kind: Kind, request: dict[str, Any]) -> None:
    """Likewise a bad option. It takes a second, which is only worth it before the first start."""
    from tailcast.operations.registry import operation
    from tailcast.operations.validation import validate
    from tailcast_store.problems import Refusal

    fields = {name: value for name, value in request.items() if name not in ("start", "end")}
    try:
        validate(operation(kind).request, {"data": {"dataset_id": "sample"}, **fields})
    except Refusal as refusal:
        raise Failure(refusal.problem["detail"]) from None


def _upload(client: Client, content: bytes, source: Source) -> Dataset:
    try:
        return client.upload(content, **source.options())
    except TailcastError as error:
        if error.status in (413, 422):
            raise _bad_file(source, error.message) from None
        raise


def _bad_file(source: Source, message: str) -> Failure:
    return Failure(f"{source.file}: {_FILE_OPTION.sub(lambda match: f'{_flag(match[1])} ', message)}")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _follow(client: Client, kind: Kind, dataset: Dataset, request: dict[str, Any], *, cancel: bool) -> Job:
    submit: dict[Kind, Callable[..., Job]] = {
        "forecast": client.forecast,
        "backtest": client.backtest,
        "comparison": client.compare,
    }
    job = submit[kind](dataset, wait=False, **request)
    try:
        with progress_bar(kind.capitalize()) as advance:
            return client.wait(job, progress=lambda job: advance(job.progress))
    except KeyboardInterrupt:
        if cancel:
            with suppress(TailcastError):
                client.cancel(job)
        raise


def _show(source: Source, dataset: Dataset, job: Job, output: Output) -> None:
    if not output.as_json:
        analysis_tables.show(console(), str(source.file), dataset, job)
        return
    # The job does not say how the file was read.
    analysis_tables.show_data(console(stderr=True), str(source.file), dataset)
    analysis_tables.show_warnings(console(stderr=True), dataset.warnings)
    typer.echo(json.dumps(dataclasses.asdict(job), indent=2))


def _write_report(page: str, path: Path) -> None:
    try:
        path.write_text(page, encoding="utf-8")
    except OSError as error:
        raise Failure(f"Cannot write {path}: {error.strerror}.") from None
    console(stderr=True).print(printable(f"Wrote the report to {path}."), soft_wrap=True)
