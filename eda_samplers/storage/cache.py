"""A search's working state as JSON and bytes, with no pickle. Only the code that wrote it trusts it."""

import functools
import hashlib
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..common.arrays import Array
from ..common.state import Stateful
from ..record.origin import ORIGIN

SEARCH_CODE = ("algorithms", "common", "models", "record", "search", "space", "storage")
_PLAIN = {type(None), bool, int, float, str}


class Cache(NamedTuple):
    text: str
    numbers: bytes  # of all its arrays, end to end


@functools.cache
def code_fingerprint() -> str:
    """Identify the code that a cached state belongs to, so that no edit can leave a stale cache trusted."""
    package = Path(__file__).parent.parent
    sources = [source for folder in SEARCH_CODE for source in sorted((package / folder).rglob("*.py"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def encode(state: Any, shared: list[Any]) -> Cache:
    """Encode a graph of plain data and `Stateful` objects. The `shared` objects are stored elsewhere."""
    encoder = _Encoder(shared)
    content = {"code": code_fingerprint(), "state": encoder.encode(state)}
    return Cache(json.dumps(content, check_circular=False), bytes(encoder.numbers))


def decode(cache: Cache, shared: list[Any]) -> Any:
    """Invert `encode`. Returns None if other code wrote the cache."""
    content = json.loads(cache.text)
    if content.get("code") != code_fingerprint():
        return None
    return _Decoder(cache.numbers, shared).decode(content["state"])


class _Encoder:
    """Numbers the arrays and objects in the order met, and writes only that number when it meets one again."""

    def __init__(self, shared: list[Any]) -> None:
        self.numbers = bytearray()
        self.seen = list(shared)  # which keeps them alive, so that no id is used twice
        self.places = {id(item): place for place, item in enumerate(shared)}

    def encode(self, item: Any) -> Any:
        if type(item) in _PLAIN:
            return item
        if id(item) in self.places:
            return {"same": self.places[id(item)]}
        if isinstance(item, np.ndarray):
            return {"array": self._array(item)}
        if isinstance(item, Stateful):
            return {"object": self._object(item)}
        if isinstance(item, list):
            return {"list": [self.encode(entry) for entry in item]}
        if isinstance(item, tuple):
            return {"tuple": [self.encode(entry) for entry in item]}
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, int | str):  # a member of an enumeration, which equals its value
            return item
        raise TypeError(f"cannot save a {type(item).__name__}")

    def _remember(self, item: Any) -> None:
        self.places[id(item)] = len(self.seen)
        self.seen.append(item)

    def _array(self, array: Array) -> list[Any]:
        self._remember(array)
        start = len(self.numbers)
        order: Any = "F" if array.flags.fnc else "C"  # BLAS rounds differently in the other order
        self.numbers.extend(array.tobytes(order))
        return [start, "origin" if array.dtype.names else array.dtype.str, array.shape, order]

    def _object(self, item: Stateful) -> list[Any]:
        self._remember(item)
        item.pack()
        attributes = {name: self.encode(value) for name, value in vars(item).items()}
        return [f"{type(item).__module__}.{type(item).__qualname__}", attributes]


class _Decoder:
    def __init__(self, numbers: bytes, shared: list[Any]) -> None:
        self.numbers = numbers
        self.seen = list(shared)

    def decode(self, item: Any) -> Any:
        if not isinstance(item, dict):
            return item
        ((kind, content),) = item.items()
        if kind == "same":
            return self.seen[content]
        if kind == "list":
            return [self.decode(entry) for entry in content]
        if kind == "tuple":
            return tuple(self.decode(entry) for entry in content)
        if kind == "array":
            return self._array(*content)
        return self._object(*content)

    def _array(self, start: int, dtype: str, shape: list[int], order: Any) -> Array:
        flat = np.frombuffer(self.numbers, ORIGIN if dtype == "origin" else dtype, math.prod(shape), start)
        array = flat.reshape(shape, order=order).copy(order)
        self.seen.append(array)
        return array

    def _object(self, class_name: str, attributes: dict[str, Any]) -> Any:
        restored: Any = object.__new__(Stateful.classes[class_name])
        self.seen.append(restored)
        vars(restored).update({name: self.decode(value) for name, value in attributes.items()})
        return restored
