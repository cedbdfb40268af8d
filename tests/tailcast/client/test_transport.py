"""A real server behind a proxy that fails on request."""

import threading
import uuid
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tailcast.client import Client, TailcastError, _transport
from tests.servers import free_port

LOSE = "pass the request on, and lose its answer"


@pytest.fixture
def pauses(monkeypatch):
    class Clock:
        sleep = (taken := []).append

    monkeypatch.setattr(_transport, "time", Clock)
    return Clock.taken


@pytest.fixture
def faults():
    """What the proxy does to the next requests: LOSE, or (status, Retry-After)."""
    return []


@pytest.fixture
def proxied(api, faults, pauses):
    class Proxy(BaseHTTPRequestHandler):
        def handle_request(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            fault = faults.pop(0) if faults else None
            if fault in (None, LOSE):
                answer = api.request(self.command, self.path, content=body, headers=dict(self.headers))
                status, after, content = answer.status_code, "0", answer.content
            else:
                (status, after), content = fault, b"<html>Not now</html>"
            if fault != LOSE:
                self.send_response_only(status)
                self.send_header("Retry-After", after)
                self.end_headers()
                self.wfile.write(content)

        do_GET = do_POST = do_DELETE = handle_request

    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        with Client(f"http://127.0.0.1:{proxy.server_port}", retries=3) as client:
            yield client
        proxy.shutdown()


def test_a_lost_answer_makes_no_second_job(proxied, faults):
    label = uuid.uuid4().hex
    faults += [LOSE, LOSE]
    job = proxied.fit("sample", model="historical", label=label)
    assert [each.id for each in proxied.jobs("fit", label=label)] == [job.id]
    faults += [LOSE]
    proxied.delete(job)
    assert list(proxied.jobs("fit", label=label)) == []


def test_retry_after_is_honoured(proxied, faults, pauses):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    faults += [(429, "7"), (503, later), (502, "soon")]
    assert proxied.dataset("sample").id == "sample"
    assert pauses == [7, pytest.approx(100, abs=30), pytest.approx(1, abs=0.25)]


@pytest.mark.parametrize(
    ("answers", "retries"),
    [([(503, "1")] * 9, 3), ([(500, "1")], 0), ([(429, "9999")], 0), ([(200, "0")], 0)],
)
def test_retries_end(proxied, faults, pauses, answers, retries):
    faults += answers
    with pytest.raises(TailcastError) as raised:
        proxied.dataset("sample")
    assert (raised.value.code, raised.value.status, len(pauses)) == (
        "unexpected_answer",
        answers[0][0],
        retries,
    )


def test_no_server(pauses):
    url = f"http://user:secret@127.0.0.1:{free_port()}"
    with Client(url, retries=2) as client, pytest.raises(TailcastError, match="unreachable") as raised:
        client.wait("bt_1")
    assert (raised.value.job_id, len(pauses)) == ("bt_1", 2)
    assert "secret" not in str(raised.value)


def test_a_proxy_in_the_environment_is_not_used_for_loopback(api, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv("no_proxy", "")
    with Client(str(api.base_url), retries=0) as client:
        assert client.dataset("sample").id == "sample"


@pytest.mark.parametrize(
    ("url", "key"), [("localhost:1", None), ("http://", None), ("http://127.0.0.1:1", "a\nb")]
)
def test_a_bad_url_or_key_is_refused_at_once(url, key):
    with pytest.raises(ValueError, match=r"URL|key"):
        Client(url, api_key=key)
