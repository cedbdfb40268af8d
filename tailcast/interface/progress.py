"""How far a job has come: a bar at a terminal or in a notebook, once the work has proved long."""

import sys
import time
from typing import Any

_QUIET_SECONDS = 0.5
_COMPILING = "Compiling this model, which takes a few seconds. Later runs will not need to."


class Progress:
    """Shows nothing. The others here write to standard error, or under the notebook's cell."""

    #: The least time between two showings.
    pause = 0.1

    def __init__(self, title: str) -> None:
        self.title, self._due, self._told = title, time.monotonic() + max(_QUIET_SECONDS, self.pause), False

    def advance(self, share: float) -> None:
        if share < 1 and time.monotonic() >= self._due:
            self._show(share)
            self._due = time.monotonic() + self.pause

    def compiling(self) -> None:
        if not self._told:
            self._told = True
            self._say(_COMPILING)

    def close(self) -> None: ...

    def _show(self, share: float) -> None: ...

    def _say(self, text: str) -> None: ...


class _Log(Progress):
    pause = 5.0

    def _show(self, share: float) -> None:
        self._say(f"{self.title}: {share:.0%}")

    def _say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class _Bar(_Log):
    pause = 0.1
    _bar: Any = None

    def _show(self, share: float) -> None:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            columns = (progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn())
            console = Console(stderr=True)
            self._bar = progress.Progress(
                self.title, *columns, console=console, transient=True, redirect_stdout=False
            )
            self._task = self._bar.add_task(self.title, total=1.0, completed=share)
            self._bar.start()
        self._bar.update(self._task, completed=share)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


class _NotebookBar(_Log):
    """Plain HTML that is replaced in place, so it needs no widgets."""

    pause = 0.25
    _output: Any = None

    def _show(self, share: float) -> None:
        from IPython.display import display

        bar = {"text/html": f'{self.title} <progress value="{share:.3f}"></progress> {share:.0%}'}
        if self._output is None:
            self._output = display(bar, raw=True, display_id=True)
        else:
            self._output.update(bar, raw=True)

    def close(self) -> None:
        if self._output is not None:
            self._output.update({"text/html": ""}, raw=True)


def shown(title: str, *, log: bool = False) -> Progress:
    """Where nobody watches, it is silent; or with `log`, writes a line now and then."""
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return _NotebookBar(title)
    if sys.stderr is not None and sys.stderr.isatty():
        return _Bar(title)
    return _Log(title) if log else Progress(title)
