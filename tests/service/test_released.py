"""What an earlier release stored still opens, and its fits give the forecasts that they gave then."""

import gzip
import math

import numpy as np
import pytest

from tailcast import __version__
from tailcast.models.registry import MODEL_TYPES
from tailcast.operations.registry import KINDS, operation
from tailcast_service import schemas
from tests.servers import Deployment
from tests.service.helpers import fetch, listed, path, post
from tests.service.regenerate import RELEASED

DATABASES = sorted(RELEASED.glob("jobs-*.sqlite3.gz"))
JOINT = ("rbekk", "dcc", "copula", "factor")


@pytest.fixture(scope="module", params=DATABASES, ids=lambda file: file.name)
def client(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    (folder / "tailcast.sqlite3").write_bytes(gzip.decompress(request.param.read_bytes()))
    with Deployment(folder, concurrency=1) as deployment:
        yield deployment.client()


def test_this_version_has_its_database():
    assert RELEASED / f"jobs-{__version__}.sqlite3.gz" in DATABASES, (
        "run `python -m tests.service.regenerate release`"
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_job_opens_and_fits_todays_schema(client, kind, request):
    model = schemas.job_models(operation(kind))[0]
    jobs = [fetch(client, job) for job in listed(client, kind)]
    is_later = kind == "run" and "0.1.0" in request.node.callspec.params["client"].name
    assert bool(jobs) != is_later
    for job in jobs:
        assert model.model_validate(job).status == "succeeded"
        if kind in ("fit", "backtest", "evaluation"):
            assert client.get(f"{path(job)}/series").json()["realized"]
    if kind == "fit" and jobs[0]["version"] == __version__:
        assert {job["request"]["model"]["type"] for job in jobs} == set(MODEL_TYPES)


def test_stored_fits_forecast_as_they_did(client):
    jobs = [fetch(client, job) for job in listed(client, "forecast") if job["request"]["fit_id"]]
    assert len(jobs) >= 10
    for job in jobs:
        again = post(client, "forecast", job["request"])["result"]
        for now, then in zip(again["risk"], job["result"]["risk"], strict=True):
            model = again["fit"]["model"]
            # Since 0.1.0, joint models draw their later periods in another way.
            redrawn = job["version"] == "0.1.0" and model["type"] in JOINT and then["horizon"] > 1
            for name in ("var", "es"):
                if redrawn:
                    error = math.hypot(now[f"{name}_std_error"], then[f"{name}_std_error"])
                    assert now[name] == pytest.approx(then[name], abs=3 * error), model
                else:
                    assert now[name] == pytest.approx(then[name], rel=1e-7), model


def test_stored_backtests_rank_as_they_did(client):
    job = fetch(client, listed(client, "comparison")[-1])
    then = job["result"]["rankings"][0]["models"]
    request = {"backtest_ids": [model["backtest_id"] for model in then], "losses": job["request"]["losses"]}
    now = post(client, "comparison", request)["result"]["rankings"][0]["models"]
    assert [model["mean_loss"] for model in now] == pytest.approx(
        [model["mean_loss"] for model in then], rel=1e-12
    )


@pytest.mark.parametrize("kind", ["fit", "forecast", "backtest", "evaluation", "comparison"])
def test_a_stored_result_is_answered_with_every_field_of_todays(client, kind):
    for job in listed(client, kind):
        result = fetch(client, job)["result"]
        assert operation(kind).result.model_validate(result).model_dump(mode="json") == result


@pytest.mark.parametrize("client", DATABASES[1:], indirect=True, ids=lambda file: file.name)
def test_stored_runs_patches_and_history_give_what_they_gave(client):
    runs = [fetch(client, job) for job in listed(client, "run")][::-1]
    for run in runs:
        whole = client.post(f"{path(run)}/what-if", json={"trades": [{"cash": 1}]}).json()["groups"][0]
        assert [row["es"] for row in whole["risk"]] == pytest.approx(
            [row["es"] for row in run["result"]["groups"][0]["risk"]], rel=1e-7
        )
    history = client.get("/v1/history", params={"label": "eod", "group": "a"}).json()
    prices = client.get("/v1/datasets/eod/series").json()["columns"]["EQUITY"]
    assert len(prices) == 404
    assert history["pnl"] == pytest.approx(100 * np.diff(prices[-4:]))
    assert history["risk"][0]["var"] == [run["result"]["groups"][1]["risk"][0]["var"] for run in runs[:-1]]
    assert history["actual_pnl"] == [-7, None, None]
