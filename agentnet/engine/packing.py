"""Stores a tree of arrays, numbers, containers and dataclasses as bytes, without pickle.

The bytes are an 8-byte length, that much JSON, and then the arrays' data. Unpacking runs none of
the stored classes' code and imports nothing: a dataclass must already be loaded. Objects that
were shared stay shared.
"""

from __future__ import annotations

import dataclasses
import json
import sys
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

_COLLECTIONS: dict[str, type] = {t.__name__: t for t in (list, tuple, set, frozenset)}
_MAPPINGS: dict[str, type] = {t.__name__: t for t in (dict, OrderedDict, Counter)}
_FACTORIES: dict[str, type] = {t.__name__: t for t in (list, set, dict, int, float)}
_BIT_GENERATORS = ("PCG64", "PCG64DXSM", "Philox", "SFC64", "MT19937")
_sent: dict[tuple[str, str], type] = {}


class Unpackable(TypeError):
    """The tree holds something that cannot be stored."""


def attributes(instance: Any) -> dict[str, Any]:
    """An object's state, whether it is kept in a dict or in a dataclass's slots."""
    slots = dataclasses.fields(instance) if dataclasses.is_dataclass(instance) else ()
    found = {f.name: getattr(instance, f.name) for f in slots if hasattr(instance, f.name)}
    return found | getattr(instance, "__dict__", {})


def pack(tree: Any, given: Mapping[str, Any] | None = None) -> bytes:
    """Objects in `given` are stored by name, to be supplied again to `unpack`."""
    packer = _Packer(given or {})
    try:
        header = json.dumps(packer.node(tree, "")).encode()
    except RecursionError:
        raise Unpackable("the state contains itself") from None
    return b"".join([len(header).to_bytes(8, "little"), header, *packer.data])


def unpack(packed: bytes, given: Mapping[str, Any] | None = None) -> Any:
    end = 8 + int.from_bytes(packed[:8], "little")
    return _Unpacker(memoryview(packed)[end:], given or {}).value(json.loads(packed[8:end]))


class _Packer:
    def __init__(self, given: Mapping[str, Any]) -> None:
        self.data: list[bytes] = []
        self._size = 0
        self._given = {id(value): name for name, value in given.items()}
        self._places: dict[int, int] = {}
        self._seen: list[Any] = []  # also keeps temporaries alive, so that no id is used twice

    def node(self, value: Any, name: str) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) in self._given:
            return ["given", self._given[id(value)]]
        if id(value) in self._places:
            return ["same", self._places[id(value)]]
        node = self._new_node(value, name)
        self._places[id(value)] = len(self._seen)
        self._seen.append(value)
        return node

    def _new_node(self, value: Any, name: str) -> list[Any]:
        kind = type(value)
        label = kind.__name__

        def each(items: Any) -> list[Any]:
            return [self.node(item, name) for item in items]

        if kind is np.ndarray and value.dtype == object:
            return ["objects", value.shape, each(value.ravel())]
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcSU":
            # Sums round differently along a strided axis, so the memory order is state too.
            order: Any = "F" if np.ndim(value) > 1 and np.isfortran(value) else "C"
            self.data.append(value.tobytes(order))
            start, self._size = self._size, self._size + value.nbytes
            tag = "array" if kind is np.ndarray else "scalar"
            return [tag, value.dtype.str, value.shape, order, start]
        if _COLLECTIONS.get(label) is kind:
            return [label, each(value)]
        if _MAPPINGS.get(label) is kind:
            return [label, each(value), self._members(value, name)]
        if kind is defaultdict and value.default_factory in _FACTORIES.values():
            return [label, each(value), self._members(value, name), value.default_factory.__name__]
        if kind is deque:
            return [label, each(value), value.maxlen]
        if kind is complex:
            return [label, value.real, value.imag]
        if kind is bytes:
            return [label, value.hex()]
        if kind is range:
            return [label, value.start, value.stop, value.step]
        if kind is np.random.Generator:
            return ["generator", self.node(value.bit_generator.state, name)]
        if dataclasses.is_dataclass(kind) and "<locals>" not in kind.__qualname__:
            state = attributes(value)
            where = kind.__module__, kind.__qualname__
            if _find_class(*where) is kind:
                return ["dataclass", *where, list(state), self._members(state, name)]
        raise Unpackable(f"{name} holds a {label}")

    def _members(self, mapping: Any, name: str) -> list[Any]:
        return [self.node(item, f"{name}.{key}".lstrip(".")) for key, item in mapping.items()]


class _Unpacker:
    def __init__(self, data: memoryview, given: Mapping[str, Any]) -> None:
        self._data, self._given = data, given
        self._seen: list[Any] = []

    def value(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        if node[0] == "given":
            return self._given[node[1]]
        if node[0] == "same":
            return self._seen[node[1]]
        value = self._new_value(*node)
        self._seen.append(value)
        return value

    def _each(self, nodes: list[Any]) -> list[Any]:
        return [self.value(node) for node in nodes]

    def _new_value(self, tag: str, *parts: Any) -> Any:
        if tag in ("array", "scalar"):
            dtype, shape, order, start = parts
            flat = np.frombuffer(self._data, dtype, int(np.prod(shape)), start)
            array = flat.reshape(shape, order=order).copy(order)
            return array if tag == "array" else array[()]
        if tag == "objects":
            return np.fromiter(self._each(parts[1]), dtype=object).reshape(parts[0])
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](self._each(parts[0]))
        if tag in _MAPPINGS or tag == "defaultdict":
            items = dict(zip(self._each(parts[0]), self._each(parts[1]), strict=True))
            return defaultdict(_FACTORIES[parts[2]], items) if parts[2:] else _MAPPINGS[tag](items)
        if tag == "deque":
            return deque(self._each(parts[0]), parts[1])
        if tag == "generator":
            state = self.value(parts[0])
            bits = getattr(
                np.random, _BIT_GENERATORS[_BIT_GENERATORS.index(state["bit_generator"])]
            )
            generator = np.random.Generator(bits())
            generator.bit_generator.state = state
            return generator
        if tag == "dataclass":
            kind = _find_class(parts[0], parts[1])
            if kind is None:
                raise ValueError(f"the class {parts[1]} of {parts[0]} is not loaded")
            instance: Any = object.__new__(kind)
            for name, member in zip(parts[2], self._each(parts[3]), strict=True):
                object.__setattr__(instance, name, member)
            return instance
        simple: dict[str, Any] = {"complex": complex, "bytes": bytes.fromhex, "range": range}
        return simple[tag](*parts)


def _find_class(module: str, name: str) -> type | None:
    found: Any = reduce(
        lambda o, part: getattr(o, part, None), name.split("."), sys.modules.get(module)
    )
    found = found or _sent_class(module, name)
    return found if isinstance(found, type) and dataclasses.is_dataclass(found) else None


def _sent_class(module: str, name: str) -> type | None:
    """A class that came from a launcher's script or notebook: no module here holds it."""
    if (module, name) not in _sent:
        classes, found = [object], set()
        for kind in classes:
            classes += [each for each in type.__subclasses__(kind) if each.__base__ is kind]
            if kind.__name__ == name.rpartition(".")[2] and vars(kind).get("__module__") == module:
                found.add(kind)
        if len(found) == 1:
            _sent[module, name] = found.pop()
    return _sent.get((module, name))
