from tests.tailcast.files.helpers import CLEAN, assert_clean, assert_refused, columns, read

HEADER, FIRST, SECOND, THIRD = CLEAN.splitlines(keepends=True)


def test_newest_first_is_noted_and_disorder_is_warned_of():
    assert not assert_clean(HEADER + THIRD + SECOND + FIRST).warnings
    (warning,) = assert_clean(HEADER + FIRST + THIRD + SECOND).warnings
    assert warning.code == "rows_sorted"
    assert "2024-01-12 in row 4" in warning.message


def test_a_repeated_row_counts_once():
    assert_clean(CLEAN + THIRD + "2024-01-15,\n")


def test_one_date_with_two_values():
    text = CLEAN + "2024-01-15,99\n"
    assert_refused(text, "duplicate_date", "2024-01-15", "row 4", "row 5", "duplicates=last")
    assert_clean(text, duplicates="first")
    assert columns(text, duplicates="last")["Close"][-1] == 99


def test_a_live_quote_does_not_make_a_daily_table_intraday():
    days = "".join(f"2024-01-{day:02} 00:00,{day}.5\n" for day in range(1, 21))
    assert_refused(HEADER + days + "2024-01-20 14:31,21.5\n", "duplicate_date", "row 22")


def test_series_beside_their_own_dates_are_joined():
    text = "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n2024-01-11,1.5,,2024-01-12,10.5\n"
    text += "2024-01-12,2.5,,2024-01-16,20.5\n2024-01-15,3.5,,,\n"
    assert columns(text) == {"A": [1.5, 2.5, 3.5, None], "B": [None, 10.5, None, 20.5]}
    assert read(text, columns=["B"]).table.dates == ("2024-01-12", "2024-01-16")


def test_other_dates_in_a_row_are_not_its_date():
    assert_clean(CLEAN.replace(",", ",2024-03-15,").replace("Date,2024-03-15", "Date,Expiry"))
