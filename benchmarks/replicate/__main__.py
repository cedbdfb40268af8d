"""python -m benchmarks.replicate [paper ...]: prints our figures with the papers' in brackets."""

import argparse
import tempfile
import time

from benchmarks.replicate import (
    braione_scholtes,
    diks_fang,
    fortin_simonato_dionne,
    fortin_stocks,
    garcia_jorcano_novales,
    grigoletto_lisi,
)
from tailcast.client import Client
from tests.servers import Deployment

PAPERS = {
    module.__name__.rpartition(".")[2]: module
    for module in (
        braione_scholtes,
        grigoletto_lisi,
        diks_fang,
        fortin_simonato_dionne,
        fortin_stocks,
        garcia_jorcano_novales,
    )
}


def cpu_seconds(server):
    """Of the server and its workers, those that have ended included."""
    return sum(sum(process.cpu_times()[:4]) for process in server.api.family())


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replicate", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="paper", help=f"{', '.join(PAPERS)}; default: all")
    names = parser.parse_args().papers or list(PAPERS)
    if unknown := [name for name in names if name not in PAPERS]:
        parser.error(f"there is no {unknown[0]}; choose from {', '.join(PAPERS)}")
    print("Each cell has our figure, then the paper's in brackets.", flush=True)
    with tempfile.TemporaryDirectory() as folder, Deployment(folder) as server, Client(server.url) as client:
        for name in names:
            print(f"\n## {PAPERS[name].TITLE}", flush=True)
            began, cpu = time.perf_counter(), cpu_seconds(server)
            PAPERS[name].replicate(client)
            wall, cpu = time.perf_counter() - began, cpu_seconds(server) - cpu
            print(f"\n{name} took {wall:.0f} s, and {cpu:.0f} CPU-seconds in the server.", flush=True)


if __name__ == "__main__":
    main()
