"""Marks the classes that a saved search may be made of."""

from typing import ClassVar


class Stateful:
    """An object whose attributes are plain data or other such objects. Only these classes are ever restored."""

    classes: ClassVar[dict[str, type]] = {}

    def pack(self) -> None:
        """Put the same state into fewer objects. This is called before the object is saved."""

    def __init_subclass__(cls) -> None:
        Stateful.classes[f"{cls.__module__}.{cls.__qualname__}"] = cls
