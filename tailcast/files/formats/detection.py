"""Tells a file's format from its bytes, and has its cells read."""

from tailcast.files.cells.grid import Grid
from tailcast.files.context import Context
from tailcast.files.formats.archives import refuse_markup, refuse_other_formats, repacked, unpack
from tailcast.files.formats.confined import read_confined
from tailcast.files.formats.decoding import decode
from tailcast.files.formats.delimited import read_delimited
from tailcast.files.formats.json_tables import as_json, read_json
from tailcast.files.formats.sheets import chosen_grid, sheet_grid
from tailcast.files.formats.xlsx import read_xlsx
from tailcast.files.formats.xml_workbook import is_xml_workbook, xml_sheets


def read_cells(content: bytes, context: Context) -> Grid:
    unpacked = unpack(content, context)
    if isinstance(unpacked, dict):
        if "xl/workbook.xml" in unpacked:
            return read_xlsx(unpacked, context)
        return chosen_grid(read_confined(repacked(unpacked), "workbook", context), context)
    if unpacked.startswith(b"\xd0\xcf\x11\xe0"):
        return chosen_grid(read_confined(unpacked, "workbook", context), context)
    if unpacked.startswith(b"PAR1\x15") or (unpacked.startswith(b"PAR1") and unpacked.endswith(b"PAR1")):
        ((_, _, span, rows),) = read_confined(unpacked, "Parquet file", context)
        context.check_cells(span)
        return sheet_grid(rows, context)
    refuse_other_formats(unpacked)
    text = decode(unpacked, context)
    if is_xml_workbook(text):
        return chosen_grid(xml_sheets(text, context), context)
    refuse_markup(text)
    json = as_json(text)
    return read_json(json, context) if json else read_delimited(text, context)
