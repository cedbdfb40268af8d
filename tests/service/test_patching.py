"""Named datasets and their patches, over HTTP and in the client."""

import io
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import tailcast
from tailcast.client import Client, TailcastError
from tests.service.helpers import everything, problem

DAYS = pd.Index(np.busday_offset("2020-01-01", np.arange(420)).astype(str), name="Date")
PRICES = pd.DataFrame(
    100 * np.cumprod(1 + np.random.default_rng(0).standard_t(5, (420, 3)) / 100, 0), DAYS, list("ABC")
)
PRICES = PRICES.round(4)


@pytest.fixture
def name():
    return f"eod-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def client(deployment):
    with Client(deployment.url, api_key="key-of-alice") as client:
        yield client


def test_a_job_on_a_patched_dataset_is_the_job_on_one_upload(client, name):
    start = PRICES[["A", "B"]][:400].drop(DAYS[50])
    start.iloc[10, 0] += 0.5
    first = client.upload(prices=start, name=name)
    steps = [
        ({"prices": PRICES[["A", "B"]][400:410]}, 20, 0),
        (
            {
                "prices": {"A": [PRICES.iloc[10, 0], PRICES.iloc[50, 0]], "B": [None, PRICES.iloc[50, 1]]},
                "dates": DAYS[[10, 50]],
            },
            2,
            1,
        ),
        ({"file": PRICES[["C"]][:410].to_csv().encode()}, 410, 0),
        *(({"file": io.BytesIO(PRICES[day : day + 1].to_csv().encode())}, 3, 0) for day in range(410, 420)),
    ]
    for sent, added, corrected in steps:
        version = client.patch(name, **sent)
        assert (version.added, version.corrected, version.name, version.warnings) == (
            added,
            corrected,
            name,
            [],
        )
    assert version.to_frame().to_numpy().tolist() == PRICES.to_numpy().tolist()
    assert first.to_frame().to_numpy().tolist() == start.to_numpy().tolist()
    patched = client.forecast(name, model="dcc")
    assert patched.request["data"]["dataset_id"] == version.id == client.dataset(name).id
    assert patched.result["risk"] == tailcast.forecast(prices=PRICES, model="dcc").result["risk"]
    assert client.upload(prices=PRICES).id == version.id


def test_patches_at_once_all_take_effect(client, name):
    client.upload(prices=PRICES[:408] + 1, name=name)
    with ThreadPoolExecutor(6) as pool:
        answers = list(
            pool.map(lambda day: client.patch(name, prices=PRICES[day : day + 1] + 1), range(408, 420))
        )
    assert [answer.added for answer in answers] == [3] * 12
    assert client.dataset(name).to_frame().to_numpy().tolist() == (PRICES + 1).to_numpy().tolist()


def test_a_retry_warns_again_and_undoes_no_later_correction(client, name):
    client.upload(prices=PRICES[:419] + 2, name=name)
    slip = {"prices": 100 * PRICES[419:], "idempotency_key": uuid.uuid4().hex}
    first = client.patch(name, **slip)
    assert (first.warnings[0]["code"], first.warnings[0]["severity"]) == ("suspect_patch", "serious")
    unkeyed = client.patch(name, prices=slip["prices"])
    assert (unkeyed.id, unkeyed.added, unkeyed.corrected, unkeyed.warnings) == (
        first.id,
        0,
        0,
        first.warnings,
    )
    mended = client.patch(name, prices=PRICES[419:] + 2)
    assert (mended.corrected, mended.warnings) == (3, [])
    assert client.patch(name, **slip) == first
    assert client.dataset(name).id == mended.id
    with pytest.raises(TailcastError, match="idempotency_key_reused"):
        client.patch(name, **slip | {"prices": PRICES[419:]})


def test_deleting_breaks_no_version(client, name):
    ids = [client.upload(prices=PRICES[:412] + 3, name=name).id]
    ids += [client.patch(name, prices=PRICES[day : day + 1] + 3).id for day in range(412, 420)]
    fit = client.fit(ids[7], model="historical")
    with pytest.raises(TailcastError, match="in_use"):
        client.delete(ids[7])
    for id in ids[:7]:
        client.delete(id)
        with pytest.raises(TailcastError, match="not_found"):
            client.forecast(id)
    assert {each.id for each in client.datasets()} & set(ids) == set(ids[7:])
    for id, rows in ((ids[7], 419), (name, 420)):
        assert client.series(id)["columns"]["A"] == (PRICES["A"][:rows] + 3).tolist()
    assert client.upload(prices=PRICES[:416] + 3).id == client.dataset(ids[4]).id
    client.delete(fit), client.delete(name)
    with pytest.raises(TailcastError, match="not_found"):
        client.dataset(name)


