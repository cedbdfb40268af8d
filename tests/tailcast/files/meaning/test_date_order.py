from datetime import date, timedelta

import pytest

from tests.tailcast.files.helpers import CLOSES, DAYS, assert_clean, assert_refused, columns, read


def table(*dates, header="Date"):
    return f"{header};Close\n" + "".join(f"{day};{CLOSES[row % 3]}\n" for row, day in enumerate(dates))


def dates(*texts, **options):
    return read(table(*texts), **options).table.dates


@pytest.mark.parametrize(
    "form",
    [
        *(
            "2024-1-{}",
            "2024/01/{}",
            "2024.01.{}",
            "202401{}",
            "{}012024",
            "{}/1/2024",
            "1/{}/2024",
            "{}.01.2024",
        ),
        *("{}. 1. 2024", "{}-Jan-24", "{}JAN2024", "Jan {}, 2024", "January {}th, 2024", "{}. Januar 2024"),
        *(
            "{} janv. 2024",
            "{} de enero de 2024",
            "2024年1月{}日",
            "Thu, {} Jan 2024 00:00:00 GMT",
            "'2024-01-{}",
        ),
        *("2024-01-{} 00:00:00+09:00", "2024-01-{}T00:00:00.000000000Z", "2024-01-{} 16:00 EST"),
        *("1/{}/2024 4:00:00 PM", "202401{} 17:30:00", "202401{}173000", "2024-01-{}T23:30:00-0500"),
    ],
)
def test_forms(form):
    assert_clean(table(*(form.format(day) for day in (11, 12, 15))))


@pytest.mark.parametrize(
    "serials",
    [
        (45302, 45303, 45306),
        *([(19733 + n) * 86400 * scale for n in (0, 1, 4)] for scale in (1, 10**3, 10**9)),
    ],
)
def test_serial_numbers(serials):
    assert_clean(table(*serials))


@pytest.mark.parametrize("form", ["2024-0{}", "20240{}", "{}/2024", "2024M0{}"])
def test_months(form):
    assert dates(*map(form.format, (3, 2, 1))) == ("2024-01", "2024-02", "2024-03")


def test_day_and_month_that_cannot_be_told_apart():
    text = table("01/01/2024", "01/02/2024", "01/03/2024")
    error = assert_refused(
        text, "ambiguous_date", "'01/02/2024' in row 3", "date_format=dmy", "date_format=mdy"
    )
    assert error.loc == ("query", "date_format")
    for option in ("dmy", "%d/%m/%Y", "DD/MM/YYYY"):
        assert read(text, date_format=option).table.dates[1] == "2024-02-01"
    assert read(text, date_format="mdy").table.dates[1] == "2024-01-02"
    assert_refused(text, "invalid_date_format", date_format="european")
    assert_refused(table("01/02/2024", "01/13/2024"), "invalid_date", "row 3", date_format="dmy")


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%y%m%d"])
@pytest.mark.parametrize("start", [date(1961, 12, 1), date(1999, 12, 1), date(2011, 12, 1)])
def test_years_of_two_digits(form, start):
    days = [start + timedelta(n) for n in range(100)]
    assert dates(*(day.strftime(form) for day in days)) == tuple(map(date.isoformat, days))


def test_years_of_two_digits_within_one_month_are_ambiguous():
    assert_refused(table("13/03/21", "14/03/21"), "ambiguous_date", "date_format=ymd")


@pytest.mark.parametrize(
    "cell", ["2024-02-30", "2024-13-01", "2024-O1-12", "2024-01", "2024-01-12 25:00", ""]
)
@pytest.mark.parametrize("position", range(3))
def test_a_bad_date_is_named_wherever_it_is(cell, position):
    cells = list(DAYS)
    cells[position] = cell
    assert_refused(table(*cells), "invalid_date", f"row {position + 2}")


def test_dates_that_a_spreadsheet_half_converted():
    assert_refused(table("2024-11-01", "2024-12-01", "13/01/2024", "14/01/2024"), "invalid_date", "swapped")
    assert_clean(table("2024-01-11", "12/01/2024", "15/01/2024"))


@pytest.mark.parametrize("header", ["Date", "Woche", ""])
def test_dates_in_no_known_form_do_not_pass_for_labels(header):
    text = table("2024 day 015", "2024 day 012", "2024 day 011", header=header)
    assert_refused(text, "invalid_date", "row 2", "date_format=")
    assert read(text, date_format="%Y day %j").table.dates == DAYS
    assert columns(text, date_format="none") == {"Close": CLOSES}


def test_times_within_a_day_are_kept_in_utc():
    autumn = ("2023-11-05 01:30-04:00", "2023-11-05 01:00-05:00", "2023-11-05 01:30-05:00")
    assert dates(*autumn) == ("2023-11-05T05:30:00", "2023-11-05T06:00:00", "2023-11-05T06:30:00")
    assert dates("1/15/2024 12:05 AM", "1/15/2024 12:05:01.25 PM") == (
        "2024-01-15T00:05:00.000000",
        "2024-01-15T12:05:01.250000",
    )
    assert_refused(table("2024-01-11 09:00Z", "2024-01-11 10:00"), "invalid_date", "row 3", "offset")


def test_dates_in_several_columns():
    assert_clean("Year,Month,Day,Close\n2024,1,11,101.5\n2024,1,12,102.25\n2024,1,15,100.75\n")
    for header, one, two in (("Date,Time", "9:30", "10:00"), ("<DATE>,<TIME>", "93000", "100000")):
        text = f"{header},Close\n20240111,{one},1.5\n20240111,{two},2.5\n"
        assert read(text).table.dates == ("2024-01-11T09:30:00", "2024-01-11T10:00:00")
