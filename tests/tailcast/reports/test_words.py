import pytest

from tailcast.reports.words import Scale, decimals, number, p_value, shortened, some
from tailcast.series.sample import Convention


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (0.0, "0"),
        (None, "–"),
        (-0.0123456, "−0.01235"),
        (9.99996, "10.00"),
        (1234567.89, "1,234,568"),
        (3.13e-6, "3.130e−06"),
        (1e60, "1.000e+60"),
        (5e-324, "4.941e−324"),
    ],
)
def test_numbers_keep_four_digits(value, shown):
    assert number(value) == shown


def test_nothing_is_rounded_to_a_false_zero_or_sign():
    assert (p_value(0.0004), p_value(0.0496), decimals(-0.001)) == ("<0.001", "0.050", "0.00")


@pytest.mark.parametrize(
    ("convention", "value", "shown", "quantity"),
    [
        (Convention("decimal", "simple"), 0.0231, "2.31%", "Return"),
        (Convention("decimal", "log"), 0.0231, "2.31%", "Log return"),
        (Convention("percent", "simple"), 2.31, "2.31%", "Return"),
        (Convention("percent", "additive"), 2.31, "2.31%", "Return"),
        (Convention("decimal", "additive"), 0.0231, "0.02310", "Return or P&L"),
        (None, 23100.0, "23,100", "Return or P&L"),
    ],
)
def test_only_shares_of_a_value_are_shown_in_percent(convention, value, shown, quantity):
    assert (Scale(convention).show(value), Scale(convention).quantity) == (shown, quantity)


def test_a_column_lines_up():
    scale = Scale(Convention("decimal", "simple"))
    assert [scale.show(value, like=0.0094) for value in (0.0094, 0.121)] == ["0.940%", "12.100%"]


def test_what_is_left_out_is_counted():
    assert some(list("abcde"), 3) == "a, b, c and 2 more"
    assert shortened(5, 5, "rows") == []
    assert "first 5 of 1,200 rows" in shortened(5, 1200, "rows")[0]
