"""Where lines and tables are shown: a terminal, a string or a notebook. Users' text stays text on each."""

import html
import io
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol, TextIO

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

_PIPE_WIDTH = 120
#: The columns that are set to the left.
_WORDS = {"Group", "Side", "Method", "Zone", "Model", "Position", "Test", "Series", "Backtest", "Parameter"}


class Coloured(NamedTuple):
    text: str
    colour: str


Cell = str | Coloured


class Screen(Protocol):
    def say(self, text: str = "", style: str = "", indent: int = 0) -> None: ...

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None: ...


class Terminal:
    def __init__(self, stream: TextIO) -> None:
        # A string is plain whatever FORCE_COLOR says, and is not for a notebook to display.
        self.console = Console(
            file=stream,
            width=None if stream.isatty() else _PIPE_WIDTH,
            force_terminal=None if stream in (sys.stdout, sys.stderr) else False,
            force_jupyter=False,
            markup=False,
            emoji=False,
            highlight=False,
        )

    def say(self, text: str = "", style: str = "", indent: int = 0) -> None:
        line = Text(printable(text), style)
        if self.console.is_terminal:
            self.console.print(Padding(line, (0, 0, 0, indent), expand=False))
        else:
            self.console.print(Text(" " * indent) + line, soft_wrap=True)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
        for name in header:
            # Folded, since a figure that is cut short is a wrong figure.
            table.add_column(name, justify="left" if name in _WORDS else "right", overflow="fold")
        for row in rows:
            table.add_row(*(Text(printable(text), colour) for text, colour in map(_coloured, row)))
        self.console.print(table)


class Plain(Terminal):
    def __init__(self) -> None:
        self._written = io.StringIO()
        super().__init__(self._written)

    def __str__(self) -> str:
        return "\n".join(line.rstrip() for line in self._written.getvalue().splitlines()).strip("\n")


class Html:
    def __init__(self) -> None:
        self._parts: list[str] = []

    def say(self, text: str = "", style: str = "", indent: int = 0) -> None:
        if text:
            self._parts.append(
                f"<p><b>{_escaped(text)}</b></p>" if "bold" in style else f"<p>{_escaped(text)}</p>"
            )

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
        head = "".join(f"<th>{_escaped(name)}</th>" for name in header)
        cells = ("".join(f"<td>{_escaped(_coloured(cell).text)}</td>" for cell in row) for row in rows)
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        self._parts.append(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>")

    def __str__(self) -> str:
        # Without these classes, a notebook would typeset what lies between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(self._parts)}</div>'


def printable(text: str) -> str:
    """With escape codes, line breaks and marks that reorder text spelled out."""
    return "".join(
        character
        if character.isprintable() or unicodedata.category(character) == "Zs"
        else ascii(character)[1:-1]
        for character in text
    )


def _coloured(cell: Cell) -> Coloured:
    return cell if isinstance(cell, Coloured) else Coloured(cell, "")


def _escaped(text: str) -> str:
    return html.escape(printable(text))
