"""A search's working state as JSON and bytes, with no pickle. Only the code that wrote it trusts it."""

import functools
import hashlib
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..common.state import Stateful
from ..record.origin import ORIGIN

_PLAIN = {type(None), bool, int, float, str}


class Cache(NamedTuple):
    text: str
    numbers: bytes  # of all its arrays, end to end


@functools.cache
def code_fingerprint() -> str:
    """Identifies the code that a cached state belongs to, so that no edit can leave a stale cache trusted."""
    package, folders = Path(__file__).parent.parent, ("algorithms", "models", "record", "search", "space", "storage")
    sources = [source for folder in folders for source in sorted((package / folder).rglob("*.py"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


def encode(state: Any, shared: list[Any]) -> Cache:
    """`state` is a graph of plain data and `Stateful` objects. The `shared` objects are stored elsewhere."""
    numbers, places = bytearray(), {id(item): place for place, item in enumerate(shared)}

    kept: list[Any] = []  # so that no id is used twice

    def walk(item: Any) -> Any:
        if type(item) in _PLAIN:
            return item
        if id(item) in places:
            return {"same": places[id(item)]}
        if isinstance(item, np.ndarray):
            places[id(item)], start = len(places), len(numbers)
            order: Any = "F" if item.flags.fnc else "C"  # BLAS rounds differently in the other order
            numbers.extend(item.tobytes(order))
            kept.append(item)
            return {"array": [start, "origin" if item.dtype.names else item.dtype.str, item.shape, order]}
        if isinstance(item, Stateful):
            places[id(item)] = len(places)
            kept.append(item)
            item.pack()
            attributes = {name: value if type(value) in _PLAIN else walk(value) for name, value in vars(item).items()}
            return {"object": [f"{type(item).__module__}.{type(item).__qualname__}", attributes]}
        if isinstance(item, list | tuple):
            return {"list" if isinstance(item, list) else "tuple": [walk(entry) for entry in item]}
        if isinstance(item, np.generic):
            return item.item()
        if isinstance(item, int | str):  # a member of an enumeration, which equals its value
            return item
        raise TypeError(f"cannot save a {type(item).__name__}")

    return Cache(json.dumps({"code": code_fingerprint(), "state": walk(state)}, check_circular=False), bytes(numbers))


def decode(cache: Cache, shared: list[Any]) -> Any:
    """The inverse of `encode`, or None if other code wrote the cache."""
    content, seen = json.loads(cache.text), list(shared)

    def walk(item: Any) -> Any:
        if not isinstance(item, dict):
            return item
        ((kind, inside),) = item.items()
        if kind == "same":
            return seen[inside]
        if kind in ("list", "tuple"):
            entries = [walk(entry) for entry in inside]
            return entries if kind == "list" else tuple(entries)
        if kind == "array":
            start, dtype, shape, order = inside
            flat = np.frombuffer(cache.numbers, ORIGIN if dtype == "origin" else dtype, math.prod(shape), start)
            seen.append(flat.reshape(shape, order=order).copy(order))
            return seen[-1]
        name, attributes = inside
        restored: Any = object.__new__(Stateful.classes[name])
        seen.append(restored)
        vars(restored).update({name: walk(value) for name, value in attributes.items()})
        return restored

    return walk(content["state"]) if content.get("code") == code_fingerprint() else None
