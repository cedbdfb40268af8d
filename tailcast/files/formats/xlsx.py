"""The cells of an xlsx sheet. Its extent is measured first, since the reader fills the whole rectangle."""

import io
import re
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tailcast.files.cells.grid import Grid
from tailcast.files.context import Context, refusal
from tailcast.files.formats.archives import Parts, repacked
from tailcast.files.formats.sheets import TOP_ROWS, choose_sheet, sheet_grid
from tailcast.files.formats.xml_workbook import refuse_entities

_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})([0-9]{1,7})"')
_PREFIXED_CELL = re.compile(rb":c[\s>/]")
_REFERENCE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,9})")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s>]")
_DECLARED_COUNT = re.compile(rb"""\suniqueCount\s*=\s*["'][^"']*["']""")


def read_xlsx(parts: Parts, context: Context) -> Grid:
    # The reader would reserve memory by this count.
    uncounted = {
        name: _DECLARED_COUNT.sub(b"", part) if b"uniqueCount" in part else part
        for name, part in parts.items()
    }
    try:
        _check_size(parts, context)
        with CalamineWorkbook.from_filelike(io.BytesIO(repacked(uncounted))) as book:
            sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            visible = {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}
            name = choose_sheet(
                visible, lambda name: book.get_sheet_by_name(name).to_python(nrows=TOP_ROWS), context
            )
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (CalamineError, expat.ExpatError, ValueError, OverflowError) as error:
        raise refusal("corrupt_file", "The workbook is damaged. Open it and save it again.") from error
    return sheet_grid(cells, context)


def _check_size(parts: Parts, context: Context) -> None:
    sheets = [part for part in parts.values() if b"sheetData" in part]
    for sheet in sheets:
        if not _is_plainly_small(sheet, context.max_cells):
            context.check_cells(_extent(sheet))
    # A shared string is stored once, but copied into each cell that uses it.
    strings = [part for name, part in parts.items() if name.lower().endswith("sharedstrings.xml")]
    longest = max((len(item) for part in strings for item in _SHARED_STRING.split(part)[1:]), default=0)
    uses = sum(part.count(b'"s"') + part.count(b"'s'") for part in sheets if longest > 100)
    context.check_bytes(longest * uses // 4)


def _is_plainly_small(sheet: bytes, max_cells: int) -> bool:
    """Whether every cell is written the usual way, with a reference no longer than the sheet declares."""
    declared = _DIMENSION.search(sheet, 0, 4096)
    if not declared or _PREFIXED_CELL.search(sheet):
        return False
    letters, digits = declared[1].decode(), len(declared[2])
    columns = f"[A-{letters[0]}][A-Z]{{{len(letters) - 1}}}"
    if len(letters) > 1:
        columns += f"|[A-Z]{{1,{len(letters) - 1}}}"
    unusual = rf"""<c(?! r="(?:{columns})[0-9]{{1,{digits}}}"(?: [st]="\w+")* ?/?>)[\s>/]"""
    width = _column_number(letters[0].ljust(len(letters), "Z"))
    return width * 10**digits <= max_cells and not re.search(unusual.encode(), sheet)


def _extent(sheet: bytes) -> int:
    """The cells in the rectangle from A1 that holds every filled cell. Cells need not say where they are."""
    row = column = height = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, height, width
        tag = tag.rpartition(":")[2]
        if tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif tag == "c" and "r" not in attributes:
            column += 1
        elif tag == "c":
            reference = _REFERENCE.fullmatch(attributes["r"])
            if not reference:
                raise ValueError("a cell's reference is not valid")
            column, row = _column_number(reference[1].upper()), max(row, int(reference[2]))
        elif tag in ("v", "is"):
            height, width = max(height, row), max(width, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = refuse_entities
    parser.Parse(sheet, True)
    return height * width


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))
