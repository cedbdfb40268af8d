"""A firm's run through HTTP, Celery and Postgres: against arch and NumPy, as a what-if, and as it grows."""

import json
import statistics
import subprocess
import sys
import time
import tracemalloc
import warnings

import numpy as np
from arch import arch_model

import tailcast
from benchmarks.timing import table
from tailcast.local.memory import Memory
from tailcast.series.table import Table
from tests import reference
from tests.servers import production

FILE = "us457_prices_2015_2024.csv.gz"
POSITIONS, DESKS, BOOKS, WINDOW, LEVELS = 10_000, 10, 190, 1000, (0.975, 0.99)
ROUNDS, WHAT_IFS = 5, 500
JSON = {"Content-Type": "application/json"}


def firm(names, count=POSITIONS):
    rng = np.random.default_rng(0)
    drawn = zip(
        rng.choice(names, count), rng.integers(-500, 1500, count), np.arange(count) % BOOKS, strict=True
    )
    return [
        {"instrument": name, "quantity": int(size), "tags": {"desk": f"d{book % DESKS}", "book": f"b{book}"}}
        for name, size, book in drawn
    ]


def arch_scenarios(returns):
    """Filtered historical simulation of one stock, by GJR with Student shocks."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = arch_model(100 * returns, o=1, dist="t").fit(disp="off", show_warning=False)
    return fit.std_resid * np.sqrt(fit.forecast().variance.iloc[-1, 0]) / 100


def numpy_run(scenarios, prices, positions):
    """Each group's VaR and ES, and each position's share of the whole's."""
    index = {name: column for column, name in enumerate(prices.columns)}
    columns = np.array([index[position["instrument"]] for position in positions])
    values = np.array([position["quantity"] for position in positions]) * prices.to_numpy()[-1, columns]
    held = [np.bincount(columns, values, len(index))[None]]
    for tag in ("desk", "book"):
        labels, groups = np.unique([position["tags"][tag] for position in positions], return_inverse=True)
        held.append(np.zeros((labels.size, len(index))))
        np.add.at(held[-1], (groups, columns), values)
    gains = np.vstack(held) @ scenarios
    ordered, worst = np.sort(gains), np.argsort(gains[0])
    counts = [round(WINDOW * (1 - level)) for level in LEVELS]
    return [
        (-ordered[:, n - 1], -ordered[:, :n].mean(1), -values * scenarios[:, worst[:n]].mean(1)[columns])
        for n in counts
    ]


def timed(client, route, body):
    """The seconds until the whole answer has arrived, and the answer."""
    began = time.perf_counter()
    answer = client.post(route, content=body, headers=JSON)
    seconds = time.perf_counter() - began
    assert answer.status_code in (200, 201), answer.text[:500]
    return seconds, answer.json()


def runs(client, prices, request):
    """Each round fits every fifth stock with arch, so that the rounds together fit each once."""
    bodies = {days: json.dumps({**request, "horizons": [days]}) for days in (1, 10)}
    returns, ours, theirs = prices.pct_change().to_numpy()[-WINDOW:].T, {1: [], 10: []}, 0.0
    scenarios = np.empty(returns.shape)
    for body in bodies.values():
        timed(client, "/v1/runs", body)
    arch_scenarios(returns[0])
    for turn in range(ROUNDS):
        for days, body in bodies.items():
            seconds, job = timed(client, "/v1/runs", body)
            ours[days].append(seconds)
            if days == 1:
                one_day = job
        began = time.perf_counter()
        scenarios[turn::ROUNDS] = [arch_scenarios(stock) for stock in returns[turn::ROUNDS]]
        theirs += time.perf_counter() - began
    began = time.perf_counter()
    peer = numpy_run(scenarios, prices, request["positions"])
    theirs += time.perf_counter() - began
    one, ten = (statistics.median(ours[days]) for days in (1, 10))
    groups = one_day["result"]["groups"]
    table(
        f"{POSITIONS:,} positions in {len(groups) - 1} groups on {len(returns)} stocks, with contributions",
        [
            "one day, s",
            "arch and NumPy, s",
            "times faster (30)",
            "ten days, s",
            "over one day (5)",
            "ES over arch's",
        ],
        [(one, theirs, theirs / one, ten, ten / one, groups[0]["risk"][0]["es"] / float(peer[0][1][0]))],
    )
    return one_day


