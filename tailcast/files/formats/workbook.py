"""The cells of an xlsx sheet. Its extent is measured first, since the reader fills the whole rectangle."""

import io
import re
import zipfile
from datetime import date, datetime
from typing import Any
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tailcast.files.cells.grid import Grid
from tailcast.files.cells.shapes import Kind, kind_of, shape_of
from tailcast.files.context import Context, refusal, shown
from tailcast.files.formats.archives import Parts, choose
from tailcast.files.formats.decoding import clean
from tailcast.files.formats.delimited import split_again

_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})([0-9]{1,7})"')
_PREFIXED_CELL = re.compile(rb":c[\s>/]")
_REFERENCE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,9})")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s>]")
_DECLARED_COUNT = re.compile(rb"""\suniqueCount\s*=\s*["'][^"']*["']""")


def read_workbook(parts: Parts, context: Context) -> Grid:
    try:
        _check_size(parts, context)
        with CalamineWorkbook.from_filelike(_repacked(parts)) as book:
            name, cells = _choose_sheet(book, context)
    except (CalamineError, expat.ExpatError, ValueError, OverflowError) as error:
        raise refusal("corrupt_file", "The workbook is damaged. Open it and save it again.") from error
    context.note(f"Read the sheet {shown(name)}.")
    numbers = [number for number, row in enumerate(cells, 1) if row.count("") < len(row)]
    rows = [cells[number - 1] for number in numbers]
    return split_again(Grid.of(rows, numbers, "workbook", context, _text), context)


def _choose_sheet(book: CalamineWorkbook, context: Context) -> tuple[str, list[list[Any]]]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    likely = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
    if not names:
        raise refusal("no_data", "The workbook has no sheet of cells. Send a table of prices or returns.")
    if len(likely) > 1 and context.options.sheet is None:
        likely = [name for name in likely if _has_numbers(book, name)] or likely[:1]
    name = choose(names, likely, "sheet", context)
    return name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _has_numbers(book: CalamineWorkbook, name: str) -> bool:
    """A cover sheet may have a number or two."""
    rows = book.get_sheet_by_name(name).to_python(nrows=200)
    return sum(any(kind_of(shape_of(_text(cell))) == Kind.NUMBER for cell in row) for row in rows) > 2


def _text(cell: Any) -> str:
    if isinstance(cell, datetime):
        # Times are stored as fractions of a day, so they are only good to the millisecond.
        return cell.isoformat(timespec="milliseconds")
    return cell.isoformat() if isinstance(cell, date) else clean(str(cell)).strip()


def _repacked(parts: Parts) -> io.BytesIO:
    """The reader gets only what was measured, and no count by which it would reserve memory."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, _DECLARED_COUNT.sub(b"", part) if b"uniqueCount" in part else part)
    packed.seek(0)
    return packed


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

    def refuse_entities(*_: Any) -> None:
        raise ValueError("a sheet has no document type")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = refuse_entities
    parser.Parse(sheet, True)
    return height * width


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))
