import pytest

from tests.tailcast.files.helpers import as_csv, columns, read, workbook

AUTUMN = ("2021-09", "2021-10", "2021-11", "2021-12", "2022-01")
MAY = ("2019-04-30", "2019-05-01", "2019-05-02")


@pytest.mark.parametrize(
    ("cells", "dates"),
    [
        ("2021.09 2021.1 2021.11 2021.12 2022.01", AUTUMN),
        ("2021.9 2021.10 2021.11 2021.12 2022.1", AUTUMN),
        ("2021.667 2021.75 2021.833 2021.917 2022", AUTUMN),
        ("2021.708 2021.792 2021.875 2021.958 2022.042", AUTUMN),
        ("2019 2020 2021", ("2019", "2020", "2021")),
        ("2021Q3 2021-Q4 Q1/2022", ("2021-09", "2021-12", "2022-03")),
        ("H31.4.30 R1.5.1 R01/05/02", MAY),
        ("平成31年4月30日 令和元年5月1日 令和元年5月2日", MAY),
        ("108/04/30 108/05/01 民國108年5月2日", MAY),
        ("30/04/2562 01/05/2562 02/05/2562", MAY),
        ("1556582400 1556668800000 1556755200000000", MAY),
        ("2019-04-24/2019-04-30 2019-05-01/2019-05-07", ("2019-04-30", "2019-05-07")),
    ],
)
@pytest.mark.parametrize("backwards", [False, True])
def test_spellings(cells, dates, backwards):
    values, step = [at + 0.5 for at in range(len(dates))], -1 if backwards else 1
    table = read(as_csv({"Date": cells.split()[::step], "Close": values[::step]})).table
    assert (table.dates, table.matrix[:, 0].tolist()) == (dates, values)


def test_october_is_not_january_in_a_workbook_with_gaps():
    rows = [["Date", "Close"], [2021.04, 1.5], [2021.1, 2.5], [2022.01, 3.5]]
    assert read(workbook(Data=rows), date_format="%Y.%m").table.dates == ("2021-04", "2021-10", "2022-01")


def test_milliseconds_that_pass_through_1970_keep_their_unit():
    stamps = [86_400_000 * day for day in (-40, 3, 50, 400, 19_000)]
    assert read(as_csv({"timestamp": stamps, "Close": [1.5] * 5})).table.dates[2] == "1970-02-20"


def test_prices_near_2000_are_no_dates():
    table = {"A": [2021.05, 2019.11, 2024.03, 2018.12], "B": [2001, 2003, 2002, 2000]}
    assert columns(as_csv(table), values="prices") == table
