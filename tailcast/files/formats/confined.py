"""Reads a binary format in a process of its own, with bounded memory and time.

A few bytes of xls, xlsb, ods or Parquet can declare billions of cells, and their readers allocate what is declared.
"""

import marshal
import os
import subprocess
import sys
from pathlib import Path
from typing import Literal

from tailcast.files.context import Context, refusal
from tailcast.files.formats.binary_reader import Cells

_SECONDS = 120
#: What the reader may use besides its program, in units of the limit on unpacked bytes.
_MEMORY_FACTOR = 8


def read_confined(content: bytes, kind: Literal["workbook", "Parquet file"], context: Context) -> list[Cells]:
    limits = context.max_cells, _MEMORY_FACTOR * context.max_unpacked_bytes, context.max_unpacked_bytes
    script = Path(__file__).with_name("binary_reader.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-S", script, kind, *map(str, limits)],
            input=content,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise refusal(
            "file_too_large", f"The {kind} takes over {_SECONDS} s to read. Send fewer rows or columns."
        ) from None
    if done.returncode == 0:
        sheets: list[Cells] = marshal.loads(done.stdout)
        return sheets
    if b"ImportError" in done.stderr or b"ModuleNotFoundError" in done.stderr:
        raise RuntimeError(done.stderr.decode(errors="replace"))
    if b"MemoryError" in done.stderr or b"memory allocation" in done.stderr:
        raise refusal(
            "file_too_large",
            f"The {kind} unpacks to more than the limit of {context.max_unpacked_bytes:,} bytes. Delete what "
            "lies outside the table, or send fewer rows or columns.",
        )
    raise refusal(
        "corrupt_file", f"The {kind} is damaged, or has a password. Open it, and save it again without one."
    )
