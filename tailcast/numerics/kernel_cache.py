"""Compiled kernels on disk: one file each, named after all that its machine code rests on.

It stands in for numba's own cache, which misses edits to a helper in another file, needs a writable folder
even to read, trusts a damaged file, and is placed by a setting that belongs to the host program.
"""

import functools
import hashlib
import os
import pickle
import secrets
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

_CHECKSUM_BYTES = 32


@functools.cache
def cache_folder() -> Path:
    """`TAILCAST_CACHE_DIR`, else the user's cache folder."""
    return Path(os.environ.get("TAILCAST_CACHE_DIR") or user_cache_path("tailcast")) / "kernels"


class KernelFile:
    """What a numba dispatcher asks of its cache."""

    def __init__(self, function: Callable[..., Any], *options: Any) -> None:
        target = cpu_target.target_context.codegen().magic_tuple()
        settings = int(numba.config.OPT), numba.config.BOUNDSCHECK
        platform = sys.version, numba.__version__, np.__version__, target, settings
        key = hashlib.sha256("\n".join(_describe((platform, function, options), set())).encode())
        self.path = cache_folder() / f"{function.__module__}.{function.__name__}-{key.hexdigest()[:24]}"

    def read(self) -> bytes | None:
        """None if it is missing or damaged."""
        try:
            stored = self.path.read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return payload if hashlib.sha256(payload).digest() == checksum else None

    def load_overload(self, _: Any, context: Any) -> CompileResult | None:
        payload = self.read()
        if payload is None:
            return None
        # Machine code needs only the runtime. numba's own cache also imports the whole compiler.
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, _: Any, result: CompileResult) -> None:
        if result.library.has_dynamic_globals:
            raise TypeError(
                f"{self.path.name} holds an address of this process: pass large arrays as arguments"
            )
        payload = serialize.dumps(result._reduce())
        draft = self.path.with_name(f"draft-{secrets.token_hex(8)}")
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(payload).digest() + payload)
            draft.replace(self.path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            _warn_unwritable(error.strerror)


@functools.cache
def _warn_unwritable(reason: str) -> None:
    warnings.warn(
        f"Cannot keep compiled code in {cache_folder()}: {reason}. Every start will compile it again. "
        "Set TAILCAST_CACHE_DIR to a writable folder.",
        stacklevel=1,
    )


def _describe(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    """All that numba freezes into a kernel: its bytecode, and the helpers and constants that it reaches."""
    if hasattr(value, "py_func"):
        yield from _describe((value.py_func, value.targetoptions), seen)
    elif hasattr(value, "_defn"):
        yield from _describe(value._defn, seen)
    elif isinstance(value, FunctionType) and not value.__module__.startswith(
        ("numba.", "numpy.", "llvmlite.")
    ):
        yield f"{value.__module__}.{value.__qualname__}"
        if value not in seen:
            seen.add(value)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            reached = _reached(value.__globals__, set(_names(value.__code__)))
            yield from _describe((value.__code__, value.__defaults__, cells, reached), seen)
    elif isinstance(value, CodeType):
        yield from _describe((value.co_code, value.co_consts, value.co_names, value.co_varnames), seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, dict):
        yield from _describe(sorted(value.items()), seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, tuple | list):
        yield f"{len(value)} items"
        for item in value:
            yield from _describe(item, seen)
    else:
        yield getattr(value, "__name__", None) or str(value) + type(value).__name__


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _reached(space: dict[str, Any], names: set[str]) -> dict[str, Any]:
    """The globals of these names, and likewise the attributes of our own modules among them."""
    found = {name: space[name] for name in names & space.keys()}
    for name, value in list(found.items()):
        if isinstance(value, ModuleType) and value.__name__.startswith("tailcast."):
            found[name] = _reached(vars(value), names - {name})
    return found
