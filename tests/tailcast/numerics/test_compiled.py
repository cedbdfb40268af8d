import os
import subprocess
import sys

import numpy as np
import pytest

from tailcast.distributions import DISTRIBUTIONS
from tailcast.numerics import compiled
from tailcast.volatility import VOLATILITIES


def test_a_call_with_other_types_is_refused_rather_than_compiled():
    z = np.zeros(3, dtype=np.float32)
    with pytest.raises(TypeError, match="No matching definition"):
        DISTRIBUTIONS["normal"].density(z, z, z, z, z[None])


def test_editing_a_helper_in_another_file_changes_the_cache_key(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_PACKAGE_PARENT", tmp_path)
    (tmp_path / "tailcast").mkdir()
    user, helper = tmp_path / "tailcast" / "user.py", tmp_path / "tailcast" / "shared.py"
    user.write_text("from tailcast.shared import double\n")
    keys = set()
    for body in ("2 * x", "3 * x"):
        helper.write_text(f"@helper\ndef double(x):\n    return {body}\n")
        compiled._read.cache_clear()
        keys.add(compiled._source_key.__wrapped__(user))
    assert len(keys) == 2


def test_a_cache_from_another_processor_is_not_taken_for_this_one():
    """Or an image's first start would compile on one core, in the process that all workers are forked from."""
    code = "from tailcast.volatility import VOLATILITIES; print(VOLATILITIES['garch'].step.folder)"
    folders = [
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | processor, text=True).strip()
        for processor in ({}, {"NUMBA_CPU_NAME": "generic"})
    ]
    assert folders[0] == str(VOLATILITIES["garch"].step.folder) != folders[1]


def test_an_unwritable_cache_folder_names_the_setting(tmp_path):
    (tmp_path / "file").touch()
    code = "from tailcast.numerics.cache_folder import cache_folder; cache_folder()"
    environment = os.environ | {"TAILCAST_CACHE_DIR": str(tmp_path / "file")}
    run = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert "Set TAILCAST_CACHE_DIR to a writable folder" in run.stderr