def test_a_name_is_its_keys_own_and_moves_alone(deployment, client, name):
    first = client.upload(prices=PRICES[:419] + 4, name=name)
    client.upload(prices=PRICES[:419] + 4, name=f"{name}.copy")
    with Client(deployment.url, api_key="key-of-bob") as bob:
        for reference in (name, first.id):
            with pytest.raises(TailcastError, match="not_found"):
                bob.patch(reference, prices=PRICES[419:])
        bob.upload(returns=[0.01], name=name)
    branch = client.patch(first.id, prices=PRICES[419:] + 4.5)
    assert (branch.name, [each["code"] for each in branch.warnings]) == (None, ["name_not_moved"])
    assert client.patch(first, prices=PRICES[419:] + 4).rows == client.dataset(name).rows == 420
    assert client.dataset(f"{name}.copy").id == first.id


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        ({"json": {"returns": {"A": [0.01]}, "dates": ["2030-01-02"]}}, "convention_mismatch"),
        (
            {"json": {"prices": {"A": [1]}, "dates": ["2030-01-02"], "return_type": "log"}},
            "convention_mismatch",
        ),
        ({"content": b"Date,Return\n2030-01-02,0.01\n"}, "convention_mismatch"),
        ({"json": {"prices": {"A": [1]}}}, "no_dates"),
        ({"json": {"prices": {"A": [1]}, "dates": ["2030-01"]}}, "invalid_date"),
        ({"json": {"prices": [1], "dates": ["2030-01-02"]}}, "unknown_column"),
    ],
)
def test_a_contradiction_changes_nothing(api, name, sent, code):
    stored = api.post(
        "/v1/datasets", params={"name": name, "values": "prices"}, content=PRICES.to_csv()
    ).json()
    before = everything(api)
    problem(api.patch(f"/v1/datasets/{name}", **sent), 422, code)
    assert (everything(api), api.get(f"/v1/datasets/{name}").json()["id"]) == (before, stored["id"])


@pytest.mark.parametrize(
    "text",
    [
        "Date,A,B,C\n2021-08-11,91,,92\n",
        "Date;C;A\n2021-08-11;92,0;91,0\n",
        "Date,Symbol,Close\n2021-08-11,A,91\n2021-08-11,C,92\n",
        '[{"Date": "2021-08-11", "A": 91, "B": null, "C": 92}]',
    ],
)
def test_an_evenings_file(api, name, text):
    api.post("/v1/datasets", params={"name": name, "values": "prices"}, content=PRICES.to_csv())
    answer = api.patch(f"/v1/datasets/{name}", content=text)
    assert answer.status_code == 200, answer.text
    columns = api.get(f"/v1/datasets/{name}/series").json()["columns"]
    assert {column: values[420:] for column, values in columns.items()} == {"A": [91], "B": [None], "C": [92]}


@pytest.mark.parametrize(
    "name", ["sample", "a/b", "..", "", f"ds_{'0' * 24}", f"fit_{'a' * 24}", "a" * 65, "é", "a\n"]
)
def test_a_name_cannot_pass_for_an_id_or_a_path(api, name):
    problem(api.post("/v1/datasets", params={"name": name}, json={"returns": [1]}), 422, "invalid_request")


def test_a_fit_goes_on_with_a_name_and_hears_of_a_correction(client, name):
    client.upload(prices=PRICES[:415] + 5, name=name)
    fit = client.fit(name, columns="A", model="garch")

    def codes():
        forecast = client.forecast(name, fit_id=fit, start=DAYS[415])
        assert forecast.result["fit"] == fit.result
        assert forecast == client.job(forecast.id)
        return [warning["code"] for warning in forecast.result["warnings"]]

    client.patch(name, prices=PRICES[415:] + 5)
    client.patch(name, prices=PRICES[["B"]][414:415] + 6)
    assert "fit_out_of_date" not in codes()
    client.patch(name, prices=PRICES[["A"]][414:415] + 6)
    assert "fit_out_of_date" in codes()
