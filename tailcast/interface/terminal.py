"""Writing to a terminal, where users' text must stay text."""

import io
import sys
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

#: Between lines of progress in a log.
_LOG_SECONDS = 5.0
_PIPE_WIDTH = 120


class Failure(Exception):
    """One line for the user, and a non-zero exit."""

    @property
    def message(self) -> str:
        return str(self)


def console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    width = None if stream.isatty() else _PIPE_WIDTH
    return Console(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def printable(text: str) -> str:
    """With escape codes, line breaks and marks that reorder text spelled out."""
    return "".join(
        character
        if character.isprintable() or unicodedata.category(character) == "Zs"
        else ascii(character)[1:-1]
        for character in text
    )


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal; elsewhere a line now and then. Both go to standard error."""
    screen = console(stderr=True)
    if screen.is_terminal:
        columns = (TextColumn(title), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
        with Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=1.0)
            yield lambda share: bar.update(task, completed=share)
        return
    due = time.monotonic() + _LOG_SECONDS

    def log(share: float) -> None:
        nonlocal due
        if share < 1 and time.monotonic() >= due:
            screen.print(f"{title}: {share:.0%}")
            due = time.monotonic() + _LOG_SECONDS

    yield log
