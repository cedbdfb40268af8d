"""Clients that are generated from openapi.yaml compile, and get the same figures as plain HTTP."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.reference import unavailable
from tests.service.helpers import EQUITY, post
from tests.service.regenerate import OPENAPI

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
# The generator's own jar has Jackson. These are Debian's.
JARS = [
    f"/usr/share/java/{name}.jar"
    for name in ("httpmime", "httpcore", "geronimo-annotation-1.3-spec", "jsr305")
]
QUIET = {"REDOCLY_TELEMETRY": "off", "REDOCLY_SUPPRESS_UPDATE_NOTICE": "true"}


def run(folder, *command):
    if shutil.which(command[0]) is None:
        unavailable(f"{command[0]} is not on PATH: see .ci/run")
    path = f"{Path(command[0]).parent}{os.pathsep}" * Path(command[0]).is_absolute() + os.environ["PATH"]
    environment = os.environ | QUIET | {"PATH": path}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done


@pytest.fixture(scope="module")
def check(api):
    """Runs a program, which must print the three figures."""
    readme = {"data": EQUITY, "model": {"type": "auto"}, "levels": [0.99], "portfolio": {"value": 1e6}}
    book = {"data": {"dataset_id": "sample"}, "positions": [{"instrument": "EQUITY", "value": 1e6}]}
    right = [
        post(api, "forecast", readme)["result"]["risk"][0]["var_amount"],
        4.0,
        post(api, "run", book)["result"]["groups"][0]["risk"][0]["var"],
    ]

    def compare(folder, *command):
        printed = run(folder, *command, str(api.base_url).rstrip("/")).stdout
        assert list(map(float, printed.split())) == right

    return compare


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    folder = tmp_path_factory.mktemp("node")
    for name in ("package.json", "call.ts"):
        shutil.copy(HERE / name, folder)
    run(folder, "npm", "install", "--no-package-lock", "--no-audit", "--no-fund", "--prefer-offline")
    return folder


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """With the generators, whose pins are not ours."""
    folder = tmp_path_factory.mktemp("python")
    run(folder, sys.executable, "-m", "venv", ".")
    run(folder, folder / "bin" / "pip", "install", "--quiet", "--requirement", HERE / "requirements.txt")
    return folder / "bin" / "python"


def test_the_schema_lints_without_errors_or_invalid_examples(node):
    linted = run(node, "npx", "redocly", "lint", OPENAPI, "--format", "stylish")
    assert "valid" in linted.stderr
    assert "no-invalid" not in linted.stdout + linted.stderr


def test_typescript(node, check):
    run(node, "npx", "openapi-typescript", OPENAPI, "--output", "schema.d.ts")
    run(node, "npx", "tsc", "--strict", "--module", "nodenext", "--target", "es2022", "call.ts")
    check(node, "node", "call.js")


def test_python(tmp_path, python, check):
    generate = ["generate", "--path", OPENAPI, "--meta", "none", "--fail-on-warning"]
    run(tmp_path, python, "-m", "openapi_python_client", *generate)
    check(tmp_path, python, shutil.copy(HERE / "call.py", tmp_path))


def test_java(tmp_path, python, check):
    if not all(map(os.path.exists, JARS)):
        unavailable("Java's libraries are missing: see .ci/run")
    (generator,) = python.parents[1].rglob("openapi-generator.jar")
    options = ["-g", "java", "--library", "native", "-p", "openApiNullable=false"]
    run(tmp_path, "java", "-jar", generator, "generate", "-i", OPENAPI, "-o", "client", *options)
    path = os.pathsep.join(["classes", str(generator), *JARS])
    sources = (tmp_path / "client" / "src" / "main").rglob("*.java")
    run(tmp_path, "javac", "-proc:none", "-d", "classes", "-cp", path, HERE / "Call.java", *sources)
    check(tmp_path, "java", "-cp", path, "Call")
