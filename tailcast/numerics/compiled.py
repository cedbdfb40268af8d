"""How kernels are compiled, cached and called.

A `kernel` is an entry point with one fixed signature, so nothing compiles after `warm_up`. A `helper` is
compiled into the kernels that use it. One kernel calls another by address (`caller`), which keeps both
cacheable and lets 8 volatilities meet 14 densities in 22 compilations.
"""

import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from tailcast.numerics.cache_folder import cache_folder

F = types.float64
INT = types.int64
BOOL = types.boolean
VOID = types.void
F1 = types.float64[::1]
F2 = types.float64[:, ::1]
F3 = types.float64[:, :, ::1]
INT1 = types.int64[::1]

# Enough freedom to vectorise sums. Full fastmath would also drop the checks for NaN and infinity.
_FASTMATH = {"contract", "reassoc", "nsz", "arcp"}
_PACKAGE_PARENT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(r"^from (tailcast[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILED = re.compile(r"^@(kernel|helper|exact_helper|intrinsic)\b", re.MULTILINE)

Function = TypeVar("Function", bound=Callable[..., Any])
KERNELS: list["Kernel"] = []


def helper(function: Function) -> Function:
    """Compiles a function for use inside kernels. Calling it from Python would compile on demand."""
    return _inner(function, _FASTMATH)


def exact_helper(function: Function) -> Function:
    """A helper whose order of floating-point operations matters."""
    return _inner(function, {"contract"})


def _inner(function: Function, fastmath: set[str]) -> Function:
    options = {"error_model": "numpy", "forceinline": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, fastmath=fastmath, no_cpython_wrapper=True, **options))


class Kernel:
    """A function that is compiled, or loaded from the cache, on first use."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        self.function = function
        self.signature = signature
        self.name = f"{function.__module__}.{function.__name__}"
        self.__doc__ = function.__doc__

    @functools.cached_property
    def dispatcher(self) -> Any:
        # numba notices edits to a kernel's own file only, so the folder is keyed on its helpers' too.
        numba.config.CACHE_DIR = str(self.folder)
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        return numba.njit(self.signature, cache=True, fastmath=_FASTMATH, **options)(self.function)

    @functools.cached_property
    def folder(self) -> Path:
        source = Path(self.function.__code__.co_filename).resolve()
        return cache_folder() / _source_key(source) / self.function.__name__

    @functools.cached_property
    def address(self) -> int:
        """For `caller`."""
        result = self.dispatcher.overloads[self.signature.args]
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))

    def load(self) -> None:
        self.address  # noqa: B018

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Declares an entry point, as in `@kernel(F(F1, INT))`. Arrays must be as `arrays.floats` gives them."""

    def declare(function: Callable[..., Any]) -> Kernel:
        KERNELS.append(Kernel(function, signature))
        return KERNELS[-1]

    return declare


def caller(signature: Any) -> Any:
    """Makes `call(address, (arguments...))`, by which compiled code calls a kernel of this signature."""

    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            convention = context.call_conv
            function_type = convention.get_function_type(signature.return_type, signature.args)
            function = builder.inttoptr(values[0], function_type.as_pointer())
            unpacked = cgutils.unpack_tuple(builder, values[1])
            status, result = convention.call_function(
                builder, function, signature.return_type, signature.args, unpacked
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        if tuple(types.unliteral(argument) for argument in arguments) != signature.args:
            return None
        return signature.return_type(INT, types.Tuple(signature.args)), generate

    return intrinsic(call)


@functools.cache
def _source_key(path: Path) -> str:
    """A hash of this file, of the compiled code that it imports, and of what numba's own index checks."""
    platform = sys.version, numba.__version__, cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(f"{platform} {path} {path.stat().st_mtime}".encode())
    seen, pending = {path}, [path]
    while pending:
        source, imported = _read(pending.pop())
        digest.update(source)
        pending += [file for file in imported if file not in seen]
        seen.update(imported)
    return digest.hexdigest()[:20]


@functools.cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's source, and the files of compiled code that it imports."""
    source, files = path.read_text(encoding="utf-8"), []
    for module, names in _IMPORT.findall(source):
        base = _PACKAGE_PARENT.joinpath(*module.split("."))
        files += [base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))]
    return source.encode(), [file for file in dict.fromkeys(files) if file.is_file() and _is_compiled(file)]


@functools.cache
def _is_compiled(file: Path) -> bool:
    return file == Path(__file__).resolve() or bool(_COMPILED.search(file.read_text(encoding="utf-8")))
