"""An optimizer's working state as JSON and arrays, with no pickle."""

from typing import Any, ClassVar

import numpy as np

from .arrays import Array


class Stateful:
    """An object whose attributes are plain data or other such objects. Only these classes are ever restored."""

    _classes: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        Stateful._classes[f"{cls.__module__}.{cls.__qualname__}"] = cls


class Encoder:
    """Turns a graph of objects into JSON plus `arrays`. The `shared` objects are stored elsewhere, and only named."""

    def __init__(self, shared: list[Any]) -> None:
        self.arrays: list[Array] = []
        self._numbers = {id(item): number for number, item in enumerate(shared)}

    def encode(self, item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if id(item) in self._numbers:
            return {"same": self._numbers[id(item)]}
        if isinstance(item, list | tuple):
            return {type(item).__name__: [self.encode(entry) for entry in item]}
        if isinstance(item, dict):
            return {"dict": [[self.encode(key), self.encode(value)] for key, value in item.items()]}
        self._numbers[id(item)] = len(self._numbers)
        if isinstance(item, np.ndarray):
            self.arrays.append(item)
            return {"array": len(self.arrays) - 1}
        if isinstance(item, Stateful):
            attributes = {name: self.encode(value) for name, value in vars(item).items()}
            return {"object": [f"{type(item).__module__}.{type(item).__qualname__}", attributes]}
        raise TypeError(f"cannot save a {type(item).__name__}")


class Decoder:
    """The inverse of `Encoder`."""

    def __init__(self, shared: list[Any], arrays: list[Array]) -> None:
        self._arrays, self._seen = arrays, list(shared)

    def decode(self, item: Any) -> Any:
        if not isinstance(item, dict):
            return item
        ((kind, content),) = item.items()
        if kind == "same":
            return self._seen[content]
        if kind in ("list", "tuple"):
            entries = [self.decode(entry) for entry in content]
            return entries if kind == "list" else tuple(entries)
        if kind == "dict":
            return {self.decode(key): self.decode(value) for key, value in content}
        if kind == "array":
            self._seen.append(self._arrays[content])
            return self._seen[-1]
        name, attributes = content
        restored: Any = object.__new__(Stateful._classes[name])
        self._seen.append(restored)
        vars(restored).update({name: self.decode(value) for name, value in attributes.items()})
        return restored
