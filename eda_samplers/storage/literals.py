"""Choices and options as a header holds them."""

import math
from collections.abc import Callable
from typing import Any

Header = dict[str, Any]
Literal = Callable[[Any, str], Any]


def as_json(value: Any, name: str) -> Any:
    """Write a choice or an option in a form that JSON has."""
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) in (tuple, list):
        return {type(value).__name__: [as_json(entry, name) for entry in value]}
    raise TypeError(f"cannot save {name}: choices must be strings, numbers, None or tuples of them, got {value!r}")


def as_object(value: Any, name: str) -> Any:
    """Wrap a choice or an option as it is, since a pickle can hold any."""
    return {"object": value}


def from_literal(literal: Any) -> Any:
    """Invert `as_json` and `as_object`."""
    if not isinstance(literal, dict):
        return literal
    ((kind, content),) = literal.items()
    if kind == "object":
        return content
    if kind == "float":
        return float(content)
    container = {"tuple": tuple, "list": list}[kind]
    return container(map(from_literal, content))
