"""Behind real nginx, configured by the example in the docs."""

import re
import socket
import ssl
import time
from urllib.parse import urljoin

import httpx
import psutil
import pytest

from tailcast.client import Client
from tests.fronts import Nginx
from tests.reference import ROOT
from tests.servers import FAULTY, Deployment, until
from tests.service.helpers import EQUITY, GARCH, hold, problem

(EXAMPLE,) = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs" / "connections.md").read_text(), re.DOTALL)
DESK = "https://desk.example"
FIT = {"data": EQUITY, "model": GARCH}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    settings = {
        "root_path": "/risk/",
        "cors_origins": f"{DESK}:443/, http://b.example",
        "read_timeout_seconds": 1,
    }
    with Deployment(
        tmp_path_factory.mktemp("proxied"), command=FAULTY, concurrency=1, **settings
    ) as deployment:
        yield deployment


@pytest.fixture(scope="module", params=["", "/"], ids=["keeps the prefix", "strips it"])
def front(request, service):
    with Nginx(EXAMPLE.replace("http://127.0.0.1:8000", service.url + request.param)) as nginx:
        trusted = ssl.create_default_context(cafile=nginx.certificate)
        with httpx.Client(base_url=nginx.url, verify=trusted, trust_env=False, timeout=60) as client:
            yield client


def test_locations_and_links_lead_back_through_the_proxy(front):
    made = [
        front.post("/risk/v1/fits", json=FIT, params={"wait": 50}),
        front.post("/risk/v1/datasets", json={"returns": [0.01, -0.02, 0.005]}),
    ]
    for answer in made:
        assert front.get(answer.headers["location"]).json()["id"] == answer.json()["id"]
    assert {front.get(link).status_code for link in made[0].json()["links"].values()} == {200}


def test_redirects_keep_the_prefix_the_scheme_and_the_query(front):
    answer = front.get("/risk/v1/fits/?limit=1", follow_redirects=True)
    assert (answer.status_code, answer.url) == (200, front.base_url.join("/risk/v1/fits?limit=1"))
    assert "/risk/docs" in problem(front.get("/risk/nothing/"), 404, "not_found")["detail"]
    assert front.put("/risk/v1/fits").headers["allow"] == "GET, POST"


@pytest.mark.parametrize("page", ["/risk", "/risk/docs", "/risk/docs/"])
def test_pages_find_what_they_load(front, page):
    answer = front.get(page, follow_redirects=True)
    loaded = re.findall(r'(?:src|href)="([^"#:]+)"', answer.text)
    assert loaded
    assert {front.get(urljoin(str(answer.url), name)).status_code for name in loaded} == {200}


def test_swagger_is_told_where_to_call(front):
    assert front.get("/risk/openapi.json").json()["servers"] == [{"url": "/risk"}]


def test_the_examples_body_limit_is_the_services(front):
    assert "client_max_body_size 64m" in EXAMPLE
    padded = b'{"returns": [0.01, -0.02, 0.03]' + b" " * 2_000_000 + b"}"
    answer = front.post("/risk/v1/datasets", content=padded, headers={"Content-Type": "application/json"})
    assert answer.status_code == 201


def test_the_client_and_probes_work_with_the_prefix(service):
    with Client(f"{service.url}/risk") as client:
        assert client.fit(**FIT).status == "succeeded"
    direct = service.client()
    assert direct.get("/risk").headers["location"] == "/risk/"
    for path in ("/healthz", "/readyz", "/metrics", "/risk/readyz"):
        answer = direct.head(path)
        assert (answer.status_code, answer.content) == (200, b"")


def test_only_listed_sites_may_call_from_a_page(service):
    client = service.client()

    def from_site(origin):
        asked = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization"}
        sent = {"Origin": origin, "Sec-Fetch-Site": "cross-site"}
        return client.options("/v1/fits", headers=sent | asked), client.post(
            "/v1/fits", json=FIT, headers=sent
        )

    for answer in (answers := from_site(DESK)):
        assert (answer.is_success, answer.headers["access-control-allow-origin"]) == (True, DESK)
    assert "Location" in answers[1].headers["access-control-expose-headers"]
    for answer in (answers := from_site("https://other.example")):
        assert "access-control-allow-origin" not in answer.headers
    problem(answers[1], 403, "cross_site_request")


def opened(service):
    return socket.create_connection(("127.0.0.1", httpx.URL(service.url).port), timeout=30)


def head(length, more=""):
    lines = f"Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n{more}"
    return f"POST /v1/datasets HTTP/1.1\r\n{lines}\r\n".encode()


def test_a_client_that_stops_sending_is_dropped_and_its_memory_freed(service):
    process = psutil.Process(service.api.popen.pid)
    before, clients = process.memory_info().rss, [opened(service) for _ in range(4)]
    for client, sent in zip(
        clients, [b"", b"\r\n", head(10)[:30], head(60_000_000) + b" " * 50_000_000], strict=True
    ):
        client.sendall(sent)
    assert process.memory_info().rss > before + 30e6
    for client in clients:
        with client:
            assert client.recv(1) == b""
    until(lambda: process.memory_info().rss < before + 25e6, 10, "the body to be freed")


def test_a_slow_sender_a_waiting_request_and_an_idle_connection_are_not_dropped(service):
    body = b'{"returns": [0.01, -0.02, 0.04]}'
    with opened(service) as client:
        client.sendall(head(len(body)))
        for start in range(0, len(body), 6):
            time.sleep(0.25)
            client.sendall(body[start : start + 6])
        held = hold(service)
        waited = service.client().post("/v1/fits", json={**FIT, "label": held.label}, params={"wait": 2.2})
        held.release()
        assert waited.status_code == 202
        assert client.recv(65536).startswith(b"HTTP/1.1 201")
        client.sendall(head(len(body)) + body)
        assert client.recv(65536).startswith(b"HTTP/1.1 201")


@pytest.mark.parametrize("chunked", [False, True])
def test_an_offer_of_http2_is_ignored_and_the_body_is_read(service, chunked):
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAEAAEAA"}
    client, body = service.client(), b'{"returns": [0.01, -0.02, 0.05]}'
    for _ in range(2):
        content = iter([body[:9], body[9:]]) if chunked else body
        answer = client.post(
            "/v1/datasets", content=content, headers=offer | {"Content-Type": "application/json"}
        )
        assert client.get(answer.headers["location"], headers=offer).json() == answer.json()
    with opened(service) as raw:
        raw.sendall(head(len(body), "Connection: Upgrade\r\nUpgrade: h2c\r\n") + body)
        assert raw.recv(65536).startswith(b"HTTP/1.1 201")
