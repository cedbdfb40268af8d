import io
import pickle
import subprocess
import sys
import uuid
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import tailcast.client
from tailcast.client import Client, Dataset, Job, TailcastError
from tests.faulty import Hold
from tests.reference import ROOT

RETURNS = np.random.default_rng(0).standard_t(5, 600) / 100
DAYS = pd.bdate_range("2020-01-01", periods=600)
NORMAL = {"volatility": "garch", "distribution": "normal"}
CSV = b"Tag;A;B\n01.02.2024;1,5;7\n02.02.2024;2,5;8\n"


def test_it_exports_little_and_loads_nothing_heavy():
    assert tailcast.client.__all__ == ["Client", "Dataset", "History", "Job", "TailcastError"]
    code = "import sys, tailcast.client; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True
    ).stdout.split()
    assert "tailcast.client" in loaded
    assert not {"numba", "numpy", "pandas", "pydantic", "scipy", "tailcast_service", "tailcast.specs"} & set(
        loaded
    )


def test_its_types_have_every_field_of_the_api(client, api):
    job = client.forecast("sample", model="historical")
    assert vars(job) == api.get(f"/v1/forecasts/{job.id}").json()
    assert {field.name for field in fields(Job)} == set(vars(job))
    assert {field.name for field in fields(Dataset)} == set(api.get("/v1/datasets/sample").json())


def test_lists_arrays_and_series_give_what_the_api_gives(client, api):
    body = {"data": {"returns": RETURNS.tolist()}, "model": NORMAL, "levels": [0.99]}
    expected = api.post("/v1/forecasts", json=body).json()["result"]["risk"]
    for returns in (RETURNS.tolist(), RETURNS, pd.Series(RETURNS, DAYS)):
        job = client.forecast(returns=returns, model=NORMAL, levels=np.array([0.99]))
        assert job.result["risk"] == expected
    assert job.result["as_of"] == "2022-04-19"


def test_a_frame_with_weights_and_a_gap(client):
    prices = pd.DataFrame({"A": np.cumprod(1 + RETURNS), "B": np.cumprod(1 - RETURNS[::-1])}, DAYS)
    prices.iloc[5, 0] = np.nan
    weights = pd.Series({"A": 0.7, "B": 0.3})
    job = client.forecast(prices=prices, model="historical", portfolio={"weights": weights}, end=DAYS[499])
    assert (job.request["portfolio"]["weights"], job.result["as_of"]) == ({"A": 0.7, "B": 0.3}, "2021-11-30")
    assert "rows_dropped" in [warning["code"] for warning in job.result["warnings"]]


def test_a_fit_takes_new_data(client):
    fit = client.fit(returns=RETURNS[:590], model=NORMAL)
    assert len(client.series(fit)["volatility"]) == 590
    calm, shaken = (
        client.forecast(fit_id=fit, returns=[last]).result["risk"][0]["var"] for last in (0, -0.2)
    )
    assert shaken > calm


def test_backtests_evaluations_and_comparisons(client):
    returns, seen = pd.Series(RETURNS, DAYS), []
    backtest = client.backtest(
        returns=returns, model="historical", window=300, levels=[0.99], progress=seen.append
    )
    assert (seen[-1].progress, backtest.result["forecasts"]) == (1, 300)
    own = client.evaluate(returns[300:], [{"level": 0.99, "var": np.full(300, 0.03)}], label="own")
    assert own.result["evaluations"][0]["violations"] == (RETURNS[300:] < -0.03).sum()
    stored = client.compare(backtest_ids=[backtest, own.id], losses=["tick"], levels=[0.99])
    assert {model["backtest_id"] for model in stored.result["rankings"][0]["models"]} == {backtest.id, own.id}
    run = client.compare(
        returns=returns, models={"h": "historical", "n": NORMAL}, window=500, losses=["tick"]
    )
    assert {model["name"] for model in run.result["rankings"][0]["models"]} == {"h", "n"}
    for job in (backtest, own, run):
        assert client.job(job.id) == job


def test_a_report_is_the_servers_page(client, api):
    job = client.forecast("sample", model="historical")
    assert client.report(job) == api.get(f"/v1/forecasts/{job.id}/report").raise_for_status().text


def test_datasets(client, tmp_path):
    (tmp_path / "a.csv").write_bytes(CSV)
    files = (tmp_path / "a.csv", str(tmp_path / "a.csv"), CSV, io.BytesIO(CSV))
    datasets = [client.upload(file, values="prices", date_format="dmy", columns=["B", "A"]) for file in files]
    (dataset,) = {dataset.id: dataset for dataset in datasets}.values()
    assert client.series(dataset) == {
        "dates": ["2024-02-01", "2024-02-02"],
        "columns": {"B": [7, 8], "A": [1.5, 2.5]},
    }
    assert client.dataset(dataset.id) in list(client.datasets())
    client.delete(dataset)
    with pytest.raises(TailcastError) as raised:
        client.delete(dataset)
    assert raised.value.status == 404
    assert client.upload(returns=RETURNS, unit="percent").unit == "percent"


def test_lists_follow_their_pages(client):
    label, fit = uuid.uuid4().hex, client.fit("sample", model="historical")
    ids = [client.forecast(fit_id=fit, label=label).id for _ in range(51)]
    assert [job.id for job in client.jobs("forecast", label=label)] == ids[::-1]


def test_lists_filter_by_day(client):
    label = uuid.uuid4().hex
    day = pd.Timestamp(client.fit("sample", model="historical", label=label).created_at[:10])
    one = pd.Timedelta(days=1)
    spans = [
        (day, day),
        (day - one, None),
        (None, "9999-12-31"),
        (day + one, None),
        ("0001-01-01", day - one),
    ]
    found = [len(list(client.jobs("fit", label=label, start=start, end=end))) for start, end in spans]
    assert found == [1, 1, 1, 0, 0]


def test_an_error_is_the_servers(client, api):
    problem = api.post("/v1/forecasts", json={"data": {"dataset_id": "sample"}, "levels": [99.0]}).json()
    with pytest.raises(TailcastError) as raised:
        client.forecast("sample", levels=[99.0])
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.code, error.message, error.status) == (problem["code"], problem["detail"], 422)
    assert (error.errors, str(error)) == (problem["errors"], f"{problem['detail']} [{problem['code']}]")


def test_a_key_of_ones_own_gives_the_first_job(client):
    key = uuid.uuid4().hex
    assert len({client.fit("sample", model="historical", idempotency_key=key).id for _ in range(2)}) == 1


def test_an_id_is_never_a_path(client):
    with pytest.raises(ValueError, match="not the id"):
        client.delete("../fits")


def test_timeouts_cancelling_and_failure(embedded, monkeypatch):
    with Client(embedded.url) as client, pytest.raises(TailcastError, match="unauthorized"):
        client.models()
    monkeypatch.setenv("TAILCAST_URL", embedded.url)
    monkeypatch.setenv("TAILCAST_API_KEY", "key-of-alice")
    with Client() as client:
        hold = Hold(embedded.folder, "hold-client")
        job = client.fit("sample", model="historical", label=hold.label, wait=False)
        with pytest.raises(TimeoutError):
            client.wait(job, timeout=0.1)
        assert client.cancel(job).status == "cancelled"
        with pytest.raises(TailcastError, match="job_cancelled"):
            client.wait(job)
        for options in ({}, {"progress": print}):
            with pytest.raises(TailcastError) as raised:
                client.fit("sample", model="historical", label="bug-client", **options)
            assert client.job(raised.value.job_id).error["code"] == raised.value.code
