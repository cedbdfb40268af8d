"""Small untidy books, and a spec for every model type in the registry."""

import numpy as np
import pandas as pd
import pytest

import tailcast
from tailcast.models.registry import MODEL_TYPES, model_type, parse_spec
from tailcast.series.example import example_table

GARCH = {"volatility": "garch", "distribution": "normal"}
#: What some types must be told, or what makes them quick. Any other type runs with its defaults.
_OPTIONS = {
    "factor": {"factors": ["EQUITY"], "factor_model": {"type": "dcc", "marginal": GARCH}},
    "dcc": {"marginal": GARCH},
    "copula": {"marginal": GARCH, "copula": "normal"},
    "select": {"candidates": [GARCH, {"volatility": "ewma"}]},
    "ensemble": {"members": [GARCH, {"type": "historical"}]},
}
MODELS = {name: {"type": name, **_OPTIONS.get(name, {})} for name in MODEL_TYPES}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))
RISK = {"levels": [0.975], "horizons": [1, 5], "sides": ["long", "short"], "paths": 1000}


def is_multivariate(model):
    return model_type(model["type"]).is_multivariate(parse_spec(model))


def prices(rows=560, holidays=True):
    """EQUITY, TECH and GOLD. TECH and GOLD each have their own holidays, two of them in a row."""
    table = example_table()
    returns = pd.DataFrame(table.matrix, pd.to_datetime(table.dates), table.columns)
    made = 100 * (1 + returns[["EQUITY", "TECH", "GOLD"]][:rows]).cumprod()
    if holidays:
        made.iloc[[40, 41, 300, rows - 8], 1] = np.nan
        made.iloc[[42, 200], 2] = np.nan
    return made


def returns_from(frame, return_type="simple", unit="decimal"):
    """As a vendor gives them: missing with the price, and the next one spans the gap."""
    before = frame.ffill().shift()
    made = {"simple": frame / before - 1, "log": np.log(frame / before), "additive": frame - before}
    return (100 if unit == "percent" else 1) * made[return_type][1:]


def forecast(model, weights, portfolio=None, **fields):
    sent = {"weights": weights, **(portfolio or {})}
    return tailcast.forecast(model=model, portfolio=sent, progress=False, **RISK | fields).result


def figures(result, names=("var", "es"), flip=False):
    rows = sorted(result["risk"], key=lambda row: (row["horizon"], (row["side"] == "long") != flip))
    return np.array([[row[name] for name in names] for row in rows])


def codes(result, severity=None):
    return {notice["code"] for notice in result["warnings"] if severity in (None, notice["severity"])}
