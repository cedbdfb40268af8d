import numpy as np
import pytest

from tailcast.errors import InputError
from tailcast.forecasting.inputs import prepare
from tailcast.forecasting.stored import continue_fit
from tailcast.series.table import Table, table_from_inline
from tailcast.specs.data import Data, Portfolio
from tailcast.specs.fits import FitRequest
from tests.tailcast import plain

DAYS = ["2024-01-02", "2024-01-03", "2024-01-04", "2024-02-05"]
PRICES = {"b": [100, 110, 99, 99], "a": [50, 45, 54, 27]}
RETURNS = (plain.simulated(300) / 100).tolist()


def sample_of(weights=None, **fields):
    data = Data(**fields)
    table = Table.from_bytes(table_from_inline(data).to_bytes())
    return prepare(table, data, Portfolio(weights=weights), None)


def continued(fitted, new, weights=None, model=None):
    request, new = FitRequest(data=fitted, model=model or {}), Data(**new)
    tables = table_from_inline(request.data), table_from_inline(new)
    return continue_fit(tables[0], request, tables[1], new, Portfolio(weights=weights))[0]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, [0.25, -0.3, 0.25]),
        ({"unit": "percent"}, [25, -30, 25]),
        ({"return_type": "log", "unit": "percent"}, 100 * np.log([1.25, 0.7, 1.25])),
        ({"return_type": "additive"}, [22.5, -26.5, 13.5]),
    ],
)
def test_portfolio_returns_from_prices(fields, expected):
    sample = sample_of({"a": -0.5, "b": 2}, prices=PRICES, dates=DAYS, **fields)
    np.testing.assert_allclose(sample.portfolio, expected)
    assert (sample.columns, sample.dates) == (("b", "a"), tuple(DAYS[1:]))


def test_a_gap_is_dropped_with_a_warning_and_never_becomes_a_zero():
    prices = sample_of(prices=[100, None, 110, 121], dates=DAYS)
    returns = sample_of(returns=[0.1, None, 0.1], missing="drop")
    for sample in (prices, returns):
        np.testing.assert_allclose(sample.portfolio, [0.1, 0.1])
        assert plain.codes(sample) >= {"rows_dropped"}


def test_start_and_end_take_whole_days_and_months():
    times = [
        "2024-01-02T16:00:00Z",
        "2024-01-03T17:00:00+01:00",
        "2024-01-31T16:00:00Z",
        "2024-02-01T16:00:00Z",
    ]
    sample = sample_of(returns=[1, 2, 3, 4], dates=times, start="2024-01-03", end="2024-01")
    assert sample.dates == ("2024-01-03T16:00:00", "2024-01-31T16:00:00")


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"returns": [0.1, None]}, "missing_value", "position 1"),
        ({"returns": {"a": [1, 2], "b": [1]}}, "length_mismatch", "'b'"),
        ({"returns": [1, 2], "dates": DAYS}, "length_mismatch", "4 dates for 2"),
        ({"returns": [1, 2, 3, 4], "dates": DAYS[::-1]}, "dates_not_increasing", "oldest first"),
        ({"returns": [1], "dates": ["2024-02-30"]}, "invalid_date", "2024-02-30"),
        ({"returns": []}, "too_few_observations", "no returns"),
        ({"prices": [1, -1]}, "invalid_value", "return_type additive"),
        ({"returns": [-3.0], "return_type": "simple"}, "invalid_value", "unit percent"),
        ({"returns": [1e200]}, "invalid_value", "too large"),
        ({"returns": [1], "start": "2024-01-01"}, "no_dates", "no dates"),
        ({"prices": PRICES, "columns": ["c"]}, "unknown_column", "'c'"),
        ({"prices": PRICES, "weights": {"c": 1}}, "unknown_column", "'c'"),
        ({"prices": PRICES, "weights": {"a": 0}}, "zero_weights", "Every weight"),
    ],
)
def test_refusals(fields, code, words):
    with pytest.raises(InputError, match=words) as refusal:
        sample_of(**fields)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"returns": RETURNS}, set()),
        ({"returns": [1e6 * r for r in RETURNS]}, set()),
        ({"returns": (100 * np.cumprod(1 + np.array(RETURNS))).tolist()}, {"looks_like_prices"}),
        ({"returns": [100 * r for r in RETURNS]}, {"looks_like_percent"}),
        ({"returns": RETURNS, "unit": "percent"}, {"looks_like_decimal"}),
        ({"returns": [*RETURNS, 1.2]}, {"extreme_return"}),
        ({"returns": {"a": RETURNS, "b": RETURNS}, "weights": {"a": 1}}, {"columns_not_held"}),
    ],
)
def test_numbers_that_look_wrong_are_accepted_with_a_warning(fields, expected):
    assert plain.codes(sample_of(**fields)) == expected


@pytest.mark.parametrize(
    "new",
    [
        {"prices": [121, 133.1], "dates": DAYS[2:]},
        {"prices": [110, 121, 133.1], "dates": DAYS[1:]},
        {"prices": [121, 133.1]},
        {"returns": [0.1, 0.1]},
    ],
)
def test_new_data_joins_without_a_gap_or_an_overlap(new):
    sample = continued({"prices": {"a": [100, 110]}, "dates": DAYS[:2]}, new)
    np.testing.assert_allclose(sample.portfolio, [0.1, 0.1, 0.1])
    assert sample.dates == (tuple(DAYS[1:]) if "dates" in new else None)


def test_new_data_is_matched_to_the_fits_columns_by_name():
    sample = continued({"returns": {"b": [1], "a": [2]}}, {"returns": {"a": [4], "b": [3]}})
    np.testing.assert_array_equal(sample.returns, [[1, 2], [3, 4]])


@pytest.mark.parametrize(
    ("new", "weights", "code"),
    [
        ({"returns": {"a": [0.1]}, "dates": DAYS[1:2]}, None, "new_data_overlaps"),
        ({"returns": [0.1], "unit": "percent"}, None, "convention_mismatch"),
        ({"returns": {"z": [0.1]}}, None, "unknown_column"),
        ({"prices": [100, 101]}, None, "no_last_price"),
        ({"returns": [0.1]}, {"a": 2}, "weights_need_refit"),
    ],
)
def test_new_data_that_does_not_continue_the_fit_is_refused(new, weights, code):
    with pytest.raises(InputError) as refusal:
        continued({"returns": {"a": [0.1, 0.2]}, "dates": DAYS[:2]}, new, weights)
    assert refusal.value.code == code


def test_late_or_oddly_sized_new_data_is_warned_of():
    sample = continued(
        {"returns": [0.01, -0.02, 0.01], "dates": DAYS[:3]}, {"returns": [1.5], "dates": DAYS[3:]}
    )
    assert plain.codes(sample) == {"gap_before_new_data", "unusual_new_data"}
