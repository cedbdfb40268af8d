"""Compiles or loads every kernel before the first request."""

import contextlib
import importlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import tailcast
from tailcast.numerics.compiled import KERNELS, Kernel
from tailcast.numerics.kernel_cache import cache_folder

_NOT_FOR_JOBS = (
    *(f"tailcast.{room}." for room in ("client", "files", "interface", "local", "reports")),
    "tailcast.operations.datasets",
)


def warm_up(processes: int = 1) -> None:
    """Imports all that jobs use. What is not in the cache yet is compiled by `processes` others at once.

    The compiler keeps about 150 MB, which every process forked from this one would inherit.
    """
    kernels = _all_kernels()
    if not all(kernel.is_cached() for kernel in kernels) and _can_keep():
        with tempfile.TemporaryDirectory() as claims:
            command = [sys.executable, "-P", "-m", __name__, claims]
            found_here = os.pathsep.join([str(Path(tailcast.__file__).parents[1]), *sys.path])
            environment = os.environ | {"PYTHONPATH": found_here}
            others = [subprocess.Popen(command, env=environment) for _ in range(processes)]
            try:
                for other in others:
                    other.wait()
            finally:
                for other in others:
                    other.kill()
    # Whatever the others failed at is compiled here, where its error is raised.
    for kernel in kernels:
        kernel.load()


def _all_kernels() -> list[Kernel]:
    root = Path(tailcast.__file__).parent
    for file in sorted(root.rglob("[!_]*.py")):
        name = ".".join(file.relative_to(root.parent).with_suffix("").parts)
        if not name.startswith(_NOT_FOR_JOBS):
            importlib.import_module(name)
    return KERNELS


def _can_keep() -> bool:
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError:
        return False
    return True


def _compile_unclaimed(claims: Path) -> None:
    for kernel in _all_kernels():
        if not kernel.is_cached():
            with contextlib.suppress(FileExistsError):
                (claims / kernel.name).touch(exist_ok=False)
                kernel.load()


if __name__ == "__main__":
    _compile_unclaimed(Path(sys.argv[1]))
