import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tailcast.interface.bodies import data_body, encode, evaluation_body

DAYS = ["2024-01-11", "2024-01-12"]


def sent(**fields):
    return json.loads(encode(data_body(None, fields)))


@pytest.mark.parametrize(
    "values",
    [
        [1, None],
        (np.float32(1), float("nan")),
        np.array([1, np.nan]),
        np.ma.array([1, 2], mask=[False, True]),
        pd.Series([1, pd.NA], dtype="Int64"),
    ],
)
def test_what_is_missing_is_null(values):
    assert sent(prices=values) == {"prices": [1, None]}


def test_columns():
    assert sent(returns=np.array([[1, 2], [3, 4]])) == {"returns": {"asset1": [1, 3], "asset2": [2, 4]}}
    assert sent(returns=pd.DataFrame({7203: [1], ("Close", "A"): [2]})) == {
        "returns": {"7203": [1], "Close A": [2]}
    }


@pytest.mark.parametrize(
    ("index", "dates"),
    [
        (pd.DatetimeIndex(DAYS), [f"{day}T00:00:00" for day in DAYS]),
        (pd.DatetimeIndex(DAYS, tz="Asia/Tokyo"), [f"{day}T00:00:00+09:00" for day in DAYS]),
        (pd.Index(DAYS), DAYS),
        (pd.Index(map(date.fromisoformat, DAYS)), DAYS),
        (pd.PeriodIndex(DAYS, freq="D"), DAYS),
        (pd.period_range("2024-01", periods=2, freq="M"), ["2024-01", "2024-02"]),
        (pd.period_range("2024-01", periods=2, freq="Q"), ["2024-03-31", "2024-06-30"]),
        (pd.Index([4, 9]), None),
    ],
)
def test_dates_come_from_the_index(index, dates):
    assert sent(prices=pd.Series([1, 2], index)).get("dates") == dates


def test_dates_that_are_given_come_first():
    series = pd.Series([1, 2], ["a", "b"])
    assert sent(prices=series, dates=np.array(DAYS, dtype="datetime64[D]"))["dates"] == DAYS
    assert sent(prices=series, dates=None) == {"prices": [1, 2]}


@pytest.mark.parametrize(
    ("values", "error", "text"),
    [
        ([1, np.inf], ValueError, r"prices\[1\] is infinite"),
        (["1.5"], TypeError, "str, not a number"),
        (np.array([True]), TypeError, "bool"),
        (np.array(DAYS, dtype="datetime64[ns]"), TypeError, "dates"),
        (pd.DataFrame({"Date": pd.to_datetime(DAYS), "A": [1, 2]}), TypeError, "'Date'.*index"),
        (pd.DataFrame([[1, 2]], columns=["A", "A"]), ValueError, "same name"),
        ({"A": pd.Series([1, 2], DAYS), "B": pd.Series([1, 2], DAYS[::-1])}, ValueError, "indexes"),
    ],
)
def test_what_would_be_misread_is_refused(values, error, text):
    with pytest.raises(error, match=text):
        sent(prices=values)


def test_bare_numbers_do_not_say_what_they_are():
    with pytest.raises(TypeError, match="returns="):
        data_body(np.ones(3), {})


def test_forecasts_must_line_up_with_what_happened():
    with pytest.raises(ValueError, match="indexes"):
        evaluation_body(pd.Series([1, 2], [1, 2]), [{"level": 0.99, "var": pd.Series([1, 2], [0, 1])}], {})
