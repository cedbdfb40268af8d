"""The program that `confined` runs: a file comes in, and its sheets go out. It imports nothing of ours."""

import io
import marshal
import sys
from datetime import date, datetime
from decimal import Decimal
from typing import Any

#: A sheet's name, whether it is visible, the cells that it spans, and its rows unless it spans too many.
Cells = tuple[str, bool, int, list[list[float | str]]]
_PROGRAM_BYTES = 256 << 20


def plain(cell: Any) -> float | str:
    if isinstance(cell, float):
        return cell if cell == cell else ""
    if isinstance(cell, int | Decimal) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, datetime):
        # Workbooks store times as fractions of a day, so they are only good to the millisecond.
        return cell.isoformat(timespec="microseconds" if cell.tzinfo else "milliseconds")
    return "" if cell is None else cell.isoformat() if isinstance(cell, date) else str(cell)


def _workbook(content: bytes, max_cells: int) -> list[Cells]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            span = (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
            rows = sheet.to_python(skip_empty_area=False) if 0 < span <= max_cells else []
            visible = about.visible == SheetVisibleEnum.Visible
            sheets.append((about.name, visible, span, [list(map(plain, row)) for row in rows]))
    return sheets


def _parquet(content: bytes, max_cells: int) -> list[Cells]:
    from arro3.core import DataType
    from arro3.io import read_parquet

    def cells(column: Any) -> list[Any]:
        # Through text, a 32-bit 101.26 stays 101.26, and a dictionary gives its values.
        if DataType.is_float32(column.type) or DataType.is_dictionary(column.type):
            column = column.cast(DataType.string())
        return column.to_pylist()

    batches = read_parquet(io.BytesIO(content))
    names = batches.schema.names
    # pandas puts its index last. First, and without a made-up name, it is read as in its CSV.
    order = sorted(range(len(names)), key=lambda at: not names[at].startswith("__index_level_"))
    rows: list[list[float | str]] = [
        ["" if names[at].startswith("__index_level_") else names[at] for at in order]
    ]
    for batch in batches:
        if (span := (len(rows) + batch.num_rows) * len(names)) > max_cells:
            return [("", True, span, [])]
        rows += (
            list(map(plain, row)) for row in zip(*(cells(batch.column(at)) for at in order), strict=True)
        )
    return [("", True, len(rows) * len(names), rows)]


def _main(kind: str, max_cells: int, max_memory: int, max_bytes: int) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_PROGRAM_BYTES + max_memory,) * 2)
    sheets = (_workbook if kind == "workbook" else _parquet)(sys.stdin.buffer.read(), max_cells)
    packed = marshal.dumps(sheets)
    if len(packed) > 2 * max_bytes:
        raise MemoryError
    sys.stdout.buffer.write(packed)


if __name__ == "__main__":
    _main(sys.argv[1], *map(int, sys.argv[2:]))
