import functools

import numpy as np
import pandas as pd
import pytest

from tailcast.errors import InputError
from tailcast.series import patches
from tailcast.series.patch_checks import outdated_fit, patch_warnings
from tailcast.series.sample import Convention
from tailcast.series.table import Table
from tests import reference

DAYS = np.busday_offset("2020-01-01", np.arange(300)).astype(str).tolist()
RETURNS = pd.DataFrame(np.random.default_rng(0).standard_t(5, (300, 6)) / 100, DAYS, list("ABCDEF"))
PRICES = 100 * (1 + RETURNS).cumprod()


def table(frame, values="prices"):
    return Table(values, tuple(frame.columns), frame.to_numpy(float, copy=True), tuple(frame.index))


def frame(table):
    return pd.DataFrame(table.matrix, list(table.dates), list(table.columns))


def warnings(before, patch, values="prices"):
    before = table(before, values)
    change = patches.changes(before, table(patch, values))
    found = patch_warnings(before, change, patches.overlaid(before, change))
    return [(notice.code, notice.severity) for notice in found]


@pytest.mark.parametrize("seed", range(20))
def test_patches_equal_pandas_and_can_be_joined_first(seed):
    rng = np.random.default_rng(seed)

    def drawn():
        dates, columns = sorted(rng.choice(DAYS[:12], 5, replace=False)), rng.permutation(list("ABCDE"))[:3]
        return pd.DataFrame(rng.choice([1.0, 2.0, 3.0, np.nan], (5, 3)), dates, columns)

    first = expected = drawn()
    now, made = table(first), []
    for patch in (drawn() for _ in range(4)):
        made.append(patches.changes(now, table(patch)))
        now = patches.overlaid(now, made[-1])
        expected = patch.dropna(how="all").dropna(how="all", axis=1).combine_first(expected)
        assert not patches.changes(now, table(patch)).matrix.size
    pd.testing.assert_frame_equal(frame(now), expected.sort_index(), check_like=True)
    assert list(now.dates) == sorted(now.dates)
    assert (
        patches.overlaid(table(first), functools.reduce(patches.overlaid, made)).to_bytes() == now.to_bytes()
    )


def test_a_midnight_joins_a_table_of_times_and_a_day_no_table_of_months():
    def of(*dates):
        return Table("prices", ("A",), np.ones((len(dates), 1)), dates)

    assert patches.conformed(of("2024-01-03"), of("2024-01-02T23:00:00"), Convention()).dates == (
        "2024-01-03T00:00:00",
    )
    assert patches.conformed(of("2024-02"), of("2024-01"), Convention()).dates == ("2024-02",)
    for patch, stored in (
        ("2024-02-29", "2024-01"),
        ("2024-02", "2024-01-31"),
        ("2024-02-01T09:00:00", "2024-01-31"),
    ):
        with pytest.raises(InputError, match="that form"):
            patches.conformed(of(patch), of(stored), Convention())


SUSPECT = [("suspect_patch", "serious")]


@pytest.mark.parametrize("factor", [1 / 2, 2 / 3, 10, 100, 0.01, -1, 0])
def test_a_wrong_price_is_serious_and_its_correction_is_not(factor):
    wrong = PRICES.copy()
    wrong.iloc[[100, -1], 2] *= factor
    assert warnings(PRICES[:-1], wrong[-1:]) == SUSPECT
    assert warnings(PRICES, wrong[100:101]) == SUSPECT
    assert warnings(PRICES, PRICES[["C"]] * factor) == SUSPECT
    assert warnings(wrong, PRICES) == warnings(PRICES[:-1], PRICES[-1:]) == []


@pytest.mark.parametrize("factor", [100, 0.01])
def test_returns_in_another_unit_are_serious(factor):
    assert warnings(RETURNS[:-1], RETURNS[-1:] * factor, "returns") == SUSPECT
    assert warnings(RETURNS[:-1], RETURNS[-1:], "returns") == []


def test_a_column_under_another_name():
    assert warnings(PRICES[:-1], PRICES[-1:].rename(columns={"A": "a "})) == [("new_columns", "serious")]
    assert warnings(PRICES[:-1], PRICES[-1:].rename(columns={"A": "A.N"})) == [("new_columns", "caution")]
    assert warnings(PRICES[["A"]], PRICES[["B"]]) == []


def test_the_crash_of_2008_is_not_suspect_but_a_split_in_it_is():
    returns = pd.read_csv(reference.path("dji30_log_returns_1987_2009.csv"), index_col=0)[-400:]
    prices = np.exp(returns.cumsum())
    days = [prices.index[day] for day in range(280, 400) if warnings(prices[:day], prices[day : day + 1])]
    assert days == []
    day = prices.index.get_loc("2008-10-10")
    assert warnings(prices[:day], prices[["IBM"]][day : day + 1] / 2) == SUSPECT


@pytest.mark.parametrize(
    ("factor", "severity"), [(1, None), (1 + 1e-12, None), (1.002, "caution"), (1.2, "serious")]
)
def test_a_corrected_price_outdates_a_fit(factor, severity):
    new = PRICES[-3:].copy()
    new.iloc[0, 1] *= factor
    found = outdated_fit(table(PRICES[:-2]), table(new))
    assert [notice.severity for notice in found] == [severity] * bool(severity)
    assert all(f"'B' on {DAYS[-3]}" in notice.message for notice in found)
