import subprocess

import pytest
from starlette.datastructures import Headers

from tailcast.operations.registry import KINDS
from tailcast_service.access import Access
from tailcast_store.problems import Refusal
from tailcast_store.settings import Settings
from tests.reference import ROOT
from tests.servers import TAILCAST, environment, until
from tests.service.helpers import (
    EQUITY,
    SHORT_BACKTEST,
    everything,
    fetch,
    path,
    post,
    problem,
    returns,
    unique,
)


def test_every_route_under_v1_needs_a_key_and_the_others_do_not(embedded):
    stranger = embedded.client()
    for route, operations in stranger.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            answer = stranger.request(method, route.replace("{id}", "sample"))
            assert answer.status_code == (401 if route.startswith("/v1") else 200), route
            assert bool(operation["security"]) == route.startswith("/v1")
    assert stranger.get("/", follow_redirects=True).status_code == 200


@pytest.mark.parametrize(
    "sent",
    [
        b"Bearer",
        b"Bearer key-of-alic",
        b"Bearer alice",
        b"Bearer \xe9",
        b"key-of-alice",
        b"Basic !",
        b"Basic /w==",
    ],
)
def test_a_wrong_key_is_refused(embedded, sent):
    answer = embedded.client().get("/v1/fits", headers={"Authorization": sent})
    problem(answer, 401, "unauthorized")
    assert [challenge.split()[0] for challenge in answer.headers.get_list("www-authenticate")] == [
        "Bearer",
        "Basic",
    ]


def test_a_browser_may_read_with_the_key_as_password_but_another_site_may_not_post(embedded):
    job, browser = post(embedded.client("key-of-alice"), "fit", {"data": EQUITY}), embedded.client()
    browser.auth = ("anyone", "key-of-alice")
    assert fetch(browser, job) == job
    problem(
        browser.post(f"{path(job)}/cancel", headers={"Sec-Fetch-Site": "cross-site"}),
        403,
        "cross_site_request",
    )


def test_a_key_sees_only_its_own(alice, bob):
    key, inline = {"Idempotency-Key": unique()}, {"data": {"returns": returns()}}
    forecast = post(alice, "forecast", inline, headers=key)
    fit_id, data = forecast["result"]["fit_id"], {"dataset_id": forecast["request"]["data"]["dataset_id"]}
    post(alice, "forecast", {"fit_id": fit_id})  # Puts both in the API's cache.
    backtest = post(alice, "backtest", SHORT_BACKTEST)
    bobs = post(bob, "forecast", inline, headers=key)
    hers = everything(alice)
    assert hers & everything(bob) == {"sample"}

    for kind, body in [
        ("forecast", {"fit_id": fit_id}),
        ("forecast", {"fit_id": bobs["result"]["fit_id"], "new_data": data}),
        ("comparison", {"backtest_ids": [backtest["id"], post(bob, "backtest", SHORT_BACKTEST)["id"]]}),
        ("comparison", {"data": data, "models": [{"name": "a"}, {"name": "b"}]}),
        *((kind, {"data": data}) for kind in ("fit", "forecast", "backtest")),
    ]:
        problem(bob.post(f"/v1/{kind}s", json=body), 404, "not_found")
    for target in (
        path(backtest),
        path(forecast),
        f"/v1/fits/{fit_id}",
        f"/v1/datasets/{data['dataset_id']}",
    ):
        for method, suffix in (
            ("GET", ""),
            ("GET", "/series"),
            ("GET", "/report"),
            ("POST", "/cancel"),
            ("DELETE", ""),
        ):
            problem(bob.request(method, target + suffix), 404, "not_found")
    assert [alice.get(f"/v1/{kind}s/{fit_id}").is_success for kind in KINDS] == [
        kind == "fit" for kind in KINDS
    ]
    assert everything(alice) == hers


def test_logs_are_json_with_request_and_job_ids_and_no_key(deployment, alice):
    request_id = unique()
    deployment.client("a-wrong-key").get("/v1/fits", params={"key": "key-of-bob"})
    answer = alice.post("/v1/fits", json={"data": EQUITY}, headers={"X-Request-ID": request_id})
    assert answer.headers["x-request-id"] == request_id
    assert alice.get("/healthz", headers={"X-Request-ID": "a b"}).headers["x-request-id"].isalnum()
    (line,) = until(
        lambda: [line for line in deployment.api.lines() if line.get("request_id") == request_id][1:]
    )
    assert (line["job_id"], line["status"], line["owner"]) == (answer.json()["id"], 201, "alice")
    runner = (deployment.workers or [deployment.api])[0]
    until(
        lambda: any(
            each["message"] == "Job ended" and each["job_id"] == line["job_id"] for each in runner.lines()
        )
    )
    for process in (deployment.api, runner):
        assert not any(key in process.log.read_text() for key in ("key-of-", "a-wrong-key"))


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "rebound.example"}, "foreign_host"),
        ({"Host": "localhost.example:8000"}, "foreign_host"),
        ({"Host": "127.0.0.1.example"}, "foreign_host"),
        ({"Origin": "https://other.example"}, "cross_site_request"),
        ({"Origin": "http://127.0.0.1:1"}, "cross_site_request"),
        ({"Origin": "null"}, "cross_site_request"),
        ({"Sec-Fetch-Site": "same-site"}, "cross_site_request"),
    ],
)
def test_without_keys_foreign_hosts_and_sites_are_refused_unless_allowed(api, headers, code):
    problem(api.post("/v1/datasets", json={"returns": [1]}, headers=headers), 403, code)
    sent = Headers({"Host": "localhost", **headers})
    with pytest.raises(Refusal):
        Access(Settings()).admit("POST", "/v1/datasets", sent)
    assert Access(Settings(allow_open_access=True)).admit("POST", "/v1/datasets", sent) == "default"


def test_without_keys_local_callers_and_swagger_are_served(plain, api):
    for headers in (
        {"Host": "localhost:8000"},
        {"Host": "[::1]"},
        {"Origin": plain.url},
        {"Sec-Fetch-Site": "same-origin"},
    ):
        assert api.post("/v1/datasets", json={"returns": [1]}, headers=headers).status_code == 201


def test_without_keys_it_will_not_listen_beyond_loopback(tmp_path):
    command = [*TAILCAST, "serve", "--host", "0.0.0.0", "--port", "0"]
    run = subprocess.run(
        command, env=environment(data_dir=tmp_path), cwd=ROOT, capture_output=True, text=True, timeout=60
    )
    assert run.returncode == 1
    assert run.stderr.count("\n") == 1
    assert "TAILCAST_API_KEYS" in run.stderr
