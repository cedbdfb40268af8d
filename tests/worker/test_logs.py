import json
import subprocess
import sys

from tests.reference import ROOT
from tests.servers import environment

COLD_START = """
from tailcast_store.settings import Settings
from tailcast_worker import logs
logs.configure(Settings())
from tailcast.distributions import DISTRIBUTIONS
DISTRIBUTIONS["normal"].density.load()
"""


def test_a_cache_that_cannot_be_written_is_one_json_line(tmp_path):
    (tmp_path / "file").touch()
    variables = environment(cache_dir=tmp_path / "file" / "kernels")
    run = subprocess.run(
        [sys.executable, "-c", COLD_START], cwd=ROOT, env=variables, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    (line,) = map(json.loads, run.stderr.splitlines())
    assert (line["level"], "TAILCAST_CACHE_DIR" in line["message"]) == ("warning", True)
