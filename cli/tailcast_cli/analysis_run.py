"""Runs one command, here or on a server, and shows what came of it."""

import dataclasses
import io
import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

from tailcast.interface import progress, text
from tailcast.interface.answers import Dataset, History, Job, TailcastError
from tailcast.interface.screens import Terminal, printable
from tailcast_cli.analysis_options import Output, Source

if TYPE_CHECKING:
    from tailcast.client import Client

#: One of the methods of `Calls`, unbound.
Call = Callable[..., Job]

_FILE_OPTION = re.compile(r"(?<= )(values|unit|return_type|columns|date_format|decimal|sheet|duplicates)=")
_INTERRUPTED = 130


class Failure(Exception):
    """One line for the user, and a non-zero exit."""


def run(call: Call, source: Source, request: dict[str, Any], output: Output) -> None:
    with explained():
        _check_report(output.report, source.file)
        content = _content(source.file)
        if output.url:
            dataset, job = _on_server(call, content, source, request, output)
        else:
            from tailcast.local.calls import Local

            local = Local(log=True)
            dataset = _read(local.read, content, source)
            job = call(local, dataset, **request)
        _show(source, dataset, job, output)
        if output.report:
            write_report(job, output.report)


@contextmanager
def explained() -> Iterator[None]:
    """Ends with one line and an exit code, for whatever is not a bug."""
    try:
        yield
    except (Failure, TailcastError) as error:
        message = error.message if isinstance(error, TailcastError) else str(error)
        cure = " Here, use --api-key or TAILCAST_API_KEY." if getattr(error, "status", None) == 401 else ""
        _tell(f"Error: {message}{cure}")
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        _tell("Interrupted.")
        raise typer.Exit(_INTERRUPTED) from None


def connected(url: str | None, api_key: str | None) -> "Client":
    from tailcast.client import Client

    try:
        return Client(url, api_key=api_key, retries=4)
    except ValueError as error:
        raise Failure(str(error)) from None


def _on_server(
    call: Call, content: bytes, source: Source, request: dict[str, Any], output: Output
) -> tuple[Dataset, Job]:
    with connected(output.url, output.api_key) as client:
        dataset = _read(client.upload, content, source)
        job = call(client, dataset, wait=False, **request)
        try:
            with closing(progress.shown(job.kind.capitalize(), log=True)) as shown:
                return dataset, client.wait(job, progress=lambda job: shown.advance(job.progress))
        except KeyboardInterrupt:
            with suppress(TailcastError):
                client.cancel(job)
            raise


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


def _read(read: Callable[..., Dataset], content: bytes, source: Source) -> Dataset:
    try:
        return read(content, **source.options())
    except TailcastError as error:
        if error.status not in (413, 422):
            raise
        if error.code == "invalid_request" and (loc := error.errors and error.errors[0]["loc"]):
            name = loc[loc[0] == "query"]
            raise Failure(re.sub(rf"^(query\.)?{name}", _flag(name), error.errors[0]["message"])) from None
        message = _FILE_OPTION.sub(lambda match: f"{_flag(match[1])} ", error.message)
        raise Failure(f"{source.file}: {message}") from None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _show(source: Source, dataset: Dataset, job: Job, output: Output) -> None:
    # The job does not say how the file was read, so that goes beside the JSON.
    screen = _screen(sys.stderr if output.as_json else sys.stdout)
    text.show_data(screen, str(source.file), dataset)
    if output.as_json:
        text.show_warnings(screen, dataset.warnings)
        typer.echo(json.dumps(dataclasses.asdict(job), indent=2))
    else:
        screen.say()
        text.show_job(screen, job, dataset)


def show_answer(answer: History) -> None:
    text.shown(answer, _screen(sys.stdout))


def write_report(answer: Job | History, path: Path) -> None:
    try:
        answer.report(path)
    except OSError as error:
        raise Failure(f"Cannot write {path}: {error.strerror}.") from None
    _tell(f"Wrote the report to {path}.")


def _tell(line: str) -> None:
    _screen(sys.stderr).console.print(printable(line), soft_wrap=True)


def _screen(stream: TextIO) -> Terminal:
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return Terminal(stream)
