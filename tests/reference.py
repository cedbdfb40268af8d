"""The published data that tests and benchmarks check against. None of it is in this repository."""

import functools
import os
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
FOLDER = Path(os.environ.get("TAILCAST_REFERENCE_DATA") or ROOT.parent / "shared" / "data")
PANEL_PRICES = "sp500 dax cac40 smi nikkei225 nasdaq100 ftse100 gold brent eur_usd_ecb".split()  # noqa: SIM905


def unavailable(cure):
    """Skips the test for want of something outside the project; with CI=true, fails it."""
    if "PYTEST_VERSION" not in os.environ:
        raise SystemExit(cure)
    import pytest

    if os.environ.get("CI") == "true":
        pytest.fail(cure)
    pytest.skip(cure)


def path(name):
    if not (FOLDER / name).exists():
        unavailable(f"{name} is not in {FOLDER}: set TAILCAST_REFERENCE_DATA to the reference data's folder")
    return FOLDER / name


def frame(name):
    """A reference file, indexed by its dates if it has any."""
    table = pd.read_csv(path(name))
    return table.set_index(table.columns[0]) if table.columns[0].lower() == "date" else table


def log_returns(name):
    """Percent log returns of `<name>_prices.csv`, as a pandas Series."""
    return 100 * np.log(frame(f"{name}_prices.csv").iloc[:, 0]).diff().dropna()


@functools.cache
def panel():
    """The last 4,000 percent log returns of 30 Dow stocks and 10 indices, commodities and currencies."""
    stocks = 100 * frame("dji30_log_returns_1987_2009.csv")
    series = {name: stocks[name] for name in stocks} | {name: log_returns(name) for name in PANEL_PRICES}
    return {name: np.array(values)[-4000:] for name, values in series.items()}


def arch_sp500():
    """The 5,030 percent log returns of the S&P 500 data that ships with arch."""
    from arch.data import sp500

    return 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