def what_ifs(client, job, dataset, names):
    data = {"dataset_id": dataset, "columns": names[:1]}
    fit = timed(client, "/v1/fits", json.dumps({"data": data}))[1]
    forecast, route = json.dumps({"fit_id": fit["id"]}), f"/v1/runs/{job['id']}/what-if"
    trades = [json.dumps({"trades": [trade]}) for trade in firm(names, WHAT_IFS + 1)]
    first, _ = timed(client, route, trades.pop()), timed(client, "/v1/forecasts", forecast)
    pairs = [(timed(client, route, body)[0], timed(client, "/v1/forecasts", forecast)[0]) for body in trades]
    ours, theirs = 1000 * np.array(pairs).T
    median, slow, other = np.median(ours), np.quantile(ours, 0.99), np.median(theirs)
    table(
        f"{WHAT_IFS} what-ifs on that run, in turn with one-series forecasts from a stored fit",
        ["the first, ms", "median", "forecast's", "ratio (1)", "99th percentile", "over the median (3)"],
        [(1000 * first[0], median, other, median / other, slow, slow / median)],
    )


def grow(count, days):
    """In a process of its own: prints a run's seconds, its peak of new memory, and the process's peak."""
    rng = np.random.default_rng(1)
    moves = 0.01 * (rng.standard_t(5, (WINDOW + 1, count)) + rng.standard_t(5, (WINDOW + 1, 1)))
    names = [f"S{column}" for column in range(count)]
    memory = Memory()
    data = memory.keep(Table("prices", tuple(names), 100 * np.exp(moves.cumsum(axis=0))))
    del moves
    request = {"positions": firm(names, 2 * count), "group_by": ["desk", "book"], "contributions": True}

    def once():
        began = time.process_time()
        tailcast.run(data, horizons=[days], progress=False, **request)
        return time.process_time() - began

    with open("/proc/self/clear_refs", "w") as peak:
        peak.write("5")  # Forgets the peak of making the data.
    seconds = min(once() for _ in range(3))
    with open("/proc/self/status") as status:
        resident = next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
    tracemalloc.start()
    once()
    print(json.dumps([seconds, tracemalloc.get_traced_memory()[1] / 2**20, resident]))


def growth():
    rows = []
    for days in (1, 10):
        command = [sys.executable, "-m", "benchmarks.books", str(days)]
        few, many = (json.loads(subprocess.check_output([*command, str(count)])) for count in (500, 5000))
        rows.append((days, few[0], many[0], many[0] / few[0], few[1], many[1], many[1] / few[1], many[2]))
    table(
        "500 and 5,000 simulated instruments, with two positions for each, in one process",
        [
            "days",
            "500, s",
            "5,000, s",
            "ratio (12)",
            "500, MB",
            "5,000, MB",
            "ratio (12)",
            "process, MB (1,024)",
        ],
        rows,
    )


def main():
    prices = reference.frame(FILE)
    names = list(prices.columns)
    with production(concurrency=1) as deployment:
        client = deployment.client()
        upload = client.post(
            "/v1/datasets?values=prices&columns=*", content=reference.path(FILE).read_bytes()
        )
        dataset = upload.raise_for_status().json()["id"]
        request = {"data": {"dataset_id": dataset}, "positions": firm(names), "group_by": ["desk", "book"]}
        what_ifs(client, runs(client, prices, {**request, "contributions": True}), dataset, names)
    growth()


if __name__ == "__main__":
    grow(int(sys.argv[2]), int(sys.argv[1])) if sys.argv[1:] else main()
