"""A small firm on an untidy market, and ways to run it."""

import functools

import numpy as np
import pandas as pd
import pytest

import tailcast

INSTRUMENTS = {
    "SAP": {"fx": "EUR"},
    "ES": {"kind": "future", "multiplier": 50},
    "DAX": {"kind": "future", "multiplier": 25, "fx": "EUR"},
    "UST": {"kind": "rate"},
    "BUND": {"kind": "rate", "fx": "EUR"},
}
FIRM = [
    {"instrument": "IBM", "quantity": 1200, "tags": {"desk": "equities", "book": "tech"}},
    {"instrument": "SAP", "quantity": 900, "tags": {"desk": "equities", "book": "tech"}},
    {"instrument": "GE", "value": -50_000, "tags": {"desk": "equities", "book": "pairs"}},
    {"instrument": "IBM", "value": 40_000, "tags": {"desk": "equities", "book": "pairs"}},
    {"instrument": "ES", "quantity": -9, "tags": {"desk": "macro", "book": "index"}},
    {"instrument": "DAX", "value": 70_000, "tags": {"desk": "macro", "book": "index"}},
    {"instrument": "UST", "sensitivity": -25_000, "tags": {"desk": "macro", "book": "swaps"}},
    {"instrument": "BUND", "sensitivity": 11_000, "tags": {"desk": "macro"}},
    {"instrument": "EUR", "quantity": 30_000, "tags": {"book": "cash"}},
    {"cash": 100_000},
]
_QUICK = {"volatility": "ewma", "distribution": "normal", "mean": "zero"}
MODELS = {
    "filtered": {"type": "filtered", "lookback": 300},
    "historical": {"type": "historical"},
    "dcc": {"type": "dcc", "marginal": _QUICK, "distribution": "normal"},
    "rbekk": {"type": "rbekk", "distribution": "normal"},
    "copula": {"type": "copula", "copula": "normal"},
    "factor": {"type": "factor", "factors": ["ES"]},
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))


@functools.cache
def _prices(rows):
    rng = np.random.default_rng(16)
    unrest = np.exp(0.5 * np.sin(np.arange(rows) / 45.0))[:, None]
    common, own = rng.standard_t(6, (rows, 1)), rng.standard_t(6, (rows, 9))
    moves = unrest * (common * [0.8, 0.7, 0.6, 0.7, 1.0, 0.8, 0.1, 0.3, 0.2] + 0.6 * own)
    prices = 100 * np.exp(np.cumsum(0.01 * moves, axis=0))
    prices[:, 6] /= 90
    # The Bund's yield crosses zero.
    prices[:, 7:] = np.array([3.0, 0.05]) + np.cumsum(0.05 * moves[:, 7:], axis=0)
    prices[:, 8] -= np.median(prices[:, 8])
    names = ["IBM", "GE", "SAP", "XOM", "ES", "DAX", "EUR", "UST", "BUND"]
    return pd.DataFrame(prices, pd.bdate_range("2019-01-01", periods=rows), names)


def prices(rows=600, holidays=False):
    frame = _prices(rows).copy()
    if holidays:
        frame.iloc[7::41, frame.columns.get_indexer(["SAP", "DAX", "BUND"])] = np.nan
        frame.iloc[19::53, frame.columns.get_indexer(["IBM", "GE", "UST"])] = np.nan
    return frame


def day(frame, row):
    return str(frame.index[row].date())


def run(positions=FIRM, frame=None, **fields):
    if not {"returns", "data", "fit_id"} & set(fields):
        fields["prices"] = frame = prices() if frame is None else frame
        fields.setdefault("instruments", {n: terms for n, terms in INSTRUMENTS.items() if n in frame})
    return tailcast.run(positions=positions, progress=False, **{"paths": 1000, **fields})


def refusal(*arguments, call=run, **fields):
    with pytest.raises(tailcast.TailcastError) as raised:
        call(*arguments, **fields)
    assert raised.value.status == 422
    return raised.value


def by_path(result):
    return {tuple(group["path"]): group for group in result["groups"]}


def figures(result, names=("var", "es")):
    """(groups, rows of risk, names)."""
    return np.array([[[row[name] for name in names] for row in group["risk"]] for group in result["groups"]])


def codes(result):
    return {warning["code"]: warning for warning in result["warnings"]}


def holding(values, **tags):
    return [{"instrument": name, "value": value, "tags": tags} for name, value in values.items()]
