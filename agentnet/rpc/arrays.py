"""Arrays to and from the wire. Whatever is read is checked, and never run."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agentnet.v1 import peer_pb2 as pb

_DTYPE = re.compile(r"\|[biu]1|<([iu][248]|f(2|4|8|16)|c(8|16|32))")


class Malformed(ValueError):
    """The other side broke the wire contract."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Malformed(complaint)


def packed(array: NDArray[Any], dtype: str) -> bytes:
    return array.astype(dtype, copy=False).tobytes()


def unpacked(data: bytes, dtype: str, *shape: int) -> NDArray[Any]:
    """A read-only view of `data`; flat, and of any length, if no shape is given."""
    try:
        flat = np.frombuffer(data, dtype)
        return flat.reshape(shape) if shape else flat
    except (ValueError, TypeError):
        raise Malformed(f"{len(data)} bytes are no array of {dtype} and shape {shape}") from None


def encode_array(array: NDArray[Any]) -> pb.Array:
    dtype = array.dtype.newbyteorder("<").str
    return pb.Array(dtype=dtype, shape=array.shape, data=packed(array, dtype))


def decode_array(message: pb.Array) -> NDArray[Any]:
    require(_DTYPE.fullmatch(message.dtype), f"{message.dtype!r:.20} is no type of number")
    flat = unpacked(message.data, message.dtype)
    require(len(message.shape) <= 32, "an array has too many axes")
    require(math.prod(message.shape) == len(flat), "an array's data does not fit its shape")
    try:
        return flat.reshape(tuple(message.shape))
    except ValueError:
        raise Malformed("an array's shape is impossible") from None


def encode_named(arrays: Mapping[str, NDArray[Any]]) -> pb.NamedArrays:
    return pb.NamedArrays(arrays={name: encode_array(array) for name, array in arrays.items()})


def decode_named(message: pb.NamedArrays) -> dict[str, NDArray[Any]]:
    return {name: decode_array(message.arrays[name]) for name in sorted(message.arrays)}
