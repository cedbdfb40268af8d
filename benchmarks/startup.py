"""How soon the service is ready, whether its first requests pay for anything, and its processes' memory."""

import tempfile
import time
from pathlib import Path

from benchmarks.timing import table
from tailcast.operations.registry import KINDS, operation
from tests.servers import Deployment, production

MEGABYTE = 1e6
FORECAST = operation("forecast").examples["auto"][1]


def seconds_for(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def start_row(name, target, deployment):
    seconds = seconds_for(deployment.ready)
    client = deployment.client()
    requests = [
        seconds_for(lambda: client.post("/v1/forecasts", json=FORECAST).raise_for_status()) for _ in range(9)
    ]
    return name, seconds, target, 1000 * requests[0], 1000 * sorted(requests)[4]


def memory_row(name, processes):
    sizes = [process.memory_full_info() for process in processes]
    return (
        name,
        len(sizes),
        max(size.rss for size in sizes) / MEGABYTE,
        sum(size.pss for size in sizes) / MEGABYTE,
    )


def run_examples(deployment):
    client = deployment.client()
    for kind in KINDS:
        for _, request in operation(kind).examples.values():
            assert client.post(f"/v1/{kind}s", json=request, params={"wait": 120}).status_code == 201


def main():
    starts, memory = [], []
    with tempfile.TemporaryDirectory() as folder:
        deployment = Deployment(folder, cache_dir=Path(folder) / "cache")
        try:
            starts.append(start_row("embedded, first start (empty cache)", 60, deployment))
            deployment.api.stop()
            starts.append(start_row("embedded, later start", 5, deployment))
            run_examples(deployment)
            api, *pool = deployment.api.family()
            memory += [memory_row("embedded API", [api]), memory_row("embedded pool", pool)]
        finally:
            deployment.close()
    with production() as deployment:
        for name, process in (
            ("production API", deployment.api),
            ("production worker", deployment.workers[0]),
        ):
            process.stop()
            starts.append(start_row(f"{name}, later start", 5, deployment))
        run_examples(deployment)
        memory.append(memory_row("production API", deployment.api.family()))
        memory.append(memory_row("production worker", deployment.workers[0].family()))
    table(
        "From the command to /readyz",
        ["start", "seconds", "target", "first auto forecast, ms", "median of 9, ms"],
        starts,
    )
    table(
        "Memory after every Swagger example (target: a worker process under 400 MB)",
        ["part", "processes", "largest resident, MB", "together, shared pages counted once, MB"],
        memory,
    )


if __name__ == "__main__":
    main()
