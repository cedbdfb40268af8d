import csv
import io
import json

import pytest

from tailcast_service.routes.datasets import EXAMPLES
from tests.service.helpers import days, listed, post, problem, returns

FILE = b"Date,Open,High,Low,Close\n2024-01-03,1,2,1,1.5\n2024-01-02,1,2,1,1.25\n"


def test_a_file_is_one_dataset_however_it_is_sent(alice):
    answers = [
        alice.post("/v1/datasets", files={"file": ("prices.csv", FILE)}),
        alice.post(
            "/v1/datasets", content=FILE, headers={"Content-Type": "application/x-www-form-urlencoded"}
        ),
        alice.post("/v1/datasets", content=FILE),
    ]
    assert [answer.status_code for answer in answers] == [201] * 3
    dataset, location = answers[0].json(), answers[0].headers["location"]
    assert all(answer.json() == dataset for answer in (*answers, alice.get(location)))
    expected = {
        "values": "prices",
        "columns": ["Close"],
        "rows": 2,
        "first_date": "2024-01-02",
        "warnings": [],
    }
    assert dataset.items() >= expected.items()
    assert "Close" in " ".join(dataset["notes"])
    series = {"dates": ["2024-01-02", "2024-01-03"], "columns": {"Close": [1.25, 1.5]}}
    assert alice.get(f"{location}/series").json() == series
    assert dataset in listed(alice, "dataset")
    assert alice.delete(location).status_code == 204
    problem(alice.get(f"{location}/series"), 404, "not_found")


def test_query_parameters_reach_the_reader(api):
    query = {"values": "returns", "unit": "percent", "columns": "High,Open"}
    dataset = api.post("/v1/datasets", content=FILE, params=query).json()
    assert (dataset["values"], dataset["unit"], dataset["columns"]) == (
        "returns",
        "percent",
        ["High", "Open"],
    )


def test_inline_json_keeps_its_unit_even_without_a_content_type(api):
    body = {"unit": "percent", "returns": returns()}
    dataset = api.post("/v1/datasets", content=json.dumps(body)).json()
    assert dataset["unit"] == "percent"
    dataset = post(api, "dataset", body)
    fit = post(api, "fit", {"data": {"dataset_id": dataset["id"]}})
    assert fit["request"]["data"]["unit"] == "percent"
    assert post(api, "fit", {"data": body})["request"] == fit["request"]


def test_a_json_file_of_records_is_read_as_a_file(api):
    records = [{"date": "2024-01-02", "returns": 0.01}, {"date": "2024-01-03", "returns": 0.02}]
    assert post(api, "dataset", records)["last_date"] == "2024-01-03"


def test_the_answer_warns_of_a_likely_split(api):
    prices = [100 + day % 3 for day in range(60)] + [50 + day % 3 / 2 for day in range(60)]
    warnings = post(api, "dataset", {"prices": prices, "dates": days(120)})["warnings"]
    assert any("split" in warning["code"] for warning in warnings)


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        ({"content": FILE, "params": {"units": "percent"}}, "invalid_request"),
        ({"json": {"returns": [1]}, "params": {"unit": "percent"}}, "invalid_request"),
        ({"json": {"returns": [1, None]}}, "missing_value"),
        ({"files": {"file": ("a", FILE)}, "data": {"unit": "percent"}}, "invalid_form"),
        ({"files": {"a": ("a", FILE), "b": ("b", FILE)}}, "invalid_form"),
        ({"content": FILE, "headers": {"Content-Type": "multipart/form-data"}}, "invalid_form"),
        ({"content": FILE, "headers": {"Content-Type": "multipart/form-data; boundary=x"}}, "invalid_form"),
    ],
)
def test_nothing_that_is_sent_is_ignored(api, sent, code):
    problem(api.post("/v1/datasets", **sent), 422, code)


def test_the_sample_is_everyones_and_permanent(alice, bob):
    assert alice.get("/v1/datasets/sample").json() == bob.get("/v1/datasets/sample").json()
    assert "Simulated" in bob.get("/v1/datasets/sample").json()["notes"][0]
    problem(alice.delete("/v1/datasets/sample"), 409, "sample_is_permanent")


def test_names_cannot_become_formulas(api):
    names = {
        "=1+1": "'=1+1",
        " @SUM(A1)": " '@SUM(A1)",
        "a;-2": "a;'-2",
        '"+1': "\"'+1",
        "＝1": "'＝1",
        "Mkt-RF": "Mkt-RF",
    }
    dataset = post(api, "dataset", {"prices": {name: [-1.5, None] for name in names}})
    answer = api.get(f"/v1/datasets/{dataset['id']}/series", params={"format": "csv"})
    rows = list(csv.reader(io.StringIO(answer.content.decode("utf-8-sig"))))
    assert rows == [list(names.values()), ["-1.5"] * 6, [""] * 6]


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_succeeds(api, name):
    assert post(api, "dataset", EXAMPLES[name][1])["rows"] == 3
