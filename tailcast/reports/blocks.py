"""What a page is made of. Every string here is plain text, which the template escapes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from markupsafe import Markup

T = TypeVar("T")

Tone = Literal["good", "caution", "bad", "best", "muted", ""]
Mark = Literal["line", "dashes", "dot", "area"]
Fact = tuple[str, str]


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Tone = ""
    #: Smaller, under the text.
    note: str = ""


@dataclass(frozen=True)
class Bar:
    """A cell's bar between two shares of its width, perhaps with a rule at a third."""

    start: float
    stop: float
    tone: Tone = ""
    rule: float | None = None


@dataclass(frozen=True)
class Shade:
    """A cell coloured by a correlation."""

    text: str
    value: float


Row = Sequence[str | Cell | Bar | Shade]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Row]
    #: One letter for each column: l for text, r for figures, c for centred.
    align: str
    title: str = ""
    notes: Sequence[str] = ()
    dense: bool = False


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    text: str
    colour: str
    mark: Mark = "line"


@dataclass(frozen=True)
class Chart:
    title: str
    svg: Markup
    keys: Sequence[Key] = ()
    caption: str = ""


@dataclass(frozen=True)
class HeatMap:
    """A square picture with one pixel for each pair of names, which the template writes along two edges."""

    title: str
    names: Sequence[str]
    #: In base 64.
    png: str
    keys: Sequence[Key]


@dataclass(frozen=True)
class Grid:
    charts: Sequence[Chart]
    columns: Literal[2, 3]


@dataclass(frozen=True)
class Facts:
    facts: Sequence[Fact]


Block = str | Table | Chart | HeatMap | Grid | Facts


@dataclass(frozen=True)
class Section:
    """Left out if it has no blocks."""

    title: str
    blocks: Sequence[Block]
    lead: str = ""


@dataclass(frozen=True)
class Tile:
    name: str
    figure: str
    note: str = ""
    tone: Tone = ""


@dataclass(frozen=True)
class Report:
    subject: str
    verdict: str
    tone: Tone
    details: Sequence[str]
    tiles: Sequence[Tile]
    sections: Sequence[Section]


def batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))
