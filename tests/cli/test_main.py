import socket
import subprocess
import sys

import pytest

from tests.reference import ROOT
from tests.servers import TAILCAST, environment, free_port


def test_help_loads_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", *TAILCAST[1:], "--help"],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert all(command in run.stdout for command in ("serve", "worker", "migrate"))
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "scipy", "sqlalchemy", "fastapi"}


@pytest.mark.parametrize(
    ("arguments", "settings", "cure"),
    [
        (["worker"], {}, "TAILCAST_BROKER_URL"),
        (["serve"], {"max_paths": "many"}, "TAILCAST_MAX_PATHS"),
        (["serve", "--port", "{taken}"], {}, "--port"),
        (
            ["migrate"],
            {"database_url": "postgresql://u:hunter2@127.0.0.1:{closed}/d"},
            "TAILCAST_DATABASE_URL",
        ),
        (["migrate"], {"database_url": "sqlite:///:memory:"}, "file"),
        (["migrate"], {"database_url": "postgresql://u:hunter2@127.0.0.1:{closed}/d?ssl=true"}, "'ssl'"),
        (["serve", "--port", "0"], {"broker_url": "redis://:hunter2/b@127.0.0.1:{closed}/0"}, "%2F"),
    ],
)
def test_a_fault_in_the_set_up_is_one_line_with_its_cure(tmp_path, arguments, settings, cure):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ports = {"taken": taken.getsockname()[1], "closed": free_port()}
        variables = environment(
            data_dir=tmp_path, **{name: value.format(**ports) for name, value in settings.items()}
        )
        command = [*TAILCAST, *(word.format(**ports) for word in arguments)]
        run = subprocess.run(command, env=variables, cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1), run.stderr
    assert cure in run.stderr
    assert "hunter2" not in run.stderr
