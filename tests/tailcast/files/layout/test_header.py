import pandas as pd
import pytest
from pydantic import TypeAdapter

from tailcast.specs.base import Name
from tests.tailcast.files.helpers import CLEAN, DAYS, assert_clean, assert_refused, columns, read

BODY = "2024-01-11,1.5,10.5\n2024-01-12,2.5,20.5\n"


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("", ("column2", "column3")),
        ("Date,7203,6758\n", ("7203", "6758")),
        (",0,1\n", ("0", "1")),
        ("Date,NA,LOW\n", ("NA", "LOW")),
        ("Date,A,B\n,USD,EUR\n", ("A", "B")),
        (",Stocks,\nDate,A,B\n", ("A", "B")),
        (",A,B\nDate,Close,Close\n", ("A", "B")),
        ("Date,A,A\n", ("A", "A (2)")),
        ("Date, A\x07 \t b ," + "x" * 500 + "\n", ("A b", "x" * 190)),
    ],
)
def test_names(header, names):
    table = read(header + BODY, values="prices").table
    assert (table.columns, len(table.dates)) == (names, 2)
    TypeAdapter(tuple[Name, ...]).validate_python(table.columns)


@pytest.mark.parametrize("by_ticker", [False, True])
def test_several_tickers_under_several_header_rows(by_ticker):
    fields = {"Close": 2.5, "High": 3.5, "Low": 0.5, "Volume": 100}
    cells = {(field, ticker): value + n for field, value in fields.items() for n, ticker in enumerate("AB")}
    frame = pd.DataFrame(cells, index=pd.Index(DAYS[:2], name="Date")).rename_axis(
        columns=["Price", "Ticker"]
    )
    text = (frame.swaplevel(axis=1).sort_index(axis=1) if by_ticker else frame).to_csv()
    assert columns(text) == {"A": [2.5, 2.5], "B": [3.5, 3.5]}
    assert columns(text, columns=["B"]) == {"B": [3.5, 3.5]}
    assert columns(text, columns=["High"]) == {"A": [3.5, 3.5], "B": [4.5, 4.5]}


def test_r_writes_no_label_over_its_row_names():
    assert_clean(CLEAN.replace("Date,", ""))
    assert_clean('"Date" "Close"\n"1" "2024-01-11" 101.5\n"2" "2024-01-12" 102.25\n"3" "2024-01-15" 100.75\n')


@pytest.mark.parametrize(
    ("text", "row"),
    [
        (CLEAN.replace(".", ","), 2),
        (CLEAN.replace(".", ",").replace("Date", "When"), 2),
        (CLEAN.replace("102.25", "1,102.25"), 3),
        ("Date,Close,Note\n2024-01-11,999.5,\n2024-01-12,1,002.5,\n2024-01-15,998.5,\n", 3),
        ("Date,Close,Volume\n2024-01-11,1,001.5,7\n2024-01-12,1,002.5,8\n", 2),
        ("Date Open Close\n2024-01-11 1.5 2.5\n2024-01-12 2.5\n2024-01-15 1.5 2.5\n", 3),
    ],
)
def test_a_row_that_has_slipped(text, row):
    assert_refused(text, "malformed_row", f"row {row}")


def test_short_rows_lack_their_last_values():
    reading = read("Date,A,B\n" + BODY + "2024-01-15,3.5\n", values="prices")
    assert reading.table.matrix[2, 0] == 3.5
    assert any("1 short row" in note and "row 4" in note for note in reading.notes)
