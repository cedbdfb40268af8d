"""With each dependency at the lowest version that pyproject.toml allows, the service works.

It fetches those versions with pip, into an environment that is kept in pytest's cache until a floor changes.
What they need in turn comes from this environment, where that suits them.
"""

import hashlib
import os
import subprocess
import sys
import tomllib
import venv

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.reference import ROOT
from tests.servers import Deployment
from tests.service.helpers import EQUITY, GARCH, SHORT_BACKTEST, path, post, problem

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
REQUIREMENTS = [Requirement(text) for text in PROJECT["project"]["dependencies"]]


def floor(requirement):
    (version,) = (each.version for each in requirement.specifier if each.operator in (">=", "=="))
    extras = f"[{','.join(sorted(requirement.extras))}]" if requirement.extras else ""
    return f"{requirement.name}{extras}=={version}"


@pytest.mark.parametrize("requirement", REQUIREMENTS, ids=lambda each: each.name)
def test_each_dependency_has_a_floor_and_its_pin_is_allowed(requirement):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = {canonicalize_name(line.split("==")[0]): line.split("==")[1] for line in lines if "==" in line}
    assert floor(requirement)
    assert pins[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.fixture(scope="module")
def python(request):
    floors, folder = [floor(each) for each in REQUIREMENTS], request.config.cache.mkdir("floors")
    made = folder / hashlib.sha256(f"{sys.version}{floors}".encode()).hexdigest()
    interpreter = folder / "bin" / "python"
    if not made.exists():
        venv.create(folder, clear=True, symlinks=True)
        (site,) = folder.glob("lib/python*/site-packages")
        (site / "outer.pth").write_text(
            "\n".join(entry for entry in sys.path if entry.endswith("site-packages"))
        )
        install = [
            sys.executable,
            "-m",
            "pip",
            "--python",
            interpreter,
            "install",
            "--no-compile",
            "--only-binary=:all:",
            *floors,
        ]
        done = subprocess.run(install, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
        made.touch()
    return interpreter


@pytest.mark.slow
def test_it_serves_works_and_notices_a_frozen_server(python, postgres, tmp_path, monkeypatch):
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(str((ROOT / package).parent) for package in packages))
    version = subprocess.check_output([python, "-c", "import psycopg; print(psycopg.__version__)"], text=True)
    assert f"psycopg[binary]=={version.strip()}" in map(floor, REQUIREMENTS)
    command = [python, "-m", "tailcast_cli"]
    with Deployment(tmp_path, postgres, command=command, cwd=tmp_path, concurrency=1) as deployment:
        client = deployment.client()
        file = client.get("/v1/datasets/sample/series", params={"format": "csv"}).content
        assert (
            client.post("/v1/datasets", files={"file": file}, params={"values": "returns"}).status_code == 201
        )
        forecast = post(client, "forecast", {"data": EQUITY, "model": GARCH}, wait=120)
        assert 0 < forecast["result"]["risk"][0]["var"] < forecast["result"]["risk"][0]["es"] < 0.2
        backtest = post(client, "backtest", SHORT_BACKTEST, wait=120)
        for page in (
            "/",
            "/docs",
            "/static/swagger-ui.css",
            "/openapi.json",
            "/metrics",
            f"{path(backtest)}/report",
        ):
            assert client.get(page, headers={"Connection": "Upgrade", "Upgrade": "h2c"}).status_code == 200, (
                page
            )
        with postgres.frozen():
            problem(client.get("/v1/fits", timeout=30), 503, "database_unavailable")
        for process in (deployment.api, *deployment.workers):
            assert "Traceback" not in process.output()
    (tmp_path / "returns.csv").write_bytes(file)
    for words in (
        ["migrate"],
        ["worker", "--help"],
        ["forecast", "returns.csv", "--columns", "EQUITY", "--values", "returns"],
    ):
        variables = os.environ | {"TAILCAST_DATA_DIR": str(tmp_path)}
        done = subprocess.run([*command, *words], cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
