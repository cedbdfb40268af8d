"""One table in each binary or XML format, written by a library other than the one that reads it."""

import io
import tempfile
from datetime import date
from pathlib import Path

import xlwt
from arro3.core import Array, DataType, Table
from arro3.io import write_parquet
from pyxlsbwriter import XlsbWriter

from tests.tailcast.files.helpers import CLOSES, DAYS, zipped

ROWS = [
    ["Date", "Close"],
    *([date.fromisoformat(day), close] for day, close in zip(DAYS, CLOSES, strict=True)),
]


def xls(far_corner=False):
    book, saved = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Cover").write(0, 0, "Prices")
    sheet, as_date = book.add_sheet("Data"), xlwt.easyxf(num_format_str="DD/MM/YY")
    for at, (day, close) in enumerate(ROWS):
        sheet.write(at, 0, day, as_date)
        sheet.write(at, 1, close)
    if far_corner:
        sheet.write(65_535, 255, 1)
    book.save(saved)
    return saved.getvalue()


def xlsb():
    with tempfile.TemporaryDirectory() as folder:
        with XlsbWriter(f"{folder}/book.xlsb") as writer:
            writer.add_sheet("Data")
            writer.write_sheet(ROWS)
        return Path(folder, "book.xlsb").read_bytes()


def ods(more=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind, name = ("date", "date-value") if isinstance(value, date) else ("float", "value")
        return f'<table:table-cell office:value-type="{kind}" office:{name}="{value}"/>'

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    table = f'<table:table table:name="Data">{rows}{more}</table:table>'
    content = f"<office:document-content>{table}</office:document-content>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def xml(more=""):
    rows = "".join(
        f'<Row><Cell ss:Index="2" ss:MergeAcross="1"><Data ss:Type="DateTime">{day}T00:00:00.000</Data></Cell>'
        f'<Cell><Data ss:Type="Number">{close}</Data><Comment><Data>7</Data></Comment></Cell></Row>'
        for day, close in ROWS[1:]
    )
    head = '<Row><Cell ss:Index="2"><Data>Date</Data></Cell><Cell ss:Index="4"><Data>S&P Close</Data></Cell></Row>'
    return (
        '<?xml version="1.0"?><Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
        f'<Worksheet ss:Name="Data"><Table>{head}{rows}{more}</Table></Worksheet></Workbook>'
    ).encode()


def parquet(columns=None):
    days = [(date.fromisoformat(day) - date(1970, 1, 1)).days for day in DAYS]
    columns = columns or {
        "Close": Array(CLOSES, DataType.float32()),
        "__index_level_0__": Array(days, DataType.int32()).cast(DataType.date32()),
    }
    saved = io.BytesIO()
    write_parquet(Table.from_pydict(columns), saved, compression="zstd(1)")
    return saved.getvalue()
