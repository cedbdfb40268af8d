"""No Docker engine is needed: the compose file's commands and settings are run as plain processes."""

import re
import subprocess
import sys
from contextlib import ExitStack

import pytest
import yaml

from tests.reference import ROOT
from tests.servers import TAILCAST, Process, Redis, connect, environment, free_port, until
from tests.service.helpers import EQUITY, SHORT_BACKTEST, post

TEXT = (ROOT / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(TEXT)["services"]
SECRETS = {"POSTGRES_PASSWORD": "p@ss/w:rd%20#", "TAILCAST_API_KEYS": "desk:a-key"}


def test_every_secret_is_required_and_has_no_default():
    assert set(re.findall(r"\$\{(\w+):\?", TEXT)) == set(SECRETS)
    assert not re.search(rf"\$\{{({'|'.join(SECRETS)})(?!:\?)", TEXT)


def test_only_the_api_is_published_and_only_on_loopback():
    assert {name: each["ports"] for name, each in SERVICES.items() if "ports" in each} == {
        "api": ["127.0.0.1:8000:8000"]
    }


def test_services_wait_for_health_checks_and_the_migration():
    for name in ("api", "worker"):
        assert SERVICES[name]["depends_on"]["migrate"]["condition"] == "service_completed_successfully"
    for service in SERVICES.values():
        for name, need in service.get("depends_on", {}).items():
            assert need["condition"] != "service_healthy" or "healthcheck" in SERVICES[name]
    assert SERVICES["postgres"]["volumes"]
    assert "container_name" not in SERVICES["worker"], "it could not be scaled"


def test_the_image_runs_tailcast_with_pinned_dependencies_and_not_as_root():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.findall(r"^USER (\S+)", dockerfile, re.MULTILINE)[-1] not in ("root", "0")
    assert 'ENTRYPOINT ["tailcast"]' in dockerfile
    assert "-c /src/constraints.txt" in dockerfile
    (warm_up,) = re.findall(r'^RUN python -c "(.*)"', dockerfile, re.MULTILINE)
    subprocess.run([sys.executable, "-c", warm_up], cwd=ROOT, check=True)


@pytest.fixture
def with_password(postgres):
    """The database of the compose file, which asks for its password."""
    postgres.sql("CREATE DATABASE tailcast")
    postgres.sql(f"ALTER ROLE tailcast PASSWORD '{SECRETS['POSTGRES_PASSWORD']}'")
    rules = postgres.folder / "data" / "pg_hba.conf"
    rules.write_text("host tailcast all 127.0.0.1/32 scram-sha-256\n" + rules.read_text())
    postgres.sql("SELECT pg_reload_conf()")
    return postgres


@pytest.mark.slow
def test_the_stack_migrates_serves_and_scales(with_password, tmp_path):
    redis, port = Redis(tmp_path), str(free_port())
    addresses = {
        "postgres:5432": f"127.0.0.1:{with_password.port}",
        "redis://redis:6379/0": redis.url,
        "0.0.0.0": "127.0.0.1",
        "8000": port,
    }

    def local(text):
        text = re.sub(r"\$\{(\w+):[?-]([^}]*)\}", lambda match: SECRETS.get(match[1], match[2]), text)
        return re.sub("|".join(map(re.escape, addresses)), lambda match: addresses[match[0]], text)

    def started(name, words=None):
        variables = environment() | {
            key: local(value) for key, value in SERVICES[name]["environment"].items()
        }
        command = [*TAILCAST, *map(local, words or SERVICES[name]["command"])]
        process = Process(command, tmp_path / f"{name}-{free_port()}.log", env=variables, cwd=ROOT).start()
        stack.callback(process.kill)
        return process

    def worker_is_healthy():
        _, program, *words = SERVICES["worker"]["healthcheck"]["test"]
        assert program == "tailcast"
        return started("worker", words).popen.wait(60) == 0

    with ExitStack() as stack:
        stack.callback(redis.kill)
        redis.start()
        too_early = started("api")
        assert too_early.popen.wait(60) == 1
        assert "tailcast migrate" in too_early.output()
        assert started("migrate").popen.wait(60) == 0
        api = started("api").await_output("Tailcast is ready")
        health_check = [sys.executable, *map(local, SERVICES["api"]["healthcheck"]["test"][2:])]
        assert subprocess.run(health_check, capture_output=True).returncode != 0
        assert not worker_is_healthy()
        workers = [started("worker"), started("worker")]
        for worker in workers:
            worker.await_output("Worker ready", 2)
        until(lambda: subprocess.run(health_check, capture_output=True).returncode == 0)
        until(worker_is_healthy)

        client = stack.enter_context(connect(f"http://127.0.0.1:{port}"))
        assert client.get("/v1/fits").status_code == 401
        client.headers["Authorization"] = "Bearer a-key"
        post(client, "forecast", {"data": EQUITY})
        post(client, "backtest", SHORT_BACKTEST)
        for process in (api, *workers):
            process.popen.terminate()
        assert [process.popen.wait(20) for process in (api, *workers)] == [0, 0, 0]
        assert not any(SECRETS["POSTGRES_PASSWORD"] in process.output() for process in (api, *workers))
