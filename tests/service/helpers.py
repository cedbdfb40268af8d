import functools
import itertools
import json
import os

import numpy as np

from tailcast.series.example import example_table
from tests.faulty import Hold

EQUITY = {"dataset_id": "sample", "columns": ["EQUITY"]}
GARCH = {"volatility": "garch", "distribution": "normal"}
#: A backtest of several parts, as tests.faulty cuts them.
LONG_BACKTEST = {"data": EQUITY, "model": GARCH, "window": 2300, "refit_every": 2}
SHORT_BACKTEST = {"data": EQUITY, "model": GARCH, "window": 2200, "refit_every": 100}
JSON = {"Content-Type": "application/json"}
_NUMBERS = itertools.count()


@functools.cache
def _returns():
    return example_table().matrix[:, 0]


def returns(count=600):
    """Different ones each time, so that they make a new dataset."""
    return (_returns()[:count] * (1 + 1e-6 * next(_NUMBERS))).tolist()


def days(count, first="2020-01-01"):
    return np.datetime_as_string(np.datetime64(first) + np.arange(count)).tolist()


def unique(prefix="label"):
    return f"{prefix}-{os.getpid()}-{next(_NUMBERS)}"


def hold(deployment, how="hold"):
    return Hold(deployment.folder, unique(how))


def post(client, kind, body, status=201, *, headers=None, **params):
    answer = client.post(
        f"/v1/{kind}s", content=json.dumps(body), headers=JSON | (headers or {}), params=params
    )
    assert answer.status_code == status, answer.text[:2000]
    return answer.json()


def start(client, kind, body):
    """Posts without waiting."""
    answer = client.post(f"/v1/{kind}s", json=body, params={"wait": 0})
    assert answer.status_code in (201, 202), answer.text
    return answer.json()


def path(job):
    return f"/v1/{job['kind']}s/{job['id']}"


def fetch(client, job, wait=0):
    answer = client.get(path(job), params={"wait": wait})
    assert answer.status_code == 200, answer.text
    return answer.json()


def outcome(client, job, status="succeeded"):
    job = fetch(client, job, 120)
    assert job["status"] == status, job["error"]
    return job["result"] or job["error"]


def problem(answer, status, code):
    assert (answer.status_code, answer.headers["content-type"]) == (status, "application/problem+json"), (
        answer.text
    )
    body = answer.json()
    assert (body["status"], body["code"]) == (status, code), body
    assert body["title"]
    assert body["detail"]
    return body


def listed(client, kind, **params):
    return client.get(f"/v1/{kind}s", params={"limit": 1000, **params}).json()["items"]


def everything(client):
    kinds = ("fit", "forecast", "backtest", "evaluation", "comparison", "run", "dataset")
    return {item["id"] for kind in kinds for item in listed(client, kind)}


def without_ids(value):
    """A result without the ids that differ from one run to the next."""
    if isinstance(value, dict):
        return {key: without_ids(item) for key, item in value.items() if key not in ("fit_id", "backtest_id")}
    return [without_ids(item) for item in value] if isinstance(value, list) else value


def metrics(client):
    from prometheus_client.parser import text_string_to_metric_families

    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for sample in samples
    }
