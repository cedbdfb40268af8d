"""Runs the same work under release 0.1.0 and under this tree, each in a process of its own."""

import contextlib
import inspect
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

COMMIT = "22ee7d0"
ROOT = Path(__file__).parents[1]


@contextlib.contextmanager
def released_library():
    """A temporary folder from which `import tailcast` gives the released library."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", COMMIT], cwd=ROOT, check=True, stdout=subprocess.PIPE
        ).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def run_under(library, function, *arguments):
    """`function` imports all that it needs, and takes and gives JSON."""
    script = (
        f"import json, sys, tailcast\nassert tailcast.__file__.startswith({str(library)!r})\n"
        f"{inspect.getsource(function)}\nprint(json.dumps({function.__name__}(*json.load(sys.stdin))))"
    )
    # The release keys its compiled code on its path, so that would never be used again.
    cache = {} if library == ROOT else {"TAILCAST_CACHE_DIR": str(library / "cache")}
    done = subprocess.run(
        [sys.executable, "-P", "-c", script],
        input=json.dumps(arguments),
        env=os.environ | {"PYTHONPATH": str(library)} | cache,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout)
