import numpy as np
import pytest
from pydantic import ValidationError

from tailcast.errors import InputError
from tailcast.forecasting.stored import continue_fit
from tailcast.series import patches
from tailcast.series.measures import checked_bars
from tailcast.series.table import Table, table_from_inline
from tailcast.specs.data import MEASURES, Data, Portfolio
from tailcast.specs.fits import FitRequest
from tests import reference
from tests.tailcast.bars import TWO_SPEED, quotes, sample_of

BARS = ("high", "low")


def table(sent):
    return table_from_inline(Data(**sent))


def codes(sample):
    return [warning.code for warning in sample.warnings]


@pytest.mark.parametrize(
    ("return_type", "unit", "factor"),
    [("simple", "percent", 100), ("log", "decimal", 1), ("additive", "decimal", 1)],
)
def test_the_true_range_spans_the_bar_and_the_last_close(return_type, unit, factor):
    sent = quotes(*BARS)
    close, high, low = (
        (np.array if return_type == "additive" else np.log)(sent[name]) for name in ("prices", *BARS)
    )
    expected = np.maximum(high[1:], close[:-1]) - np.minimum(low[1:], close[:-1])
    sample = sample_of(sent | {"return_type": return_type, "unit": unit})
    np.testing.assert_allclose(sample.measures["range"], factor * expected, rtol=1e-9)
    assert codes(sample) == []


def test_a_missing_or_impossible_bar_is_left_out_alone():
    sent = quotes(*BARS)
    sent["high"][10], sent["low"][20], sent["low"][30] = None, 1.01 * sent["prices"][20], 0.01
    sent["high"][40] = sent["low"][40] = sent["prices"][40]
    assert np.flatnonzero(np.isnan(sample_of(sent).measures["range"])).tolist() == [9, 19, 29, 39]


def test_bars_that_are_not_adjusted_as_the_close_is_are_reported():
    sent = quotes(*BARS)
    sample = sample_of(sent | {name: [1.5 * value for value in sent[name]] for name in BARS})
    assert (sample.measures, codes(sample)) == ({}, ["bars_impossible"])


def test_a_dropped_row_keeps_the_others_in_line():
    sent = quotes("realized_variance")
    sent["prices"][5] = None
    expected = sent["realized_variance"][1:5] + sent["realized_variance"][6:]
    assert sample_of(sent).measures["realized_variance"].tolist() == expected


def test_only_a_single_held_series_has_them_and_only_for_a_model_that_uses_them():
    sent = quotes(*BARS)
    two = sent | {
        name: {"A": sent["prices"][::-1], "B": sent[name]} if name == "prices" else {"B": sent[name]}
        for name in ("prices", *BARS)
    }
    alone = sample_of(two, weights={"B": -2.0}).measures["range"]
    np.testing.assert_array_equal(alone, sample_of(sent).measures["range"])
    assert (
        sample_of(two).measures
        == sample_of(two, weights={"A": 1.0}).measures
        == sample_of(sent, {}).measures
        == {}
    )


def test_bars_of_the_next_row_are_left_out_and_reported():
    """As a vendor does whose close is the bar's open, so that it still lies within the bar."""
    sent = quotes(*BARS)
    close, high, low = (np.array(sent[name]) for name in ("prices", *BARS))
    ends = {
        "high": np.maximum(high[1:], close[:-1]).tolist(),
        "low": np.minimum(low[1:], close[:-1]).tolist(),
    }
    sample = sample_of({"prices": close[:-1].tolist(), **ends})
    assert (sample.measures, codes(sample)) == ({}, ["bars_misaligned"])


def test_of_the_real_bars_only_the_misaligned_ones_are_found_so():
    names = [f"ohlc/{file.name}" for file in reference.path("ohlc").iterdir()]
    found = []
    for name in [*names, "sp500_ohlc_vix_1990_2025.csv", "as-downloaded/yahoo_EURUSD_misaligned.csv"]:
        frame = reference.frame(name).rename(columns=str.lower)
        ends = {end: frame[[end]].to_numpy() for end in BARS}
        if checked_bars(Table("prices", ("close",), frame[["close"]].to_numpy(), measures=ends))[0][0]:
            found.append(name)
    assert found == ["as-downloaded/yahoo_EURUSD_misaligned.csv"]


def continued(new):
    request = FitRequest(data=quotes(*MEASURES, rows=slice(700)), model=TWO_SPEED)
    return continue_fit(table_from_inline(request.data), request, table(new), Data(**new), Portfolio())[0]


@pytest.mark.parametrize("first", [699, 700])
def test_new_data_gives_what_one_upload_does(first):
    sample, whole = continued(quotes(*MEASURES, rows=slice(first, None))), sample_of(quotes(*MEASURES))
    assert sample.measures.keys() == {"range", "realized_variance", "implied_volatility"}
    for name, values in whole.measures.items():
        np.testing.assert_allclose(sample.measures[name], values, rtol=1e-12)
    assert codes(sample) == []


def test_new_data_without_them_or_in_another_unit_says_so():
    sample = continued(quotes(rows=slice(700, None)))
    assert np.isnan(sample.measures["range"][699:]).all()
    assert set(codes(sample)) == {"measure_missing"}
    new = quotes(*MEASURES, rows=slice(700, None))
    assert codes(continued(new | {"realized_variance": [1e4 * v for v in new["realized_variance"]]})) == [
        "unusual_new_data"
    ]


def test_a_patched_table_is_the_one_uploaded_whole():
    old, patch = quotes(*BARS, rows=slice(700)), table(quotes(*MEASURES, rows=slice(650, None)))
    old["high"][660] += 1.0
    whole = quotes(*MEASURES)
    for name in MEASURES[2:]:
        whole[name][:650] = [None] * 650
    change = patches.changes(table(old), patch)
    assert patches.overlaid(table(old), change).to_bytes() == table(whole).to_bytes()
    assert not len(patches.changes(table(whole), patch).matrix)


def test_they_are_stored_and_a_table_without_them_keeps_its_form():
    stored = Table.from_bytes(table(quotes(*MEASURES)).to_bytes())
    assert {name: values[:, 0].tolist() for name, values in stored.measures.items()}.items() <= quotes(
        *MEASURES
    ).items()
    assert stored.measures.keys() == set(MEASURES)
    assert b'"format":1' in table(quotes()).to_bytes()


@pytest.mark.parametrize(
    ("sent", "code", "loc"),
    [
        ({"returns": [1.0, 2.0], "realized_variance": [1.0]}, "length_mismatch", ("realized_variance",)),
        ({"returns": [1.0], "realized_variance": [-1.0]}, "invalid_value", ("realized_variance", 0)),
        (
            {"returns": {"A": [1.0]}, "implied_volatility": {"B": [1.0]}},
            "unknown_column",
            ("implied_volatility", "B"),
        ),
        (
            {"returns": {"A": [1.0], "B": [1.0]}, "implied_volatility": [1.0]},
            "unknown_column",
            ("implied_volatility",),
        ),
    ],
)
def test_refusals(sent, code, loc):
    with pytest.raises(InputError) as caught:
        table(sent)
    assert (caught.value.code, caught.value.loc) == (code, ("data", *loc))


@pytest.mark.parametrize(
    "sent",
    [
        {"prices": [1.0], "high": [1.0]},
        {"returns": [1.0], "high": [1.0], "low": [1.0]},
        {"dataset_id": "sample", "realized_variance": [1.0]},
    ],
)
def test_they_need_the_inline_data_that_they_belong_to(sent):
    with pytest.raises(ValidationError, match="inline"):
        Data(**sent)
