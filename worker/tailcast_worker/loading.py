"""What a server loads once, before it forks."""

import functools
import gc
from collections.abc import Iterator
from contextlib import contextmanager

from tailcast_worker.processes import cores


@contextmanager
def for_good() -> Iterator[None]:
    """For loading what stays. Frozen, it is never collected, and stays shared after a fork."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@functools.cache
def warm_up() -> None:
    """Loads the library and every kernel."""
    with for_good():
        import tailcast_worker.runner  # noqa: F401
        from tailcast.numerics import warm_up as kernels

        kernels.warm_up(processes=min(cores(), 2))
