"""How kernels are compiled, cached and called.

A `kernel` is an entry point with one fixed signature, so nothing compiles after `warm_up`. A `helper` is
compiled into the kernels that use it. One kernel calls another by address (`caller`), which keeps both
cacheable and lets any volatility meet any density, with one compilation each.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tailcast.numerics.kernel_cache import KernelFile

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
_KERNEL_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": _FASTMATH}

Function = TypeVar("Function", bound=Callable[..., Any])
KERNELS: list["Kernel"] = []
_LISTENERS: list[Callable[[], None]] = []


@contextmanager
def on_compile(listener: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, `listener` is called before each kernel that must be compiled and cannot just be loaded."""
    _LISTENERS.append(listener)
    try:
        yield
    finally:
        _LISTENERS.remove(listener)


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
        if numba.config.DISABLE_JIT:
            raise RuntimeError("Tailcast's kernels must be compiled. Unset NUMBA_DISABLE_JIT.")
        if _LISTENERS and not self.is_cached():
            _LISTENERS[-1]()
        dispatcher = numba.njit(self.function, **_KERNEL_OPTIONS)
        dispatcher._cache = self.file
        dispatcher.compile(self.signature)
        dispatcher.disable_compile()
        return dispatcher

    @functools.cached_property
    def file(self) -> KernelFile:
        return KernelFile(self.function, self.signature, _KERNEL_OPTIONS)

    def is_cached(self) -> bool:
        return self.file.read() is not None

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
