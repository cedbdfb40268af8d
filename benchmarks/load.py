"""50 clients send 5,000 mixed requests over loopback, and one of two workers is killed midway."""

import itertools
import random
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.timing import table
from tailcast.series.example import example_table
from tests.servers import production

CLIENTS, REQUESTS, MOST_SECONDS = 50, 5000, 900
CHECKPOINTS = range(REQUESTS // 5, REQUESTS + 1, REQUESTS // 5)
KEYS = ["first-key", "second-key"]
RETURNS = example_table().matrix[:, 0].round(6).tolist()
EQUITY = {"dataset_id": "sample", "columns": ["EQUITY"]}
SHARES = {
    "fit and forecast": 30,
    "stored-fit forecast": 35,
    "fit": 5,
    "backtest": 2,
    "evaluation": 3,
    "list": 10,
    "get": 15,
}


def request_for(name, variant, fit_id):
    """The route and body. Two requests of the same name and variant must give the same numbers."""
    returns = RETURNS[variant : variant + 1000]
    return {
        "fit and forecast": ("/v1/forecasts", {"data": {"returns": returns}}),
        "stored-fit forecast": ("/v1/forecasts", {"fit_id": fit_id, "new_data": {"returns": returns[:5]}}),
        "fit": ("/v1/fits", {"data": {"returns": returns}}),
        "backtest": ("/v1/backtests", {"data": EQUITY, "window": 2250, "refit_every": 20 + variant % 5}),
        "evaluation": (
            "/v1/evaluations",
            {"realized": returns[:250], "forecasts": [{"level": 0.99, "var": [0.025] * 250}]},
        ),
        "list": ("/v1/forecasts?limit=20", None),
        "get": (f"/v1/fits/{fit_id}", None),
    }[name]


class Run:
    def __init__(self, deployment):
        self.deployment = deployment
        self.seconds, self.numbers, self.ids, self.memory = defaultdict(list), defaultdict(set), [], []
        self._tickets, self._deadline = itertools.count(1), time.monotonic() + MOST_SECONDS
        self._ready = threading.Barrier(CLIENTS, self._begin, timeout=MOST_SECONDS)

    def _begin(self):
        self.began = time.perf_counter()

    def client(self, number):
        draw, client = random.Random(number), self.deployment.client(KEYS[number % 2])
        fit_id = client.post("/v1/fits", json={"data": EQUITY}).json()["id"]
        self._ready.wait()
        while (ticket := next(self._tickets)) <= REQUESTS and time.monotonic() < self._deadline:
            if ticket == REQUESTS // 2:
                self.deployment.workers[1].kill()
            if ticket in CHECKPOINTS:
                self.memory.append(
                    (ticket, *map(_megabytes, (self.deployment.api, self.deployment.workers[0])))
                )
            name, variant = draw.choices(list(SHARES), list(SHARES.values()))[0], draw.randrange(200)
            route, body = request_for(name, variant, fit_id)
            began = time.perf_counter()
            answer = client.post(route, json=body, params={"wait": 120}) if body else client.get(route)
            self.seconds[name].append(time.perf_counter() - began)
            assert answer.status_code == (201 if body else 200), answer.text
            if body:
                job = answer.json()
                self.ids.append(job["id"])
                self.numbers[name, variant].add(hash(repr(job["result"] | {"fit_id": None})))


def _megabytes(process):
    return sum(member.memory_full_info().pss for member in process.family()) / 1e6


def main():
    keys = ",".join(f"desk{number}:{key}" for number, key in enumerate(KEYS))
    with production(workers=2, concurrency=1, api_keys=keys) as deployment:
        run = Run(deployment)
        with ThreadPoolExecutor(CLIENTS) as pool:
            list(pool.map(run.client, range(CLIENTS)))
        elapsed = time.perf_counter() - run.began

        def query(statement):
            return deployment.postgres.sql(statement, deployment.settings["database_url"])

        statuses = dict(query("SELECT id, status FROM jobs"))
        counted = dict(query("SELECT event, sum(total)::int FROM counters GROUP BY event"))
    everything = list(itertools.chain(*run.seconds.values()))
    rows = [
        (name, len(seconds), *(f"{1000 * value:.0f}" for value in np.percentile(seconds, [50, 95, 99, 100])))
        for name, seconds in [*sorted(run.seconds.items()), ("all", everything)]
    ]
    rate = len(everything) / elapsed
    title = f"{len(everything):,} requests from {CLIENTS} clients in {elapsed:.0f} s: {rate:.0f} a second"
    table(title, ["request", "count", "median ms", "95%", "99%", "longest"], rows)
    table(
        "Memory, shared pages counted once",
        ["after request", "API, MB", "surviving worker, MB"],
        sorted(run.memory),
    )
    faults = {
        "requests not sent in time": REQUESTS - len(everything),
        "jobs lost or not succeeded": sum(statuses.get(id) != "succeeded" for id in {*run.ids, *statuses}),
        "jobs that ended more than once": counted["succeeded"] - len(statuses),
        "equal requests with unequal results": sum(len(seen) > 1 for seen in run.numbers.values()),
    }
    table(
        "Outcome",
        ["what", "count"],
        [*faults.items(), ("tasks run again after the kill", counted.get("retry", 0))],
    )
    if any(faults.values()):
        raise SystemExit("The load run lost something.")


if __name__ == "__main__":
    main()
