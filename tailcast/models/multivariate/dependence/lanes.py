"""Eight floats that kernels treat as one, so that sums stay in the processor's vector registers.

The compiler vectorises only long inner loops. A factorisation has short ones, but eight dates or paths
can go through it side by side. Arrays of lanes are (n, WIDTH) and contiguous; no index is checked.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from tailcast.numerics.arrays import Floats
from tailcast.numerics.compiled import helper

WIDTH = 8
#: What annotates a value of the compiled type below.
Lanes = Any


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES, _VECTOR = _LanesType(), ir.VectorType(ir.DoubleType(), WIDTH)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _VECTOR)


def zeros(count: int) -> Floats:
    """An array of lanes, none of which straddles two cache lines."""
    room = np.zeros((count + 1) * WIDTH)
    first = -room.ctypes.data // room.itemsize % WIDTH
    return room[first : first + count * WIDTH].reshape(count, WIDTH)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]])


def _shuffle(builder: Any, first: Any, second: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), places))


def _call(builder: Any, name: str, values: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, values)


@intrinsic
def borrow(typing_context: Any, array: Any = None) -> Any:
    """A kernel's argument, as a view that counts no references. Helpers and slices otherwise spend most of
    their time on that."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        view.meminfo = cgutils.get_null_value(view.meminfo.type)
        return view._getvalue()

    return array(array), generate


@intrinsic
def load(typing_context: Any, array: Any = None, row: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _LANES(array, types.int64), generate


@intrinsic
def store(typing_context: Any, array: Any = None, row: Any = None, value: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, types.int64, _LANES), generate


@intrinsic
def every(typing_context: Any, value: Any = None) -> Any:
    """A float in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), values[0], ir.IntType(32)(0))
        return _shuffle(builder, first, first, [0] * WIDTH)

    return _LANES(types.float64), generate


@intrinsic
def last(typing_context: Any, value: Any = None) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(values[0], ir.IntType(32)(WIDTH - 1))

    return types.float64(_LANES), generate


@intrinsic
def root(typing_context: Any, value: Any = None) -> Any:
    return _LANES(_LANES), lambda context, builder, signature, values: _call(builder, "sqrt", values)


@intrinsic
def multiply_add(typing_context: Any, a: Any = None, b: Any = None, c: Any = None) -> Any:
    """ab + c."""
    return _LANES(_LANES, _LANES, _LANES), lambda context, builder, _, values: _call(
        builder, "fmuladd", values
    )


def _of_two(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(typing_context: Any, a: Any = None, b: Any = None) -> Any:
        return _LANES(_LANES, _LANES), lambda context, builder, _, values: operation(builder, *values)

    return intrinsic(typed)


def _delay(places: int) -> Any:
    """Makes `delay(a, b)`: a's lanes moved on by so many places, with b's last ones before them."""
    order = [*range(2 * WIDTH - places, 2 * WIDTH), *range(WIDTH - places)]
    return _of_two(lambda builder, a, b: _shuffle(builder, a, b, order))


add = _of_two(lambda builder, a, b: builder.fadd(a, b))
subtract = _of_two(lambda builder, a, b: builder.fsub(a, b))
multiply = _of_two(lambda builder, a, b: builder.fmul(a, b))
divide = _of_two(lambda builder, a, b: builder.fdiv(a, b))
delay_1, delay_2, delay_4 = _delay(1), _delay(2), _delay(4)


@helper
def fetch(values: Floats, first: int, spare: Floats) -> Lanes:
    """Eight of a vector's values, with zeros after its last. `spare` is room for one row of lanes."""
    if first + WIDTH <= values.size:
        return load(values[first:], 0)
    for n in range(WIDTH):
        spare[0, n] = values[first + n] if first + n < values.size else 0.0
    return load(spare, 0)


@helper
def put(lanes: Lanes, values: Floats, first: int, spare: Floats) -> None:
    """The reverse of `fetch`."""
    if first + WIDTH <= values.size:
        store(values[first:], 0, lanes)
    else:
        store(spare, 0, lanes)
        for n in range(values.size - first):
            values[first + n] = spare[0, n]
