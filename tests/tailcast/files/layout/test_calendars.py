import pytest

from tests.tailcast.files.helpers import assert_refused, columns, read

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
RETURNS = [round(0.1 * month - 0.75, 2) for month in range(14)]
YEARS = [["2023", *RETURNS[12:], *[""] * 10, "9.9"], ["2022", *RETURNS[:12], "8.8"]]


@pytest.mark.parametrize("months", [MONTHS, "1,2,3,4,5,6,7,8,9,10,11,12"])
def test_years_by_months_leave_out_their_totals(months):
    rows = [f"Year,{months},YTD".split(","), *YEARS, ["Average", *["0.1"] * 13]]
    for grid in [rows, zip(*rows[:-1], strict=True)][: 1 + (months == MONTHS)]:
        table = read("\n".join(",".join(map(str, row)) for row in grid), values="returns").table
        assert (table.dates[0], table.dates[-1], table.matrix.T.tolist()) == ("2022-01", "2023-02", [RETURNS])


def test_days_by_months_take_their_year_from_the_title_above():
    blocks = [
        f"Rate {year}\nDay,{MONTHS}\n2,{year}.5,,7.5\n30,1.5,,\nMin,1.5,,7.5\n" for year in (2023, 2022)
    ]
    table = read("".join(blocks), values="prices").table
    assert (table.columns, table.dates[:4]) == (
        ("Rate",),
        ("2022-01-02", "2022-01-30", "2022-03-02", "2023-01-02"),
    )
    assert table.matrix[:, 0].tolist() == [2022.5, 1.5, 7.5, 2023.5, 1.5, 7.5]


def test_a_grid_without_a_year_is_refused():
    assert_refused(f"Day,{MONTHS}\n2,1.5,2.5\n", "invalid_date", "calendar grid", values="prices")


def test_futures_named_after_months_stay_apart():
    text = "Date,Jan,Feb,Mar,Apr\n" + "".join(f"2024-01-{day},1.5,2.5,3.5,4.5\n" for day in (15, 16))
    assert list(columns(text, values="prices")) == ["Jan", "Feb", "Mar", "Apr"]
