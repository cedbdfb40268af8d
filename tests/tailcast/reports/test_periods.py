import pandas as pd
import pytest

from tailcast.reports.periods import Period


@pytest.mark.parametrize(
    ("step", "form", "expected"),
    [
        ("B", "%Y-%m-%d", ("day", 252)),
        ("B", "%Y-%m-%dT16:00:00", ("day", 252)),
        (pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"), "%Y-%m-%d", ("day", 252)),
        ("D", "%Y-%m-%d", ("day", 365)),
        ("W-FRI", "%Y-%m-%d", ("week", 52)),
        ("BME", "%Y-%m-%d", ("month", 12)),
        ("ME", "%Y-%m", ("month", 12)),
        ("QE", "%Y-%m-%d", ("quarter", 4)),
        ("YE", "%Y", ("year", 1)),
        ("5min", "%Y-%m-%dT%H:%M:%S.000001", ("period", None)),
        ("10B", "%Y-%m-%d", ("period", None)),
    ],
)
def test_the_dates_say_what_a_row_is(step, form, expected):
    assert Period.of(list(pd.date_range("1950-01-01", periods=60, freq=step).strftime(form))) == Period(
        *expected
    )


def test_without_enough_dates_it_is_a_period():
    assert Period.of(None) == Period.of(["", "", "2024-01-02", "2024-01-03"]) == Period()
    assert (Period().count(1), Period().annualising(1)) == ("1 period", None)
    assert Period("week", 52).annualising(13) == 2
