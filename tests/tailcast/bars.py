"""Prices with highs and lows, from a random walk within each day."""

import functools

import numpy as np

from tailcast.forecasting.inputs import prepare
from tailcast.models import registry
from tailcast.series.table import table_from_inline
from tailcast.specs.data import Data, Portfolio
from tests.tailcast.backtesting.records import days

TWO_SPEED = {"volatility": "two_speed"}


@functools.cache
def _walk(rows):
    rng, level = np.random.default_rng(0), np.zeros(rows)
    for t in range(1, rows):
        level[t] = 0.97 * level[t - 1] + 0.1 * rng.normal()
    steps = 0.01 * np.exp(level)[:, None] * rng.normal(size=(rows, 25)) / 5
    path = 100 * np.exp(np.cumsum(steps).reshape(rows, 25))
    return {
        "prices": path[:, -1],
        "high": path.max(axis=1),
        "low": path.min(axis=1),
        "realized_variance": (steps**2).sum(axis=1),
        "implied_volatility": 16 * np.exp(level),
    }


def quotes(*measures, rows=slice(None)):
    """A request's data, of 801 dated prices and these measures."""
    lists = {name: _walk(801)[name][rows].tolist() for name in ("prices", *measures)}
    return lists | {"dates": list(days(801)[rows])}


def sample_of(sent, spec=TWO_SPEED, **portfolio):
    data = Data(**sent)
    return prepare(table_from_inline(data), data, Portfolio(**portfolio), registry.parse_spec(spec))
