"""`tailcast forecast FILE` as a whole process, against a script that uses pandas and arch. Caches are warm."""

import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.timing import interleave, table
from tailcast.series.example import example_table

PEER = """
import sys
import pandas
from arch import arch_model

returns = 100 * pandas.read_csv(sys.argv[1], index_col=0, parse_dates=True)["Close"].pct_change().dropna()
model = arch_model(returns, p=1, o=1, q=1, dist="skewt")
fit = model.fit(disp="off")
ahead = fit.forecast()
quantile = model.distribution.ppf(0.01, fit.params.iloc[-2:])
print(f"99% {-(ahead.mean.iloc[-1, 0] + quantile * ahead.variance.iloc[-1, 0] ** 0.5):.3f}%")
"""
SCRIPT = "import sys, tailcast; print(tailcast.forecast(tailcast.read(sys.argv[1])))"


def main():
    sample, outputs, cpu = example_table(), {}, {}
    prices = 100 * np.cumprod(1 + sample.matrix[:, 0])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "prices.csv"
        rows = (f"{date},{price:.4f}\n" for date, price in zip(sample.dates, prices, strict=True))
        file.write_text("Date,Close\n" + "".join(rows))
        commands = {
            "pandas and arch": [sys.executable, "-c", PEER, file],
            "tailcast forecast": [sys.executable, "-m", "tailcast_cli", "forecast", file],
            "import tailcast": [sys.executable, "-c", SCRIPT, file],
        }

        def run(name):
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            outputs[name] = subprocess.run(commands[name], capture_output=True, text=True, check=True).stdout
            cpu.setdefault(name, []).append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)

        seconds = interleave({name: lambda name=name: run(name) for name in commands})
    peer = seconds["pandas and arch"]
    table(
        f"From a file of {len(prices):,} prices to tomorrow's VaR by GJR with skewed Student shocks",
        ["Process", "Seconds", "Over arch's", "CPU seconds", "VaR at 99%"],
        [
            [name, taken, taken / peer, median(cpu[name]), re.search(r"99% +(\S+)", outputs[name])[1]]
            for name, taken in seconds.items()
        ],
    )


if __name__ == "__main__":
    main()
