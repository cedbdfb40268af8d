"""The `filtered` model out of sample: 48 books of stocks, a mixed book, and the cost of a short history.

The window is 1,000 days and moves daily; the model is fitted every 20. One set of scenarios serves all books.
Name the parts to run: books, mixed, filling.
"""

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.timing import table
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.predictive.sampled import Sampled
from tailcast.series.sample import Convention, Sample
from tailcast.specs.models import FilteredSpec
from tests import reference

WINDOW, REFIT, PATHS = 1000, 20, 1000
PERCENT = Convention("percent", "simple")
KINDS = ("long", "long_short", "pair", "short")
# The constants were chosen on the odd-numbered books alone.
HALVES = {"chosen on": "135", "held out": "246", "all": "123456"}


class Scores(NamedTuple):
    """Each is (dates, books)."""

    #: At 97.5%.
    fz0: np.ndarray
    es: np.ndarray
    hits_975: np.ndarray
    hits_99: np.ndarray

    @classmethod
    def of(cls, dates):
        return cls(*np.transpose(dates, (1, 0, 2)))


def score(outcomes, realized):
    """Of one date's outcomes, (books, scenarios)."""
    law = Sampled(outcomes, "empirical")
    (var, strict), es = -law.quantile(np.array([0.025, 0.01])).T, -law.tail_mean(np.array([0.025]))[:, 0]
    fz0 = (np.maximum(-realized - var, 0.0) / 0.025 + var) / es + np.log(es) - 1.0
    return fz0, es, -realized > var, -realized > strict


def backtest(returns, books, *, mean="constant", rates=(), ten_days=True, starts=lambda first: None):
    """The scores at one day, and of held positions over ten from every second day.

    `starts(first)` gives each column's first known row in the window that begins at the row `first`.
    """
    spec = FilteredSpec(type="filtered", mean=mean)
    whole, rates, found = Sample.of(returns, PERCENT), list(rates), {1: [], 10: []}
    for first in range(0, len(returns) - WINDOW, REFIT):
        sample = replace(whole.rows(first, first + WINDOW + REFIT - 1), starts=starts(first))
        model = registry.estimate(spec, sample.rows(0, WINDOW))
        # `Model.scenarios` does just this, but filters the window anew for each date.
        outlooks = model.outlooks(sample, rates)
        for origin in range(first + WINDOW, min(first + WINDOW + REFIT, len(returns))):
            outlook = outlooks.before(origin - first)
            every = {1: outlook.day().T}
            if ten_days and origin % 2 == 0 and origin + 10 <= len(returns):
                every |= outlook.held_over({10}, Simulation(PATHS, origin))
            for horizon, scenarios in every.items():
                ahead = returns[origin : origin + horizon]
                realized = 100.0 * (np.prod(1.0 + ahead / 100.0, axis=0) - 1.0)
                realized[rates] = ahead[:, rates].sum(axis=0)
                found[horizon].append(score(books.T @ scenarios, realized @ books))
        if not first:
            (served,) = model.scenarios(sample, [1], Simulation(), rates)
            np.testing.assert_array_equal(served.returns, every[1])
    return [Scores.of(rows) for rows in found.values() if rows]


def unfiltered(gains):
    """The scores of historical simulation on 250 days, from each book's gains."""
    return Scores.of([score(gains[day - 250 : day].T, gains[day]) for day in range(WINDOW, len(gains))])


def stocks(market):
    """The last 4,000 simple returns, in percent."""
    if market == "dji30":
        return 100.0 * np.expm1(reference.frame("dji30_log_returns_1987_2009.csv"))[-4000:]
    return 100.0 * reference.frame("us457_prices_2015_2024.csv.gz").pct_change()[1:]


def percent(hits):
    return f"{100 * hits.mean():.2f}"


def books():
    rows = []
    for market in ("dji30", "us457"):
        returns = stocks(market)
        weights = reference.frame(f"books/{market}.csv").set_index("column").loc[returns.columns]
        day, ten = backtest(returns.to_numpy(), weights.to_numpy())
        for half, numbers in HALVES.items():
            kinds = [[name[:-1] == kind and name[-1] in numbers for name in weights] for kind in KINDS]
            hits = [percent(each[:, kind]) for each in (day.hits_99, ten.hits_975) for kind in kinds]
            rows.append([market, half, f"{day.fz0[:, np.any(kinds, axis=0)].mean():.3f}", *hits])
    header = ["market", "books", "FZ0", *(f"{kind} {days}" for days in (1, 10) for kind in KINDS)]
    table("Hits in percent, of the 99% VaR at one day and the 97.5% VaR at ten", header, rows)


