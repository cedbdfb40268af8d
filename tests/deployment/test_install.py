"""Installed outside the checkout, with only its declared dependencies, it migrates, serves and forecasts."""

import shutil
import subprocess
import sys
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests import reference
from tests.reference import ROOT
from tests.servers import Deployment, environment
from tests.service.helpers import EQUITY, path, post

pytestmark = pytest.mark.slow

PACKAGES = ("tailcast", *(f"tailcast_{name}" for name in ("cli", "service", "worker", "store", "migrations")))
#: A user's own packages. They refuse to be imported, so that any use of one by Tailcast shows.
NEIGHBOURS = ("cli", "service", "worker", "store", "migrations")
THEIRS = "raise ImportError('This package is not part of Tailcast.')"


def run(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


class Installation:
    """A virtual environment whose dependencies are links to those installed here, so nothing is fetched."""

    def __init__(self, folder):
        self.folder, self.bin = folder, folder / "venv" / "bin"
        venv.create(folder / "venv", symlinks=True)
        (self.site,) = (folder / "venv" / "lib").glob("python*/site-packages")
        self._linked = set()
        for name in NEIGHBOURS:
            (self.site / name).mkdir()
            (self.site / name / "__init__.py").write_text(THEIRS)

    def link(self, requirements, extra=""):
        for requirement in map(Requirement, requirements):
            if str(requirement) in self._linked or (
                requirement.marker and not requirement.marker.evaluate({"extra": extra})
            ):
                continue
            self._linked.add(str(requirement))
            distribution = metadata.distribution(requirement.name)
            for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
                if not (self.site / top).exists():
                    (self.site / top).symlink_to(distribution.locate_file(top))
            for wanted in ("", *requirement.extras):
                self.link(distribution.requires or (), wanted)

    def install(self, source):
        pip = [sys.executable, "-m", "pip", "--python", self.bin / "python", "--disable-pip-version-check"]
        run(*pip, "uninstall", "--yes", "tailcast", cwd=self.folder)
        run(*pip, "install", "--no-index", "--no-build-isolation", source, cwd=self.folder)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """What .dockerignore lets into the image, so that this also shows the image has all it needs."""
    folder = tmp_path_factory.mktemp("source")
    for name in [line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")]:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def installation(tmp_path_factory, source):
    made, project = (
        Installation(tmp_path_factory.mktemp("installed")),
        tomllib.loads((source / "pyproject.toml").read_text()),
    )
    made.link([*project["project"]["dependencies"], *project["build-system"]["requires"]])
    return made


def wheel(source, folder):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, source)
    return next(folder.glob("*.whl"))


def git_url(source, folder):
    repository = shutil.copytree(source, folder / "repository")
    shutil.copy(ROOT / ".gitignore", repository)
    identity = ("-c", "user.name=Test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        run("git", *command, cwd=repository)
    return f"git+{repository.as_uri()}"


@pytest.fixture(scope="module", params=[git_url, wheel])
def installed(request, installation, source, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        installation.install(request.param(source, tmp_path_factory.mktemp("built")))
        yield installation


def test_it_installs_only_its_own_names_and_leaves_its_neighbours(installed):
    (distribution,) = metadata.distributions(name="tailcast", path=[str(installed.site)])
    tops = {file.parts[0] for file in distribution.files if not file.parts[0].endswith(".dist-info")}
    assert tops == {*PACKAGES, ".."}  # The last is the command.
    for name in NEIGHBOURS:
        assert [file.read_text() for file in (installed.site / name).glob("*.py")] == [THEIRS]


def test_a_script_forecasts_on_two_cores_without_pandas(installed, tmp_path):
    script = (
        "import tailcast; print(tailcast.compare('sample', models=['garch', 'ewma'], window=2300, cores=2))"
    )
    assert "Mean loss" in run(installed.bin / "python", "-c", script, env=environment(), cwd=tmp_path)


def test_it_migrates_serves_and_forecasts(installed, tmp_path):
    for name in PACKAGES:
        file = run(installed.bin / "python", "-c", f"import {name}; print({name}.__file__)", cwd=tmp_path)
        assert Path(file).is_relative_to(installed.site)
    assert not (installed.site / "pandas").exists()

    assert "Migrated" in run(
        installed.bin / "tailcast", "migrate", env=environment(data_dir=tmp_path), cwd=tmp_path
    )
    with Deployment(
        tmp_path, command=[installed.bin / "tailcast"], cwd=tmp_path, concurrency=1
    ) as deployment:
        client = deployment.client()
        job = post(client, "forecast", {"data": EQUITY, "model": {"type": "auto"}})
        assert 0 < job["result"]["risk"][0]["var"] < job["result"]["risk"][0]["es"] < 0.2
        for page in ("/docs", "/static/swagger-ui-bundle.js", f"{path(job)}/report"):
            assert client.get(page).status_code == 200, page


def test_one_command_takes_a_downloaded_file_to_a_report(installed, tmp_path):
    file = reference.path("as-downloaded/yahoo_GDAXI.csv")
    command = [installed.bin / "tailcast", "backtest", file, "--report", "dax.html"]
    run(*command, env=environment(data_dir=tmp_path), cwd=tmp_path)
    assert "<svg" in (tmp_path / "dax.html").read_text(encoding="utf-8")
