from contextlib import closing

import orjson
from sqlalchemy import select

from tailcast_store import tables
from tailcast_store.database import Database
from tailcast_store.settings import Settings
from tests.service.helpers import path, post


def test_a_forecast_answers_with_its_fit_and_does_not_store_it(embedded):
    with closing(embedded.client("key-of-alice")) as alice:
        request = {"data": {"dataset_id": "sample", "end": "2017"}, "model": {"type": "dcc"}, "label": "once"}
        direct = post(alice, "forecast", request)
        for more in ({}, {"horizons": [2], "paths": 1000}):  # Answered at once, and by a worker.
            body = {"fit_id": direct["result"]["fit_id"], "label": "once", **more}
            key = {"Idempotency-Key": f"once-{len(more)}"}
            job, again = (alice.post("/v1/forecasts", json=body, headers=key).json() for _ in range(2))
            assert job["result"]["fit"] == direct["result"]["fit"]
            assert more or orjson.dumps(job["result"]) == orjson.dumps(direct["result"])
            assert again == alice.get(path(job)).json() == alice.post(f"{path(job)}/cancel").json() == job
            summary = alice.get(path(job), params={"view": "summary"}).json()
            assert (
                alice.get("/v1/forecasts", params={"view": "summary", "label": "once"}).json()["items"][0]
                == summary
            )
            assert alice.get(f"{path(job)}/report").status_code == 200
            with (
                closing(Database(Settings(data_dir=embedded.folder))) as database,
                database.read() as connection,
            ):
                stored = connection.scalar(select(tables.jobs.c.result).where(tables.jobs.c.id == job["id"]))
            assert orjson.loads(stored) == job["result"] | {"fit": None}
