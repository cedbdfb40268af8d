"""The sheets of an XML workbook (SpreadsheetML 2003), which fund houses often name .xls."""

import re
from typing import Any
from xml.parsers import expat

from tailcast.files.context import Context, refusal
from tailcast.files.formats.binary_reader import Cells

# Vendors write these by hand, with S&P as it is.
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)")
_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?")


class _Sheets:
    """Takes the parser's events. Rows and cells follow one another, unless one gives its own `Index`."""

    def __init__(self, context: Context) -> None:
        self.sheets: list[tuple[str, list[list[float | str]]]] = []
        self._context, self._cells, self._column, self._merged = context, 0, 0, 0
        self._text: list[str] | None = None
        self._is_number = self._in_comment = False

    def start(self, tag: str, prefixed: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        given = {name.rpartition(":")[2]: value for name, value in prefixed.items()}
        if tag == "Worksheet":
            self.sheets.append((given.get("Name", f"Sheet{len(self.sheets) + 1}"), []))
        elif tag == "Row":
            rows = self.sheets[-1][1]
            added = max(int(given.get("Index", 0)) - len(rows), 1)
            self._count(added)
            rows += ([] for _ in range(added))
            self._column = self._merged = 0
        elif tag == "Cell":
            self._column = max(int(given.get("Index", 0)), self._column + self._merged + 1)
            self._merged = max(int(given.get("MergeAcross", 0)), 0)
        elif tag == "Comment":
            self._in_comment = True
        elif tag == "Data" and not self._in_comment:
            self._text, self._is_number = [], given.get("Type") == "Number"

    def characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "Comment":
            self._in_comment = False
        elif tag == "Data" and self._text is not None:
            text, row = "".join(self._text).strip(), self.sheets[-1][1][-1]
            self._count(max(self._column - len(row), 1))
            row += [""] * (self._column - 1 - len(row))
            row.append(float(text) if self._is_number and _NUMBER.fullmatch(text) else text)
            self._text = None

    def _count(self, cells: int) -> None:
        self._cells += cells
        self._context.check_cells(self._cells)


def is_xml_workbook(text: str) -> bool:
    return text[:100].lstrip().startswith("<") and "schemas-microsoft-com:office:spreadsheet" in text[:4000]


def xml_sheets(text: str, context: Context) -> list[Cells]:
    found, parser = _Sheets(context), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = found.start, found.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = found.characters, refuse_entities
    try:
        parser.Parse(_BARE_AMPERSAND.sub("&amp;", text.lstrip()), True)
    except (expat.ExpatError, ValueError, IndexError) as error:
        raise refusal("corrupt_file", "The XML workbook is damaged. Open it and save it again.") from error
    return [(name, True, len(rows) * max(map(len, rows), default=0), rows) for name, rows in found.sheets]


def refuse_entities(*_: Any) -> None:
    raise ValueError("a sheet has no document type")
