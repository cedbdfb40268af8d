"""The bytes that each kind of job stores, and what patches cost as they pile up."""

import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.timing import interleave, table
from tailcast.client import Client
from tests import reference
from tests.servers import Deployment

EVENINGS = 256


def stored(folder):
    """The length of every value in every table, without the database's own indexes and padding."""
    with closing(sqlite3.connect(Path(folder) / "tailcast.sqlite3")) as database:
        total = 0
        for (name,) in database.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchall():
            columns = [row[1] for row in database.execute(f"PRAGMA table_info({name})")]
            sizes = " + ".join(f'total(length(CAST("{column}" AS BLOB)))' for column in columns)
            total += database.execute(f"SELECT {sizes} FROM {name}").fetchone()[0]
        return total


def main():
    returns = pd.read_csv(reference.path("dji30_log_returns_1987_2009.csv"), index_col=0)
    prices, rows = 100 * np.exp(returns.cumsum()), []
    with tempfile.TemporaryDirectory() as folder, Deployment(folder, concurrency=1) as deployment:
        client = Client(deployment.url)

        def measured(name, call):
            before, made = stored(folder), call()
            rows.append([name, round((stored(folder) - before) / 1000, 1)])
            return made

        first = measured("Upload", lambda: client.upload(prices=prices[:-EVENINGS], name="eod"))
        before, seconds, ids = stored(folder), [], [first.id]
        for day in range(len(prices) - EVENINGS, len(prices)):
            began = time.perf_counter()
            ids.append(client.patch("eod", prices=prices[day : day + 1]).id)
            seconds.append(time.perf_counter() - began)
            if len(ids) == EVENINGS:
                largest = stored(folder)
        rows.append(
            [f"A day's patch, the mean of {EVENINGS}", round((stored(folder) - before) / EVENINGS / 1000, 1)]
        )
        rows.append(["The largest of those", round((stored(folder) - largest) / 1000, 1)])
        # This route keeps no cache. The version before the last is made of the most stored rows.
        reads = interleave({at: lambda at=at: client.series(ids[at]) for at in (0, -2)})

        one = {"data": "eod", "columns": "IBM"}
        measured("Fit, one stock", lambda: client.fit(**one))
        fit = measured("Fit, dcc", lambda: client.fit(first, model="dcc"))
        measured("Forecast from data, one stock", lambda: client.forecast(**one))
        measured(
            "Forecast from the dcc fit",
            lambda: client.forecast("eod", fit_id=fit, start=prices.index[-EVENINGS]),
        )
        measured("Backtest, one stock", lambda: client.backtest(**one))
        own = [{"level": 0.99, "var": np.full(1000, 0.04)}]
        measured("Evaluation of 1,000 dates", lambda: client.evaluate(returns["IBM"][-1000:], own))
        measured(
            "Comparison of two models, one stock", lambda: client.compare(**one, models=["garch", "gjr"])
        )
    table(f"Stored for {len(prices):,} days of 30 stocks", ["What", "kB"], rows)
    ratios = [
        ["The last 20 patches over the first 20", median(seconds[-20:]) / median(seconds[:20])],
        [f"Reading version {EVENINGS - 1} over the upload", reads[-2] / reads[0]],
    ]
    table("As patches pile up", ["Time", "Ratio"], ratios)


if __name__ == "__main__":
    main()
