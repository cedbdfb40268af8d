"""Known tables among other columns, in many shapes, are read rightly or refused; and advice leads to them."""

import json
import re
from collections import Counter

import numpy as np
import pytest

from tailcast.errors import InputError
from tests import reference
from tests.tailcast.files.helpers import as_csv, assert_refused, read, walk, weekdays, workbook


def extras(rng, close):
    """What vendors put beside a price, by kind."""
    rows, last = len(close), np.append(close[0] * 0.99, close[:-1]).round(2)
    opening = (last * np.exp(rng.normal(0, rng.choice([0, 0.004]), rows))).round(2)
    high = (np.maximum(opening, close) * (1 + 0.006 * rng.random(rows))).round(2)
    low = (np.minimum(opening, close) * (1 - 0.006 * rng.random(rows))).round(2)
    volume = np.exp(rng.normal(rng.uniform(6, 16), 0.4, rows))
    return {
        "code": [np.full(rows, rng.integers(1, 10**6))],
        "factor": [np.full(rows, 0.731)],
        "count": [volume.astype(int)],
        "amount": [(volume * close).round(2)],
        "stamp": [1_700_000_000 + 86_400 * np.arange(rows) + rng.integers(0, 999, rows)],
        "row": [7 + np.arange(rows)],
        "weekday": [1 + np.arange(rows) % 5],
        "bar": [opening, high, low],
        "range": [high, low],
        "average": [opening, high, low, ((high + low + close) / 3).round(4)],
        "lag": [last],
        "change": [(close - last).round(2)],
        "percent": [(100 * (close / last - 1)).round(3)],
        "cap": [(close * 70_123.4).round(1)],
        "ask": [(close * 1.001).round(3)],
        "dividend": [np.where(np.arange(rows) % 60 == 9, 0.31, 0)],
        "shares": [np.where(np.arange(rows) < rows // 2, 27_108, 27_350)],
    }


def case(seed):
    """A file, the values of what it holds, the label of those, and its options."""
    rng = np.random.default_rng(seed)
    rows, symbols = int(rng.choice([15, 20, 60, 300])), int(rng.choice([1, 1, 3]))
    kinds = rng.choice(list(extras(rng, walk(rng, 20))), rng.integers(1, 5), replace=False).tolist()
    kinds = [kind for kind in kinds if kind not in {"bar", "range", "average"} or kind == kinds[0]]
    are_returns, truth, blocks = rng.random() < 0.3, [], []
    for symbol in range(symbols):
        prices = walk(rng, rows + 1, rng.uniform(20, 3000))
        made = extras(rng, prices[1:])
        columns = [prices[1:], *(column for kind in kinds for column in made[kind])]
        columns = [(prices[1:] / prices[:-1] - 1).round(6), *columns] if are_returns else columns
        truth.append(columns[0])
        blocks.append(
            [weekdays(rows), *([[f"S{symbol}"] * rows] * (symbols > 1)), *map(np.ndarray.tolist, columns)]
        )
    lines = [line for block in blocks for line in zip(*block, strict=True)]
    lines = (
        sorted(lines, key=lambda line: line[0], reverse=rng.random() < 0.3) if rng.random() < 0.6 else lines
    )
    order = [0, *(1 + rng.permutation(len(lines[0]) - 1))]
    table = {("Date" if at == 0 else f"q{at}x"): [line[at] for line in lines] for at in order}
    label, shape = f"q{1 + (symbols > 1)}x", rng.choice(["csv", "csv", "headless", "json", "xlsx"])
    if shape == "json":
        content = json.dumps(
            [dict(zip(table, line, strict=True)) for line in zip(*table.values(), strict=True)]
        )
    elif shape == "xlsx" and rows < 100:
        content = workbook(Data=[list(table), *zip(*table.values(), strict=True)])
    else:
        content = as_csv(table, shape != "headless")
        label = f"column{list(table).index(label) + 1}" if shape == "headless" else label
    return content, np.column_stack(truth), label, {"values": "returns" if are_returns else "prices"}


def read_or_error(content, **options):
    try:
        return read(content, **options).table
    except InputError as error:
        return error


def outcome(seed):
    content, truth, label, options = case(seed)
    table, how = read_or_error(content, **options), "read"
    if isinstance(table, InputError):
        assert table.code == "ambiguous_columns", (seed, table.message)
        assert repr(label) in re.split("Choose among|only one of", table.message)[1], (seed, table.message)
        table, how = read(content, columns=[label], **options).table, "asked"
    matrix = table.matrix[:, np.argsort(table.columns)]
    assert matrix.shape == truth.shape, (seed, table.columns)
    # The change in percent is the same return, to the three decimals that it has.
    np.testing.assert_allclose(
        matrix[1:] / (100 if table.unit == "percent" else 1), truth[1:], atol=1e-5, err_msg=str(seed)
    )
    return how


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 2000), marks=pytest.mark.slow)], ids=str
)
def test_extra_columns_give_the_right_reading_or_a_question_that_leads_to_it(seeds):
    outcomes = Counter(map(outcome, seeds))
    assert outcomes["read"] > outcomes["asked"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("us457_prices_2015_2024.csv.gz", "prices"),
        ("dji30_log_returns_1987_2009.csv", "returns"),
        ("ff_weekly_factors_1963_2019.csv", "returns"),
        ("aa_mcd_mrk_prices_1984_2015.csv", "prices"),
    ],
)
def test_real_assets_are_never_left_out_and_seldom_asked_about(name, values):
    frame, rng, asked = reference.frame(name), np.random.default_rng(0), 0
    for _ in range(60):
        rows, width = rng.choice([10, 20, 60, 400]), min(rng.choice([2, 3, 5, 30]), frame.shape[1])
        start = rng.integers(len(frame) - rows)
        part = frame.iloc[start : start + rows, rng.choice(frame.shape[1], width, replace=False)]
        try:
            assert read(part.to_csv(), values=values).table.columns == tuple(part.columns)
        except InputError:
            asked += 1
    assert asked <= 1


