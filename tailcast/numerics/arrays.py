"""Array types, and the compact stored form of a set of arrays."""

import struct
from typing import Any

import numpy as np
import orjson
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

#: Adding and subtracting this rounds to a multiple of 2⁻³⁰. Standardised data in another unit then gives the same
#: bits, and so the same search, even where the likelihood has kinks.
ROUNDER = 1.5 * 2.0**22

_HEADER_LENGTH = struct.Struct("<Q")


def floats(values: ArrayLike) -> Floats:
    """The values as kernels need them: float64, C-contiguous and writable. Copies only if it must."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable else array.copy()


def nullable(values: Floats) -> list[float | None]:
    """A list for JSON, with null for what is not finite."""
    finite = np.isfinite(values)
    listed: list[float | None] = (values if finite.all() else np.where(finite, values, None)).tolist()  # type: ignore[call-overload]
    return listed


def pack(meta: dict[str, Any], arrays: dict[str, Floats]) -> bytes:
    """The length of a JSON header, the header, then each array as little-endian doubles in C order."""
    header = orjson.dumps({"meta": meta, "arrays": [[name, a.shape] for name, a in arrays.items()]})
    bodies = [np.ascontiguousarray(a, dtype="<f8").data for a in arrays.values()]
    return b"".join([_HEADER_LENGTH.pack(len(header)), header, *bodies])


def unpack(blob: bytes) -> tuple[dict[str, Any], dict[str, Floats]]:
    offset = _HEADER_LENGTH.size + _HEADER_LENGTH.unpack_from(blob)[0]
    header = orjson.loads(blob[_HEADER_LENGTH.size : offset])
    arrays = {}
    for name, shape in header["arrays"]:
        stored = np.frombuffer(blob, dtype="<f8", count=int(np.prod(shape)), offset=offset)
        arrays[name] = stored.astype(np.float64).reshape(shape)
        offset += stored.nbytes
    return header["meta"], arrays
