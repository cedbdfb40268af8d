"""Against a real Redis with TLS and users. Each case goes through both redis-py and Celery."""

import logging

import pytest
import redis

from tailcast_store.settings import Settings, SetupError
from tailcast_worker.broker import Broker, celery_app
from tailcast_worker.redis_url import redis_address
from tests.fronts import certificate
from tests.servers import Redis, free_port


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    made = Redis(folder)
    (made.authority, key), made.tls_port = certificate(folder), free_port()
    tls = {"port": made.tls_port, "cert-file": made.authority, "key-file": key, "auth-clients": "no"}
    made.command += [str(word) for name, value in tls.items() for word in (f"--tls-{name}", value)]
    try:
        with made.start().client() as client:
            client.execute_command("ACL SETUSER desk on >a/hunter2;b ~* &* +@all")
            client.execute_command("ACL SETUSER mute on >hunter2 ~* resetchannels +@all")
        yield made
    finally:
        made.kill()


def secure(server, query, host="127.0.0.1"):
    query = query.format(ca=f"ssl_ca_certs={server.authority}")
    return Settings(broker_url=f"rediss://desk:a%2Fhunter2;b@{host}:{server.tls_port}/0?{query}")


@pytest.mark.parametrize(
    "query",
    [
        "{ca}",
        "{ca}&ssl_cert_reqs=required",
        "{ca}&ssl_cert_reqs=CERT_REQUIRED",
        "ssl_cert_reqs=none",
        "ssl_cert_reqs=CERT_NONE",
    ],
)
def test_either_spelling_reaches_both_libraries_and_a_stray_variable_does_not(server, monkeypatch, query):
    for name in ("CELERY_BROKER_URL", "CELERY_BROKER_WRITE_URL"):
        monkeypatch.setenv(name, server.url.replace("/0", "/5"))
    broker, before = Broker(secure(server, query)), server.client().llen("tailcast.quick")
    broker.ring("quick", 2)
    assert broker.checks()["broker"]
    assert server.client().llen("tailcast.quick") == before + 2


@pytest.mark.parametrize(("query", "host"), [("", "127.0.0.1"), ("{ca}", "localhost")])
def test_no_password_goes_to_a_certificate_that_is_unknown_or_anothers(server, caplog, query, host):
    settings = secure(server, query, host)
    with (
        celery_app(redis_address(settings)).connection_for_read() as connection,
        pytest.raises(redis.ConnectionError, match="CERTIFICATE_VERIFY_FAILED"),
    ):
        connection.channel()
    assert Broker(settings).checks() == {"broker": False}
    assert "ssl_ca_certs" in caplog.text
    assert "hunter2" not in str([vars(record) for record in caplog.records])


def test_missing_channel_rights_are_named_once_and_queues_still_work(server, caplog):
    caplog.set_level(logging.WARNING)
    broker = Broker(Settings(broker_url=server.url.replace("//", "//mute:hunter2@")))
    assert broker.has_channels() is False
    broker.announce(["a job"])
    broker.ring("study")
    assert server.client().llen("tailcast.study") == 1
    (message,) = caplog.messages
    assert "allchannels" in message


def test_a_wrong_password_is_named_as_such(server):
    broker = Broker(Settings(broker_url=server.url.replace("//", "//desk:wrong@")))
    broker.connect()
    assert "password" in broker.fault


@pytest.mark.parametrize(
    ("url", "cure"),
    [
        *(
            (f"redis://:{word}@127.0.0.1:1/0", "Percent")
            for word in ("hunter2/b", "12/hunter2", "1?hunter2=b", "1#hunter2")
        ),
        ("redis://:a@hunter2/b@127.0.0.1:1/0", "Percent"),
        ("redis://:hunter2@127.0.0.1:1/first", "form"),
        ("redis://:hunter2@127.0.0.1:1/0?colour=red", "'colour'"),
        ("redis://:hunter2@127.0.0.1:1/0?ssl_cert_reqs=required", "rediss://"),
        ("rediss://:hunter2@127.0.0.1:1/0?ssl_cert_reqs=yes", "required, optional or none"),
        ("rediss://:hunter2@127.0.0.1:1/0?ssl_ca_certs=/no/such.pem", "cannot be read"),
    ],
)
def test_a_bad_url_is_refused_unquoted(url, cure):
    with pytest.raises(SetupError, match=cure) as error:
        redis_address(Settings(broker_url=url))
    assert "hunter2" not in str(error.value)