def test_a_curve_of_yields_is_no_bar():
    frame = reference.frame("us_treasury_yields_2005_2026.csv")
    for start in range(0, len(frame) - 300, 100):
        for rows in (20, 300):
            part = frame.iloc[start : start + rows].to_csv()
            assert read(part, values="prices", return_type="additive").table.columns == tuple(frame.columns)


def test_real_bars_without_a_header_give_their_close_or_a_question():
    outcomes = Counter()
    for file in sorted(reference.path("ohlc").glob("*.csv")):
        for rows in (20, 300):
            frame = reference.frame(f"ohlc/{file.name}").tail(rows)
            try:
                table = read(frame.to_csv(header=False), values="prices").table
            except InputError as error:
                outcomes[error.code] += 1
            else:
                assert table.matrix.T.tolist() == [frame.iloc[:, 3].tolist()], (file.name, rows)
                outcomes["read"] += 1
    assert set(outcomes) <= {"read", "ambiguous_columns"}
    assert outcomes["read"] >= 40


def test_a_star_takes_every_column_and_a_wide_table_says_what_it_left_out():
    rng = np.random.default_rng(0)
    narrow = {"Date": weekdays(30), "A": walk(rng, 30), "B": walk(rng, 30), "CASH": [1] * 30}
    assert_refused(as_csv(narrow), "ambiguous_columns", "'CASH' never changes", "columns=*", values="prices")
    assert read(as_csv(narrow), values="prices", columns=["*"]).table.columns == ("A", "B", "CASH")
    wide = read(as_csv(narrow | {f"T{at}": walk(rng, 30) for at in range(9)}), values="prices")
    assert len(wide.table.columns) == 11
    assert [(each.code, "'CASH'" in each.message) for each in wide.warnings] == [("column_left_out", True)]
