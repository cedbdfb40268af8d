import json

import pandas as pd
import pytest

from tests.tailcast.files.helpers import CLOSES, DAYS, assert_clean, assert_refused, columns, read

FRAME = pd.DataFrame({"Close": CLOSES, "Volume": [7, 9, 8]}, index=pd.DatetimeIndex(DAYS, name="Date"))
PAIRS = list(zip(DAYS, CLOSES, strict=True))
RECORDS = [{"date": day, "close": close} for day, close in PAIRS]


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("dates", ["iso", "epoch"])
@pytest.mark.parametrize("orient", ["split", "records", "index", "columns"])
def test_pandas_orients(orient, dates):
    assert_clean(FRAME.reset_index().to_json(orient=orient, date_format=dates))
    if orient != "records":
        assert_clean(FRAME.to_json(orient=orient, date_format=dates))
    if orient in ("split", "index"):
        assert_clean(FRAME["Close"].to_json(orient=orient, date_format=dates), values="prices")


@pytest.mark.parametrize(
    "value",
    [
        RECORDS,
        [["Date", "Close"], *PAIRS],
        {"date": DAYS, "close": CLOSES, "symbol": "X"},
        {"prices": CLOSES, "dates": DAYS},
        {"prices": {"X": CLOSES}, "dates": DAYS},
        {"meta": {"symbol": "X", "count": 3}, "result": {"rows": RECORDS}},
        {"Time Series": {day: {"1. open": "1.0", "4. close": str(close)} for day, close in PAIRS[::-1]}},
        {"dataset": {"column_names": ["Date", "Close"], "data": PAIRS}},
        json.loads(FRAME.to_json(orient="table")),
    ],
)
def test_forms(value):
    assert_clean(json.dumps(value, indent=1))


def test_fences_comments_and_json_lines():
    assert_clean(f"```json\n// Closes\n{json.dumps(RECORDS)}\n```")
    assert_clean("\n".join(map(json.dumps, RECORDS)))


def test_the_inline_form_states_its_values_and_unit():
    table = read('{"returns": [1.234, null, -998], "unit": "percent", "return_type": "log"}').table
    assert (table.values, table.unit, table.return_type) == ("returns", "percent", "log")
    assert table.matrix.tolist() == [[1.234], [-998]]
    assert columns("[0.1, NaN, -0.2]", values="returns") == {"series": [0.1, -0.2]}


def test_faults():
    assert_refused('[{"close": 1},\n{"close": }]', "corrupt_file", "line 2")
    assert_refused('{"2024-01-11": 1, "2024-01-11": 2}', "corrupt_file", "'2024-01-11'")
    assert_refused('{"returns": [1], "unit": "bp"}', "corrupt_file", "unit")
    assert_refused('{"a": [1, 2], "b": [1]}', "length_mismatch")
    assert_refused('[{"close": 1}, {"close": true}, {"close": 2}]', "invalid_number", "record 2")
    assert_refused("[" * 50_000, "no_data")
    assert_refused(json.dumps({"a": RECORDS, "b": RECORDS}), "ambiguous_sheet", "sheet=")
