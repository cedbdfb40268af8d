"""How much memory this process has held, and giving back what it has freed."""

import ctypes
import resource
import sys

#: A process that has held more is replaced after its task, since allocators keep much of what was freed.
RETIREMENT_KIB = 350 * 10**6 // 1024

_TRIM = getattr(ctypes.CDLL(None), "malloc_trim", None)


def peak_kib() -> int:
    """The most resident memory so far, measured as Celery does."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // 1024 if sys.platform == "darwin" else peak


def release() -> None:
    """glibc keeps the room of freed arrays, but does not reuse it for one that is larger than 32 MB."""
    if _TRIM is not None:
        _TRIM(0)
