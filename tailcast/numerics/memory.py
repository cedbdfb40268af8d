"""Giving back the memory that this process has freed."""

import ctypes

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)


def release() -> None:
    """glibc keeps the room of freed arrays, but does not reuse it for one that is larger than 32 MB."""
    if _TRIM is not None:
        _TRIM(0)
