"""Reading 100,000 rows of quotes, beside pandas when it is told the dialect."""

import gzip
import io
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.timing import interleave, table
from tailcast.files import read_table
from tailcast.specs.files import FileOptions

ROWS = 100_000
LIMITS = {"max_unpacked_bytes": 2**28, "max_rows": 10**6, "max_columns": 100}


def quotes():
    rng = np.random.default_rng(0)
    close = 2000 * np.exp(rng.normal(0, 0.002, ROWS).cumsum())
    prices = {"Open": close * 1.001, "High": close * 1.01, "Low": close * 0.99, "Close": close}
    frame = pd.DataFrame({**prices, "Adj Close": close * 0.9}).round(2)
    frame.insert(0, "Date", pd.date_range("1900-01-01", periods=ROWS))
    return frame.assign(Volume=rng.integers(10**5, 10**9, ROWS))


def cases(frame):
    """Each file, and how pandas reads it."""
    plain = frame.to_csv(index=False).encode()
    german = frame[::-1].to_csv(
        index=False,
        sep=";",
        date_format="%d.%m.%Y",
        float_format=lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    )
    book = io.BytesIO()
    frame.to_excel(book, index=False)
    read_csv = partial(pd.read_csv, parse_dates=["Date"])
    return {
        "CSV": (plain, read_csv),
        "CSV in gzip": (gzip.compress(plain), partial(read_csv, compression="gzip")),
        "German CSV in UTF-16": (
            german.encode("utf-16"),
            partial(read_csv, sep=";", decimal=",", thousands=".", encoding="utf-16", date_format="%d.%m.%Y"),
        ),
        "JSON records": (frame.to_json(orient="records", date_format="iso").encode(), pd.read_json),
        "xlsx": (book.getvalue(), partial(pd.read_excel, engine="calamine")),
    }


def measure(content, peer):
    return interleave(
        {
            "ours": lambda: read_table(content, FileOptions(), **LIMITS),
            "pandas": lambda: peer(io.BytesIO(content)),
        },
        rounds=3,
    )


def main():
    frame, rows = quotes(), []
    for name, (content, peer) in cases(frame).items():
        read = read_table(content, FileOptions(), **LIMITS).table
        np.testing.assert_array_equal(read.matrix[:, 0], frame["Adj Close"])
        seconds = measure(content, peer)
        rows.append([name, len(content) / 1e6, *seconds.values(), seconds["ours"] / seconds["pandas"]])
    table(f"Reading {ROWS:,} rows of 7 columns", ["File", "MB", "Tailcast (s)", "pandas (s)", "Ratio"], rows)


if __name__ == "__main__":
    main()