def mixed():
    """Funds, currencies, coins and yields on New York's days. Yields are in differences."""
    files = sorted(reference.path("ohlc").glob("*.csv"))
    names = [f.stem for f in files if f.stem.split("_")[0] != "stock" and f.stem != "commodity_CL"]
    prices = pd.DataFrame({name: reference.frame(f"ohlc/{name}.csv")["close"] for name in names}).sort_index()
    days = prices["etf_SPY"].loc[prices["crypto_BTC"].first_valid_index() :].dropna().index
    days = days[days <= min(prices[name].last_valid_index() for name in names)]
    yields = reference.frame("us_treasury_yields_2005_2026.csv").reindex(prices.index).ffill().loc[days]
    changes = pd.concat([100.0 * prices.ffill().loc[days].pct_change(), yields.diff()], axis=1)[1:]
    starts = changes.isna().sum().to_numpy()
    changes = changes.fillna(0.0)
    # Each position has the same risk in the first window. A yield is held as a bond is, against its rise.
    size = np.array([1.0 / changes.iloc[start:WINDOW, i].std() for i, start in enumerate(starts)])
    size[len(names) :] *= -1.0
    sleeves = {
        "funds": ("etf", "bond", "commodity"),
        "currencies": ("fx",),
        "coins": ("crypto",),
        "yields": ("DGS",),
    }
    held = {name: size * changes.columns.str.startswith(prefixes) for name, prefixes in sleeves.items()}
    held = {name: weights / np.count_nonzero(weights) for name, weights in held.items()}
    held["2 against 10 years"] = 10.0 * ((changes.columns == "DGS10") * 1.0 - (changes.columns == "DGS2"))
    held = {"whole": sum(held[name] for name in sleeves), **held}
    weights = np.array([sign * each for each in held.values() for sign in (1.0, -1.0)]).T
    returns, rates = changes.to_numpy(), range(len(names), len(size))
    (day, ten), (_, centred) = (
        backtest(returns, weights, mean=mean, rates=rates, starts=lambda first: np.maximum(starts - first, 0))
        for mean in ("constant", "zero")
    )
    plain = unfiltered(returns @ weights)
    rows = [
        [
            name,
            *(f"{scores.fz0[:, both].mean():.3f}" for scores in (day, plain)),
            *(
                percent(hits[:, side])
                for hits in (day.hits_99, ten.hits_975, centred.hits_975)
                for side in both
            ),
        ]
        for name, both in zip(held, np.arange(weights.shape[1]).reshape(-1, 2), strict=True)
    ]
    header = [
        "book",
        "FZ0",
        "historical's",
        "long 1",
        "short 1",
        "long 10",
        "short 10",
        "long 10, zero",
        "short 10, zero",
    ]
    table(f"{len(size)} columns, forecast from {changes.index[WINDOW]} to {changes.index[-1]}", header, rows)


def filling():
    """Every third Dow stock is given only its last returns before each fit, and is held alone or with the rest."""
    returns = stocks("dji30").to_numpy()
    young = np.arange(30) % 3 == 0
    single, together = np.eye(30)[:, young], young[:, None] / 10.0
    books = np.hstack([single, together, together - ~young[:, None] / 20.0])
    kinds = {"each alone": np.arange(10), "the ten": np.array([10]), "the ten, hedged": np.array([11])}
    rows, full = [], None
    for known in (WINDOW, 250, 60, 20):
        starts = young * (WINDOW - known)
        (day,) = backtest(returns, np.hstack([books, -books]), ten_days=False, starts=lambda _, s=starts: s)
        full = full or day
        rows.append([known])
        for positions in kinds.values():
            both = np.append(positions, positions + 12)
            ratio = np.exp(np.log(day.es / full.es)[:, both].mean())
            rows[-1].append(f"{day.fz0[:, both].mean():.3f}, {percent(day.hits_99[:, both])}%, {ratio:.2f}")
    table("FZ0, hits of the 99% VaR, and ES over the full history's; both sides", ["returns", *kinds], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (books, mixed, filling)}
    for name in sys.argv[1:] or parts:
        parts[name]()
