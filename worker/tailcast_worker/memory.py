"""How much memory this process has held."""

import resource
import sys

#: A process that has held more is replaced after its task, since allocators keep much of what was freed.
RETIREMENT_KIB = 350 * 10**6 // 1024


def peak_kib() -> int:
    """The most resident memory so far, measured as Celery does."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // 1024 if sys.platform == "darwin" else peak
