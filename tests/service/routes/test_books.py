"""Runs, what-ifs and files of positions, on real deployments."""

import csv
import io

import pytest

import tailcast
from tailcast.client import Client
from tailcast.operations.run import RUN
from tests.servers import Deployment
from tests.service.helpers import everything, path, post, problem

FIRM = {**RUN.examples["firm"][1], "paths": 1000}
TRADES = [{"instrument": "GOLD", "value": -9e5, "tags": {"desk": "macro", "book": "hedges"}}]


def what_if(client, job, trades=TRADES):
    return client.post(f"{path(job)}/what-if", json={"trades": trades})


def rows(client, job, name):
    return list(csv.DictReader(io.StringIO(client.get(f"{path(job)}/{name}?format=csv").text)))


def test_a_what_if_is_a_new_run_stores_nothing_and_is_its_owners_alone(alice, bob):
    job, again = (
        post(alice, "run", FIRM),
        post(alice, "run", {**FIRM, "positions": FIRM["positions"] + TRADES}),
    )
    assert job["result"] == tailcast.run(**FIRM).result == post(alice, "run", job["request"])["result"]
    stored, answer = everything(alice), what_if(alice, job).json()
    after = {tuple(group["path"]): group["risk"] for group in again["result"]["groups"]}
    assert [group["path"] for group in answer["groups"]] == [[], ["macro"], ["macro", "hedges"]]
    for group in answer["groups"]:
        for row, expected in zip(group["risk"], after[tuple(group["path"])], strict=True):
            assert (row["var"], row["es"]) == pytest.approx((expected["var"], expected["es"]), rel=1e-12)
    assert everything(alice) == stored
    refusal = problem(what_if(alice, job, [{"instrument": "GLOD", "value": 1}]), 422, "unknown_instrument")
    assert refusal["errors"][0]["loc"] == ["trades", 0, "instrument"]
    problem(what_if(bob, job), 404, "not_found")
    # Its scenarios are still in memory.
    assert alice.delete(path(job)).status_code == 204
    problem(what_if(alice, job), 404, "not_found")


@pytest.mark.slow
def test_any_replica_answers_even_one_that_keeps_no_scenarios(tmp_path, postgres):
    with Deployment(tmp_path / "first", postgres) as first:
        job = post(first.client(), "run", FIRM)
        shared = {name: first.settings[name] for name in ("database_url", "broker_url")}
        second = Deployment(tmp_path / "second", scenario_cache_bytes=0, **shared)
        try:
            assert what_if(second.ready().client(), job).json() == what_if(first.client(), job).json() != {}
        finally:
            second.close()


def test_its_tables_as_csv(api):
    formula = {"instrument": "GOLD", "value": 5.0, "tags": {"desk": "=1+1"}}
    job = post(api, "run", {**FIRM, "positions": [*FIRM["positions"], formula], "nav": 1e7})
    result, groups, positions = job["result"], rows(api, job, "groups"), rows(api, job, "positions")
    expected = [(group, row) for group in result["groups"] for row in group["risk"]]
    for row, (group, risk) in zip(groups, expected, strict=True):
        assert {name: float(row[name]) for name in risk} == risk
        assert (int(row["depth"]), float(row["stress:crash"])) == (
            len(group["path"]),
            group["stress"]["crash"],
        )
    assert [float(row["es_contribution"]) for row in positions] == [
        risk["es_contribution"] for position in result["positions"] for risk in position["risk"]
    ]
    assert positions[-1]["tag:desk"] == groups[4]["tag:desk"] == "'=1+1"
    scenarios, worst = rows(api, job, "scenarios"), result["worst_scenarios"][0]
    assert (scenarios[worst["scenario"]]["date"], float(scenarios[worst["scenario"]]["gain"])) == (
        worst["date"],
        worst["gain"],
    )
    assert (
        api.get(f"{path(job)}/scenarios").json()["horizons"][0]["gains"][worst["scenario"]] == worst["gain"]
    )
    bare = post(api, "run", {**FIRM, "contributions": False})
    assert [float(row["value"]) for row in rows(api, bare, "positions")][:2] == [4e6, 1.5e6]


def test_a_run_keeps_its_fit_from_being_deleted(api):
    fit = post(api, "fit", {"data": {"dataset_id": "sample"}, "model": {"type": "filtered"}})
    body = {name: value for name, value in FIRM.items() if name != "data"}
    job = post(api, "run", {**body, "fit_id": fit["id"]})
    assert job["result"]["groups"] == post(api, "run", FIRM)["result"]["groups"]
    problem(api.delete(path(fit)), 409, "in_use")


def test_the_client_takes_files_of_positions_and_trades(api):
    positions, trades = (
        b"instrument;value;desk\nEQUITY;1,500;a\nBOND;2,500;@b\n",
        b"instrument,value\nGOLD,1\n",
    )
    asked = {"positions": positions, "group_by": "desk", "position_options": {"decimal": ","}}
    with Client(str(api.base_url)) as client:
        job, local = client.run("sample", **asked), tailcast.run("sample", **asked)
        assert job.result == local.result
        assert job.result["groups"][0]["net"] == 4.0
        assert client.what_if(job, trades) == tailcast.what_if(local, trades)
        assert job.to_frame().equals(local.to_frame())
    assert api.post("/v1/positions?decimal=.", files={"file": positions}).json()["group_by"] == ["desk"]
    problem(api.post("/v1/positions", content=b"name,size\nA,1\n"), 422, "invalid_position")
