"""250 evenings of 50 books on the Dow stocks, on Postgres and Celery, with corrections and a worker that is killed."""

import time

import numpy as np
import psycopg

from benchmarks.timing import table
from tailcast.client import Client
from tests import reference
from tests.servers import production, until

EVENINGS, BOOKS, DESKS, HELD = 250, 50, 5, 10
TYPO_EVERY, KILLED_ON, TIMED = 20, 120, 10


def stored_bytes(url):
    """The text and bytes in every row, before Postgres compresses them."""
    with psycopg.connect(url) as connection:
        columns = connection.execute(
            "SELECT table_name, column_name, data_type FROM information_schema.columns WHERE table_schema = 'public'"
        ).fetchall()
        size = {"text": 'octet_length("{}")', "bytea": 'octet_length("{}")'}
        queries = [
            f'SELECT sum({size.get(kind, "8").format(name)}) FROM "{of}"' for of, name, kind in columns
        ]
        return sum(connection.execute(query).fetchone()[0] or 0 for query in queries)


def positions(quantities, names):
    return [
        {
            "instrument": names[at],
            "quantity": quantities[book, at],
            "tags": {"desk": f"d{book % DESKS}", "book": f"b{book}"},
        }
        for book, at in np.argwhere(quantities).tolist()
    ]


def killed_midway(deployment, client, request):
    """The run is sent while the only worker dies with a task in hand."""
    job = client.run("eod", wait=False, **request | {"horizons": [1, 10, 250], "paths": 20_000})
    until(lambda: client.job(job).status == "running", what="the run to start")
    deployment.workers[0].kill()
    assert client.job(job).status == "running"
    deployment.ready()
    return client.wait(job)


def main():
    returns = reference.frame("dji30_log_returns_1987_2009.csv").tail(EVENINGS + 1 + 1500)
    prices, rng = (50 * np.exp(returns.cumsum())).round(4), np.random.default_rng(0)
    days, names = list(prices.index[-EVENINGS - 1 :]), list(prices.columns)
    held = rng.permuted(np.tile(np.arange(len(names)) < HELD, (BOOKS, 1)), axis=1)
    quantities = held * rng.normal(600, 1000, held.shape)
    seconds, sizes, books, limits = [], [], [], []
    with production(lease_seconds=3) as deployment, Client(deployment.url) as client:
        url = deployment.settings["database_url"].replace("+psycopg", "")
        client.upload(prices=prices.loc[: days[0]].iloc[:-1], name="eod")
        for evening, day in enumerate(days):
            quantities = (quantities + held * rng.normal(0, 30, held.shape)).round()
            # Yesterday is sent again, which corrects a typo in it.
            rows = prices.loc[:day].tail(2).copy()
            rows.iloc[-1, evening % len(names)] *= 1.1 if evening % TYPO_EVERY == TYPO_EVERY - 1 else 1.0
            request = {
                "positions": positions(quantities, names),
                "group_by": ["desk", "book"],
                "label": "eod",
            }
            is_sized = evening % 10 == 0 or evening in (63, 127)
            before, began = is_sized and stored_bytes(url), time.perf_counter()
            client.patch("eod", prices=rows)
            run = (
                killed_midway(deployment, client, request)
                if evening == KILLED_ON + 1
                else client.run("eod", **request)
            )
            seconds.append(time.perf_counter() - began)
            sizes += [stored_bytes(url) - before] if is_sized else []
            books.append(quantities)
            limits.append({tuple(group["path"]): group["risk"][1]["var"] for group in run.result["groups"]})

        gains = np.einsum("tbi,ti->tb", books[:-1], np.diff(prices.loc[days].to_numpy(), axis=0))
        members = {(): range(BOOKS)} | {(f"d{desk}",): range(desk, BOOKS, DESKS) for desk in range(DESKS)}
        members |= {(f"d{book % DESKS}", f"b{book}"): [book] for book in range(BOOKS)}
        reading, counts = [], {}
        for path, chosen in members.items():
            began = time.perf_counter()
            history = client.history("eod", group=path)
            reading.append(time.perf_counter() - began)
            pnl = gains[:, chosen].sum(axis=1)
            hits = [bool(-gain > limit[path]) for gain, limit in zip(pnl, limits[:-1], strict=True)]
            np.testing.assert_allclose(history.pnl, pnl, atol=1e-6)
            assert (history.dates, history.risk[1]["hit"]) == (days[1:], hits)
            assert history.basel["exceptions"] == sum(hits)
            counts[path] = sum(hits)

    first, last = np.median(seconds[1 : TIMED + 1]), np.median(seconds[-TIMED:])
    rows = [
        (f"An evening, median of the first {TIMED} (ms)", 1000 * first),
        (f"An evening, median of the last {TIMED} (ms)", 1000 * last),
        ("Last over first", last / first),
        ("Stored in an evening, median (kB)", np.median(sizes) / 1000),
        ("Stored in an evening, most (kB)", max(sizes) / 1000),
        ("Reading one group's history, median (ms)", 1000 * np.median(reading)),
        ("Groups whose P&L and hits equal a plain count", len(counts)),
        ("Exceptions at 99%: the whole", counts[()]),
        (
            "Exceptions at 99%: mean of the books",
            np.mean([n for path, n in counts.items() if len(path) == 2]),
        ),
    ]
    table(f"{EVENINGS} evenings to {days[-1]}", ["Figure", "Value"], rows)


if __name__ == "__main__":
    main()
