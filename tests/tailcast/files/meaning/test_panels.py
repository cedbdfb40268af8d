import numpy as np
import pytest

from tests.tailcast.files.helpers import as_csv, assert_refused, columns, read, walk, weekdays

STACKED = """date,ticker,open,close
2024-01-11,A,1.25,1.5
2024-01-11,B,10.25,10.5
2024-01-12,B,20.25,20.5
2024-01-12,A,2.25,2.5
2024-01-15,A,3.25,3.5
"""


def test_one_series_for_each_symbol():
    assert columns(STACKED) == {"A": [1.5, 2.5, 3.5], "B": [10.5, 20.5, None]}


def test_columns_names_symbols_and_the_field():
    assert columns(STACKED, columns=["B"]) == {"B": [10.5, 20.5]}
    assert columns(STACKED, columns=["open,B"]) == {"B": [10.25, 20.25]}
    assert_refused(STACKED, "unknown_column", "'A', 'B'", columns=["C"])
    assert_refused(STACKED, "ambiguous_columns", columns=["open,close"])


def test_a_row_without_its_symbol():
    assert_refused(STACKED + "2024-01-15,,1.5,1.5\n", "malformed_row", "row 7")


RNG = np.random.default_rng(0)
A, B, DAYS = walk(RNG, 20).tolist(), walk(RNG, 20).tolist(), weekdays(20)


@pytest.mark.parametrize("ids", [("X", "Y"), ("10001", "10002"), ("97.5", "102.5")])
@pytest.mark.parametrize("options", [{}, {"duplicates": "last"}])
def test_a_panel_is_known_by_its_shape(ids, options):
    table = {"Date": DAYS * 2, "Land": ["US"] * 40, "k": np.repeat(ids, 20), "Close": A + B}
    assert columns(as_csv(table), **options) == dict(zip(ids, (A, B), strict=True))


@pytest.mark.parametrize("label", ["ticker", "k"])
@pytest.mark.parametrize("times", [(" 16:00", " 17:30"), (" 00:00-05:00", " 00:00+09:00")])
def test_daily_series_that_close_apart_are_joined_by_day(label, times):
    dates = [day + time for time in times for day in DAYS]
    long = {"Date": dates, label: ["A"] * 20 + ["B"] * 20, "Close": A + B}
    wide = {"Date": dates, "A": A + [""] * 20, "B": [""] * 20 + B}
    for table in (long, wide):
        assert columns(as_csv(table), values="prices") == {"A": A, "B": B}
        assert read(as_csv(table), values="prices").table.dates == tuple(DAYS)


def test_an_eastern_midnight_in_utc_belongs_to_the_next_day():
    eves = (np.array(DAYS, dtype="datetime64[D]") - 1).astype(str)
    dates = [f"{day} 05:00Z" for day in DAYS] + [f"{day} 15:00Z" for day in eves]
    assert columns(as_csv({"Date": dates, "ticker": ["A"] * 20 + ["B"] * 20, "Close": A + B})) == {
        "A": A,
        "B": B,
    }


def test_intraday_series_keep_their_times():
    dates = [f"2024-01-11 10:{minute:02}" for minute in range(20)]
    table = read(as_csv({"Date": dates * 2, "k": ["A"] * 20 + ["B"] * 20, "Close": A + B})).table
    assert (table.matrix.T.tolist(), table.dates[1]) == ([A, B], "2024-01-11T10:01:00")


def test_a_flag_on_a_corrected_row_is_no_symbol():
    table = {"Date": [*DAYS, DAYS[-1]], "k": ["first"] * 20 + ["revised"], "Close": [*A, 99.0]}
    assert columns(as_csv(table), duplicates="last") == {"Close": [*A[:-1], 99.0]}


def test_fields_down_a_column_are_no_portfolio():
    volumes = RNG.integers(10**5, 10**6, 20).tolist()
    table = {"Date": DAYS * 2, "k": ["p"] * 20 + ["v"] * 20, "x": A + volumes}
    assert columns(as_csv(table), values="prices") == {"p": A}


@pytest.mark.parametrize(
    "table",
    [
        {"Date": DAYS * 2, "Close": A + B},
        {"Date": np.repeat(DAYS, 24), "k": list(range(1, 25)) * 20, "Close": walk(RNG, 480)},
        {"Date": DAYS * 4, "ticker": list("AABB" * 20), "Close": walk(RNG, 80)},
    ],
    ids=["no symbol", "hours", "two rows a symbol"],
)
def test_duplicates_is_never_advised_where_it_would_splice(table):
    assert "duplicates=" not in assert_refused(as_csv(table), "duplicate_date", "several series").message
    warnings = read(as_csv(table), duplicates="last").warnings
    assert ("many_duplicates", "serious") in [(each.code, each.severity) for each in warnings]


def test_symbols_that_follow_one_another_are_warned_of():
    reading = read(as_csv({"Date": DAYS, "ticker": ["FB"] * 10 + ["META"] * 10, "Close": A}))
    assert (reading.table.matrix[:, 0].tolist(), reading.warnings[0].code) == (A, "several_symbols")
