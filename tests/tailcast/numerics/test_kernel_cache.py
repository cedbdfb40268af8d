import os
import shutil
import subprocess
import sys

import pytest

from tailcast.numerics import kernel_cache
from tailcast.numerics.compiled import F, Kernel, on_compile
from tailcast.numerics.warm_up import _all_kernels

SHARED = """
from tailcast.numerics.compiled import helper
@helper
def scaled(x):
    return {factor} * x
"""
USER = """
from shared import scaled
from constants import SHIFT
def shifted(x):
    return scaled(x) + SHIFT
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def use(tmp_path, monkeypatch, cache):
    """Installs a kernel in a new folder and calls it: its answer at 10, and whether it was compiled."""
    folders = iter(range(100))

    def install_and_call(factor=2, shift=1):
        folder = tmp_path / f"copy{next(folders)}"
        folder.mkdir()
        files = {"shared": SHARED.format(factor=factor), "constants": f"SHIFT = {shift}", "user": USER}
        for name, source in files.items():
            (folder / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(folder)
        compiled = []
        try:
            with on_compile(lambda: compiled.append(True)):
                return Kernel(__import__("user").shifted, F(F))(10.0), bool(compiled)
        finally:
            for name in files:
                del sys.modules[name]

    return install_and_call


def test_the_same_code_is_loaded_wherever_and_whenever_it_was_written(use):
    assert [use(), use()] == [(21, True), (21, False)]


def test_a_helper_or_a_constant_in_another_file_is_part_of_the_key(use):
    assert [use(), use(factor=3), use(shift=5)] == [(21, True), (31, True), (25, True)]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda old: old[:-9], lambda old: old[:99] + b"!!" + old[101:]]
)
def test_a_damaged_file_is_rebuilt(use, cache, damage):
    use()
    (file,) = cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [use(), use()] == [(21, True), (21, False)]


@pytest.mark.filterwarnings("error")
def test_a_warm_cache_is_never_written_to(use, cache):
    use()
    # Root may write anywhere, so the folder's time is the evidence.
    os.utime(cache, ns=(0, 0))
    cache.chmod(0o555)
    assert use() == (21, False)
    assert cache.stat().st_mtime_ns == 0
    cache.chmod(0o755)


def test_an_unwritable_folder_costs_a_compilation_and_names_the_setting(use, cache):
    cache.touch()
    kernel_cache._warn_unwritable.cache_clear()
    with pytest.warns(UserWarning, match="Set TAILCAST_CACHE_DIR to a writable folder"):
        assert use() == (21, True)


def test_every_key_is_the_same_in_another_process_and_folder_but_not_on_another_processor(tmp_path):
    shutil.copytree(os.path.dirname(sys.modules["tailcast"].__file__), tmp_path / "tailcast")
    code = "from tailcast.numerics.warm_up import _all_kernels as all; print(*(k.file.path for k in all()))"
    same, other = (
        set(subprocess.check_output([sys.executable, "-c", code], env=env, cwd=tmp_path, text=True).split())
        for env in (os.environ, os.environ | {"NUMBA_CPU_NAME": "generic"})
    )
    assert len(same) == len(other) > 50
    assert same <= {str(kernel.file.path) for kernel in _all_kernels()}
    assert not same & other
