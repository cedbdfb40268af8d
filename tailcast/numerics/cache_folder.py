"""Where compiled kernels are kept."""

import functools
import os
import tempfile
from pathlib import Path

from platformdirs import user_cache_path


@functools.cache
def cache_folder() -> Path:
    """`TAILCAST_CACHE_DIR`, else the user's cache folder."""
    folder = Path(os.environ.get("TAILCAST_CACHE_DIR") or user_cache_path("tailcast")) / "kernels"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise RuntimeError(
            f"Cannot keep compiled code in {folder}: {error.strerror}. "
            "Set TAILCAST_CACHE_DIR to a writable folder."
        ) from error
    return folder
