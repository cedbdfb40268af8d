import io

import pandas as pd
import pytest

import tailcast
from tailcast.errors import InputError
from tailcast.operations.datasets import read_position_file
from tailcast.specs.limits import Limits
from tailcast.specs.runs import PositionFileOptions

EXPECTED = {
    "positions": [
        {"instrument": "0700", "quantity": 1200.5, "tags": {"Desk": "NA", "book": "007"}},
        {"instrument": "GE", "value": -500000.25, "tags": {"Desk": "equities"}},
        {"cash": 0.0},
    ],
    "group_by": ["Desk", "book"],
}
CSV = (
    'Instrument,Quantity,value,cash,Desk,book\n0700,1200.5,,,NA,007\nGE,,"(500,000.25)",,equities,\n,,,0,,\n'
)
GERMAN = (
    "Depot\n\ninstrument;quantity;value;cash;Desk;book\n"
    "0700;1.200,5;;;NA;007\nGE;;-500.000,25;;equities;\n;;;0;;\n"
)


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_position_file(content, PositionFileOptions(**options), Limits()).model_dump()


@pytest.mark.parametrize("text", [CSV, GERMAN], ids=["csv", "german"])
def test_other_columns_become_tags_and_names_stay_text(text):
    assert read(text) == EXPECTED


def test_a_workbook_gives_the_same():
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["instrument", "quantity", "value", "cash", "Desk", "book"])
    for row in (
        ["0700", 1200.5, None, None, "NA", "007"],
        ["GE", None, -500000.25, None, "equities"],
        [None] * 3 + [0],
    ):
        book.active.append(row)
    book.save(file := io.BytesIO())
    assert read(file.getvalue()) == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ticker,shares\nIBM,5\n", "needs a header with instrument"),
        ("instrument,quantity,value\nIBM,5,\nGE,5,100\n", "row 3: has quantity and value"),
        ("instrument,value\nIBM,5\n,5\n", "row 3: names no instrument"),
        ("instrument,value\nIBM,five\n", "not a number"),
        ("instrument,value\nIBM,5%\n", "row 2 is a percentage"),
        ("instrument,value\nIBM,1,200\n", "no title"),
        ("instrument,value,Value\nIBM,5,5\n", "Two columns"),
        ("instrument;quantity\nIBM;1,200\n", "decimal="),
    ],
)
def test_a_refusal_names_the_row(text, words):
    with pytest.raises(InputError) as raised:
        read(text)
    assert words in raised.value.message


def test_a_file_a_frame_and_a_list_are_one_run(tmp_path):
    frame = pd.DataFrame({"instrument": ["EQUITY", "BOND"], "value": [1.234, -5.678], "desk": ["a", "b"]})
    frame.to_csv(path := tmp_path / "positions.csv", index=False)
    listed = [
        {"instrument": name, "value": value, "tags": {"desk": desk}} for name, value, desk in frame.values
    ]
    expected = tailcast.run("sample", positions=listed, group_by="desk").result
    for positions in (path, frame, frame.set_index("instrument")):
        assert tailcast.run("sample", positions=positions, group_by="desk").result == expected
